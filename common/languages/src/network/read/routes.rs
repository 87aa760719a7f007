//! The routes, and from them which class comes to which station.

use std::collections::HashMap;

use sojourn_model::{Diagnostic, Span};

use super::Reader;
use super::document::Entry;
use crate::Result;
use crate::network::coxian::Coxian;
use crate::network::description::{Destination, Network, Supply, Visitor};

pub struct Route {
    span: Span,
    to: Vec<(Destination, f64)>,
}

/// By station and class. A route without a class serves those that have none of their own.
pub type Routes = HashMap<(usize, Option<usize>), Route>;

impl<'a> Reader<'a> {
    pub(super) fn routes(&mut self, entry: Option<Entry<'a>>) -> Result<Routes> {
        let hint = |fault: Diagnostic| fault.note("start each route with [[route]], in double brackets");
        let mut routes = Routes::new();
        for entry in entry.map(Entry::elements).transpose().map_err(hint)?.unwrap_or_default() {
            let table = entry.table()?.only(&["from", "class", "to"])?;
            let (from, to) = (table.require("from")?, table.require("to")?);
            let key = (self.station(from)?, table.get("class").map(|class| self.class(class)).transpose()?);
            let route = Route { span: to.span, to: self.destinations(to)? };
            if routes.insert(key, route).is_some() {
                let whose = key.1.map_or(String::new(), |class| format!(" for the class `{}`", self.classes[class]));
                let message = format!("there is already a route from `{}`{whose}", self.stations[key.0]);
                return Err(Diagnostic::at(from.span, message).note("list all its destinations in one `to`"));
            }
        }
        Ok(routes)
    }

    fn destinations(&mut self, to: Entry<'a>) -> Result<Vec<(Destination, f64)>> {
        let entries = to.table().map_err(|fault| fault.note("write to = { STATION = probability, ... }"))?.entries;
        let places = entries.iter().map(|entry| self.destination(entry.key, entry.key_span));
        let places = places.collect::<Result<Vec<_>>>()?;
        let shares = self.numbers.distribution(&entries, to.span)?;
        Ok(places.into_iter().zip(shares).filter(|&(_, share)| share > 0.0).collect())
    }
}

/// Follows a class from its entry, and makes it a visitor of every station on its ways. `services` are by station.
pub fn follow(network: &mut Network, class: usize, routes: &Routes, services: &[Vec<Option<Coxian>>]) -> Result<()> {
    let of = &network.classes[class];
    if let Supply::Closed { population: 0 } = of.supply {
        return Ok(());
    }
    let mut pending = vec![of.entry];
    while let Some(index) = pending.pop() {
        let station = &mut network.stations[index];
        if station.visitor(class).is_some() {
            continue;
        }
        let lacks = |what: &str| {
            Diagnostic::at(station.span, format!("the class `{}` reaches `{}`, {what}", of.name, station.name))
        };
        let service = services[index][class].clone().ok_or_else(|| {
            lacks("which has no service for it").note(format!("give it a `service` or a `service.{}`", of.name))
        })?;
        let route = routes.get(&(index, Some(class))).or_else(|| routes.get(&(index, None))).ok_or_else(|| {
            lacks("but has no route from there").note(format!("add a [[route]] with from = \"{}\"", station.name))
        })?;
        if !of.is_open() && route.to.iter().any(|(to, _)| *to == Destination::Exit) {
            return Err(Diagnostic::at(route.span, format!("the class `{}` is closed, so it cannot exit", of.name))
                .note(format!("give it a route of its own from `{}`", station.name)));
        }
        let visitor = Visitor { class, service, routes: route.to.clone() };
        pending.extend(visitor.next_stations());
        station.visitors.push(visitor);
    }
    Ok(())
}
