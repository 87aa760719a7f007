//! Any command's results as named single values, so that those of many points or times can stand in one table.

use sojourn_master::simulation::{Confidence, SampledPassage, Simulation};
use sojourn_master::{Answer, AnswerValue, Generation, PassageAnswer, Solution};
use sojourn_model::Type;

use super::sampled;
use super::text::{moment_name, quantile_name};
use super::{network, outcome, quantity};

pub struct Figure {
    pub name: String,
    pub role: Role,
    pub value: Value,
    /// The half-width of a simulation's interval.
    pub margin: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Worth a panel of a plot.
    Main,
    Detail,
    /// The probability that the named expression has this value.
    Share(Type, f64),
}

pub enum Value {
    /// With the relative precision to which people should see it.
    Number(f64, f64),
    Integer(i64),
    Bool(bool),
    Text(String),
    Undecided,
}

impl Figure {
    fn new(name: impl Into<String>, role: Role, value: Value) -> Self {
        Figure { name: name.into(), role, value, margin: None }
    }

    pub fn heading(&self) -> String {
        match self.role {
            Role::Share(ty, value) => format!("P({} = {})", self.name, outcome(ty, value)),
            Role::Main | Role::Detail => self.name.clone(),
        }
    }

    /// For people.
    pub fn rounded(&self) -> String {
        let margin = self.margin.map_or(String::new(), |margin| format!(" ± {}", quantity::rounded(margin, 0.1)));
        match &self.value {
            Value::Number(number, precision) => quantity::rounded(*number, *precision) + &margin,
            Value::Integer(integer) => integer.to_string(),
            Value::Bool(holds) => holds.to_string(),
            Value::Text(text) => text.clone(),
            Value::Undecided => "undecided".into(),
        }
    }

    /// In a plot, where a truth value is 0 or 1.
    pub fn height(&self) -> Option<f64> {
        match self.value {
            Value::Number(number, _) => Some(number),
            Value::Integer(integer) => Some(integer as f64),
            Value::Bool(holds) => Some(f64::from(holds)),
            Value::Text(_) | Value::Undecided => None,
        }
    }
}

pub fn answers(answers: &[Answer], precision: f64) -> Vec<Figure> {
    answers.iter().flat_map(|found| answer(found, precision, false)).collect()
}

pub fn answer(Answer { name, value, error, .. }: &Answer, precision: f64, is_sampled: bool) -> Vec<Figure> {
    let number = |name: &str, role, number, error| match is_sampled {
        true => Figure { margin: Some(error), ..Figure::new(name, role, Value::Number(number, precision)) },
        false => {
            Figure::new(name, role, Value::Number(number, quantity::precision_that_holds(number, error, precision)))
        }
    };
    match value {
        AnswerValue::Number(value) => vec![number(name, Role::Main, *value, *error)],
        AnswerValue::Integer(value) => vec![Figure::new(name, Role::Main, Value::Integer(*value))],
        AnswerValue::Bool(value) => vec![Figure::new(name, Role::Main, Value::Bool(*value))],
        AnswerValue::Range { min, max } => [("min", *min), ("max", *max)]
            .map(|(end, value)| number(&format!("{name} {end}"), Role::Main, value, *error))
            .into(),
        AnswerValue::Distribution(ty, buckets) => (buckets.iter())
            .map(|bucket| number(name, Role::Share(*ty, bucket.value), bucket.probability, bucket.error))
            .collect(),
        AnswerValue::Undecided(_) => vec![Figure::new(name, Role::Main, Value::Undecided)],
    }
}

pub fn solution(solution: &Solution, precision: f64) -> Vec<Figure> {
    let mut figures = answers(&solution.answers, precision);
    let named = |station: &str| Figure::new("bottleneck", Role::Detail, Value::Text(station.into()));
    figures.extend(network::bottleneck(solution).map(|(station, _)| named(station)));
    figures
}

pub fn sizes(generation: &Generation) -> Vec<Figure> {
    let size = |name, role, total: u64| Figure::new(name, role, Value::Integer(total as i64));
    vec![
        size("states", Role::Main, generation.total(|pool| pool.states)),
        size("transitions", Role::Main, generation.total(|pool| pool.transitions)),
        size("deadlocks", Role::Detail, generation.total(|pool| pool.deadlocks)),
    ]
}

pub fn cuts(generation: &Generation) -> impl Iterator<Item = Figure> {
    let cut = |(queue, length): &(String, u32)| {
        Figure::new(format!("{queue} cut at"), Role::Detail, Value::Integer(i64::from(*length)))
    };
    generation.cuts.iter().map(cut)
}

pub fn passages(passages: &[PassageAnswer], precision: f64) -> Vec<Figure> {
    let of_passage = |passage: &PassageAnswer| {
        let is_certain = passage.probability == 1.0;
        let (mean, deviation) =
            if is_certain { (passage.mean, passage.deviation) } else { (f64::INFINITY, f64::INFINITY) };
        let higher = passage.moments.iter().skip(1).copied();
        let quantiles = passage.curve.iter().flat_map(|curve| &curve.quantiles);
        let summary = Summary {
            name: (passages.len() > 1).then_some(&passage.name),
            probability: (passage.probability, None),
            completed: passage.completed.map(|share| (share, None)),
            deviation: Some((deviation, passage.deviation_error)),
            moments: [mean].into_iter().chain(higher).map(|moment| (moment, None)).collect(),
            quantiles: quantiles.map(|quantile| (quantile.p, (quantile.time, None))).collect(),
        };
        summary.figures(precision)
    };
    passages.iter().flat_map(of_passage).collect()
}

pub fn simulation(simulation: &Simulation, rounding: f64) -> Vec<Figure> {
    let estimate = |estimate: &Confidence| (estimate.value, Some(estimate.half_width()));
    let of_passage = |passage: &SampledPassage| {
        let summary = Summary {
            name: (simulation.passages.len() + simulation.results.len() > 1).then_some(&passage.name),
            probability: estimate(&passage.probability),
            completed: passage.completed.as_ref().map(estimate),
            deviation: None,
            moments: passage.moments.iter().map(estimate).collect(),
            quantiles: passage.quantiles.iter().map(|(p, time)| (*p, estimate(time))).collect(),
        };
        summary.figures(rounding)
    };
    let measured = sampled::answers(simulation).into_iter().flat_map(|found| answer(&found, rounding, true));
    measured.chain(simulation.passages.iter().flat_map(of_passage)).collect()
}

/// A number, with its margin if it was sampled.
type Estimate = (f64, Option<f64>);

/// A passage time in numbers.
struct Summary<'a> {
    /// Only where it must be told from other results.
    name: Option<&'a String>,
    probability: Estimate,
    completed: Option<Estimate>,
    /// With its error.
    deviation: Option<(f64, f64)>,
    moments: Vec<Estimate>,
    quantiles: Vec<(f64, Estimate)>,
}

impl Summary<'_> {
    fn figures(&self, precision: f64) -> Vec<Figure> {
        let mut figures = Vec::new();
        let mut add = |part: &str, is_main: bool, (value, margin): Estimate| {
            let name = self.name.map_or(part.into(), |name| format!("{name}: {part}"));
            let role = if is_main { Role::Main } else { Role::Detail };
            figures.push(Figure { name, role, value: Value::Number(value, precision), margin });
        };
        match self.completed {
            Some(share) => add("completed", false, share),
            None => add("probability", self.probability.0 < 1.0, self.probability),
        }
        for (order, &moment) in (1..).zip(&self.moments) {
            add(&moment_name(order), order == 1, moment);
            if let Some((deviation, error)) = self.deviation.filter(|_| order == 1) {
                add("standard deviation", false, (deviation, Some(error)));
            }
        }
        for (position, &(p, time)) in (1..).zip(&self.quantiles) {
            add(&quantile_name(p), position == self.quantiles.len(), time);
        }
        figures
    }
}
