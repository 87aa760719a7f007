//! A TOML file to a checked [`Network`].

mod document;
mod numbers;
mod routes;
mod service;

use sojourn_model::{Diagnostic, Inputs, Span};

use super::coxian::Coxian;
use super::description::{Class, Destination, Discipline, Network, ResponseTime, Station, Supply};
use crate::Result;
use crate::limits::{MAX_CLASSES, MAX_CONSTANTS, MAX_CUSTOMERS, MAX_RESPONSE_TIMES, MAX_STATIONS, text_of};
use document::{Entry, Table, position};
pub use numbers::Constant;
use numbers::Numbers;

const EXIT: &str = "exit";

const DISCIPLINES: [(&str, Discipline); 7] = [
    ("fifo", Discipline::Fifo),
    ("lifo", Discipline::Lifo),
    ("random", Discipline::Random),
    ("lifo-preemptive", Discipline::LifoPreemptive),
    ("processor-sharing", Discipline::ProcessorSharing),
    ("priority", Discipline::Priority),
    ("priority-preemptive", Discipline::PriorityPreemptive),
];

struct Reader<'a> {
    numbers: Numbers<'a>,
    classes: Vec<&'a str>,
    stations: Vec<&'a str>,
}

pub fn network(inputs: &Inputs) -> Result<(Network, Vec<Constant>)> {
    let text = text_of(inputs, 0)?;
    let document = document::parse(text)?;
    let file = Table::new(&document, Span::default());
    let file = file.only(&["constants", "class", "station", "route", "response_time"])?;
    let constants = numbers::constants(text, &named(&file, "constants", MAX_CONSTANTS)?, &inputs.constants)?;
    let (classes, stations) = (named(&file, "class", MAX_CLASSES)?, named(&file, "station", MAX_STATIONS)?);
    if classes.is_empty() || stations.is_empty() {
        let message = format!("{} needs at least one [class.NAME] and one [station.NAME]", inputs.sources[0].name);
        return Err(Diagnostic::new(message));
    }
    let mut reader = Reader {
        numbers: Numbers::new(text, &constants)?,
        classes: classes.iter().map(|entry| entry.key).collect(),
        stations: stations.iter().map(|entry| entry.key).collect(),
    };
    let classes = classes.into_iter().map(|entry| reader.read_class(entry)).collect::<Result<_>>()?;
    let stations = stations.into_iter().map(|entry| reader.read_station(entry));
    let (stations, services): (_, Vec<_>) = stations.collect::<Result<_>>()?;
    let routes = reader.routes(file.get("route"))?;
    let response_times = named(&file, "response_time", MAX_RESPONSE_TIMES)?;
    let response_times = response_times.into_iter().map(|entry| reader.read_response_time(entry));
    let mut network = Network { classes, stations, response_times: response_times.collect::<Result<_>>()? };
    (0..network.classes.len()).try_for_each(|class| routes::follow(&mut network, class, &routes, &services))?;
    settle_capacities(&mut network)?;
    Ok((network, constants))
}

/// The entries of a section, whose keys the user chooses.
fn named<'a>(file: &Table<'a>, section: &str, limit: usize) -> Result<Vec<Entry<'a>>> {
    let entries = file.section(section)?;
    if let Some(extra) = entries.get(limit) {
        return Err(Diagnostic::at(extra.key_span, format!("`{section}` has more than the limit of {limit} entries")));
    }
    match entries.iter().find(|entry| entry.key.is_empty() || entry.key.contains('.')) {
        Some(entry) => Err(Diagnostic::at(entry.key_span, "a name cannot be empty or contain a `.`")),
        None => Ok(entries),
    }
}

/// Checks that the closed classes fit where they start, and drops the capacities that turn nobody away.
fn settle_capacities(network: &mut Network) -> Result<()> {
    for index in 0..network.stations.len() {
        let station = &network.stations[index];
        let Some(capacity) = station.capacity else { continue };
        let mut starting = 0;
        for class in network.classes.iter().filter(|class| class.entry == index) {
            starting += class.population();
            if starting > capacity {
                let message = format!("{starting} customers start at `{}`, which holds {capacity}", station.name);
                return Err(Diagnostic::at(class.span, message).note("let this class `start` where there is room"));
            }
        }
        if network.open_visitors(station).next().is_none() && network.closed_population(station) <= capacity {
            network.stations[index].capacity = None;
        }
    }
    Ok(())
}

impl<'a> Reader<'a> {
    fn class(&self, entry: Entry<'a>) -> Result<usize> {
        position(entry.word()?, entry.span, "class", &self.classes)
    }

    fn station(&self, entry: Entry<'a>) -> Result<usize> {
        position(entry.word()?, entry.span, "station", &self.stations)
    }

    fn destination(&self, name: &str, span: Span) -> Result<Destination> {
        let index = position(name, span, "station", &[&self.stations[..], &[EXIT]].concat())?;
        Ok(if index == self.stations.len() { Destination::Exit } else { Destination::Station(index) })
    }

    fn read_class(&mut self, entry: Entry<'a>) -> Result<Class> {
        let table = entry.table()?.only(&["population", "start", "arrival", "priority"])?;
        let (supply, station) = match ["population", "start", "arrival"].map(|key| table.get(key)) {
            [Some(population), Some(start), None] => {
                (Supply::Closed { population: self.numbers.whole(population, 0, MAX_CUSTOMERS)? }, start)
            }
            [None, None, Some(arrival)] => {
                let arrival = arrival.table()?.only(&["station", "rate"])?;
                (Supply::Open { rate: self.numbers.positive(arrival.require("rate")?)? }, arrival.require("station")?)
            }
            _ => {
                let message = format!("the class `{}` needs `population` and `start`, or else `arrival`", entry.key);
                return Err(Diagnostic::at(entry.key_span, message));
            }
        };
        let priority = table.get("priority").map_or(Ok(0.0), |priority| self.numbers.finite(priority))?;
        Ok(Class { name: entry.key.into(), span: entry.key_span, supply, entry: self.station(station)?, priority })
    }

    /// The station without its visitors, and its service for each class.
    fn read_station(&mut self, entry: Entry<'a>) -> Result<(Station, Vec<Option<Coxian>>)> {
        if entry.key == EXIT {
            return Err(Diagnostic::at(entry.key_span, "`exit` is the way out, so no station can have that name"));
        }
        let table = entry.table()?.only(&["servers", "discipline", "capacity", "when_full", "service"])?;
        let servers = match table.get("servers") {
            None => Some(1),
            Some(servers) if servers.value.as_str() == Some("infinite") => None,
            Some(servers) => {
                let count = self.numbers.whole(servers, 1, MAX_CUSTOMERS);
                Some(count.map_err(|fault| fault.note("`servers` is a count or \"infinite\""))?)
            }
        };
        let blocks = table.get("when_full").map(|word| word.choice(&[("drop", false), ("block", true)]));
        let station = Station {
            name: entry.key.into(),
            span: entry.key_span,
            servers,
            discipline: table.get("discipline").map_or(Ok(Discipline::Fifo), |word| word.choice(&DISCIPLINES))?,
            capacity: table.get("capacity").map(|count| self.numbers.whole(count, 1, MAX_CUSTOMERS)).transpose()?,
            blocks_open_classes: blocks.transpose()?.unwrap_or(false),
            visitors: Vec::new(),
        };
        Ok((station, self.services(table.get("service"))?))
    }

    fn read_response_time(&self, entry: Entry<'a>) -> Result<ResponseTime> {
        let table = entry.table()?.only(&["class", "from", "to"])?;
        let only_class = self.classes.len() == 1 && table.get("class").is_none();
        let to = table.require("to")?;
        Ok(ResponseTime {
            name: entry.key.into(),
            span: entry.key_span,
            class: if only_class { 0 } else { self.class(table.require("class")?)? },
            from: self.station(table.require("from")?)?,
            to: self.destination(to.word()?, to.span)?,
        })
    }
}
