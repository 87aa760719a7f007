//! What the measures of a queueing network say about its stations.

use sojourn_master::{Answer, AnswerValue, Solution};

/// An answer named `STATION.M` or `STATION.CLASS.M`.
pub struct StationMeasure<'a> {
    pub station: &'a str,
    pub class: Option<&'a str>,
    pub measure: &'a str,
    pub answer: &'a Answer,
}

/// `None` unless the answers are a network's own measures, and all of its stations have some.
pub fn station_measures<'a>(stations: &'a [String], answers: &'a [Answer]) -> Option<Vec<StationMeasure<'a>>> {
    let measures: Vec<_> = answers.iter().map(|answer| place(answer, stations)).collect::<Option<_>>()?;
    let count = |station: &String| measures.iter().filter(|it| it.station == station && it.class.is_none()).count();
    (!stations.is_empty() && stations.iter().all(|station| count(station) > 1)).then_some(measures)
}

fn place<'a>(answer: &'a Answer, stations: &'a [String]) -> Option<StationMeasure<'a>> {
    let (owner, measure) = answer.name.rsplit_once('.')?;
    let is_station = |name: &str| stations.iter().any(|station| station == name);
    let (station, class) = match owner.rsplit_once('.').filter(|_| !is_station(owner)) {
        Some((station, class)) => (station, Some(class)),
        None => (owner, None),
    };
    let is_word = measure.chars().all(|character| character.is_ascii_lowercase() || character == '_');
    (is_word && is_station(station)).then_some(StationMeasure { station, class, measure, answer })
}

/// The busiest station with finitely many servers, and its utilisation. `None` unless that of each is known.
pub fn bottleneck(solution: &Solution) -> Option<(&str, f64)> {
    busiest(&solution.generation.bottleneck_candidates, &solution.answers)
}

pub fn busiest<'a>(stations: &'a [String], answers: &[Answer]) -> Option<(&'a str, f64)> {
    let mut busiest: Option<(&str, f64, f64)> = None;
    for station in stations {
        let name = format!("{station}.utilisation");
        let answer = answers.iter().find(|answer| answer.name == name)?;
        let AnswerValue::Number(utilisation) = answer.value else { return None };
        // Of stations that tie within their errors the first is named, whatever the rounding.
        if busiest.is_none_or(|(_, most, error)| utilisation - most > error + answer.error) {
            busiest = Some((station, utilisation, answer.error));
        }
    }
    busiest.map(|(station, utilisation, _)| (station, utilisation))
}
