//! A queueing network's stations by their measures.

use sojourn_master::Answer;

use crate::output::figures::{self, Figure};
use crate::output::table::Table;
use crate::output::{network, quantity};
use crate::terminal;

/// Where the network has several classes, each station has those that visit it beneath. `None` unless the answers
/// are a network's own measures.
pub fn stations(stations: &[String], answers: &[Answer], precision: f64, is_sampled: bool) -> Option<String> {
    let found = network::station_measures(stations, answers)?;
    let measures = distinct(found.iter().map(|it| it.measure));
    let classes = distinct(found.iter().filter_map(|it| it.class));
    let mut table = Table::left(1 + measures.len());
    table.push(["station"].iter().chain(&measures));
    for station in stations {
        let own: Vec<_> = found.iter().filter(|it| it.station == station).collect();
        let visitors = classes.iter().copied().filter(|&class| own.iter().any(|it| it.class == Some(class)));
        for class in [None].into_iter().chain(visitors.filter(|_| classes.len() > 1).map(Some)) {
            let cell = |&measure: &&str| {
                let found = own.iter().find(|it| it.class == class && it.measure == measure);
                let figures = found.map_or(Vec::new(), |it| figures::answer(it.answer, precision, is_sampled));
                figures.first().map_or("-".into(), Figure::rounded)
            };
            let name = class.map_or(station.clone(), |class| format!("  {class}"));
            table.push([name].into_iter().chain(measures.iter().map(cell)));
        }
    }
    Some(table.render())
}

pub fn bottleneck(busiest: Option<(&str, f64)>) -> String {
    busiest.map_or(String::new(), |(station, utilisation)| {
        let busy = quantity::percent(quantity::rounded(utilisation, 1e-3).parse().unwrap_or(utilisation));
        format!("\nthe bottleneck is {}, at {busy} utilisation\n", terminal::safe_line(station))
    })
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut distinct = Vec::new();
    for name in names {
        if !distinct.contains(&name) {
            distinct.push(name);
        }
    }
    distinct
}
