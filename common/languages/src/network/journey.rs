//! Where the tagged customer of a response time can go, and what can still matter to it there.

use sojourn_model::Diagnostic;

use super::description::{Destination, Discipline, Network, ResponseTime, members, reachable, reaching};
use crate::Result;

pub struct Journey {
    pub class: usize,
    pub from: usize,
    pub to: Destination,
    /// The stations at which it can be with a chance of getting there.
    pub visits: Vec<bool>,
    /// While it is at a station: those whose customers can affect it. The others are kept empty.
    pub relevant: Vec<Vec<bool>>,
    /// The stations at which nobody who comes after it can affect it. They let nobody in while it is there.
    pub sealed: Vec<bool>,
}

impl Journey {
    pub fn new(network: &Network, asked: &ResponseTime) -> Result<Self> {
        let (&ResponseTime { class, from, to, .. }, count) = (asked, network.stations.len());
        let (class_name, from_name) = (&network.classes[class].name, &network.stations[from].name);
        if !network.recurs(from, class) {
            let message = format!("in the long run, the class `{class_name}` does not come to `{from_name}`");
            return Err(Diagnostic::at(asked.span, message));
        }
        let on_the_way = |at| network.next_stations(at, class).filter(|&next| Destination::Station(next) != to);
        let is_last = |&at: &usize| network.stations[at].visitor(class).is_some_and(|visitor| visitor.goes_to(to));
        let hopeful = reaching(count, (0..count).filter(is_last), on_the_way);
        if !hopeful[from] {
            let end = if let Destination::Station(end) = to { &network.stations[end].name } else { "exit" };
            let message = format!("no route takes the class `{class_name}` from `{from_name}` to `{end}`");
            return Err(Diagnostic::at(asked.span, message));
        }
        let visits = reachable(count, [from], |at| on_the_way(at).filter(|&next| hopeful[next]));
        // Blocking carries influence upstream as well, so with it everything counts.
        let simple = !network.has_blocking();
        let (relevant, sealed) = (vec![vec![!simple; count]; count], vec![simple; count]);
        let mut journey = Self { class, from, to, visits, relevant, sealed };
        if simple {
            journey.spread_relevance(network);
        }
        Ok(journey)
    }

    /// Whether going to a station leaves it on its way.
    pub fn goes_on_at(&self, station: usize) -> bool {
        self.visits[station] && Destination::Station(station) != self.to
    }

    /// Whether others who come to `station` are left out while it is at `at`.
    pub fn ignores(&self, at: usize, station: usize) -> bool {
        if at == station { self.sealed[at] } else { !self.relevant[at][station] }
    }

    fn spread_relevance(&mut self, network: &Network) {
        let mut feeders = vec![Vec::new(); network.stations.len()];
        for (index, station) in network.stations.iter().enumerate() {
            station.next_stations().for_each(|next| feeders[next].push(index));
        }
        feeders.iter_mut().for_each(Vec::dedup);
        let mut pending: Vec<_> = members(&self.visits).collect();
        while let Some(at) = pending.pop() {
            let (relevant, sealed) = self.relevance_at(network, &feeders, at);
            if (&relevant, sealed) != (&self.relevant[at], self.sealed[at]) {
                (self.relevant[at], self.sealed[at]) = (relevant, sealed);
                pending.retain(|other| !feeders[at].contains(other));
                pending.extend(feeders[at].iter().filter(|&&feeder| self.visits[feeder]));
            }
        }
    }

    /// What matters at a station, given what is known to matter at the next ones.
    fn relevance_at(&self, network: &Network, feeders: &[Vec<usize>], at: usize) -> (Vec<bool>, bool) {
        let mut later = vec![false; feeders.len()];
        for next in network.next_stations(at, self.class) {
            if self.goes_on_at(next) {
                members(&self.relevant[next]).for_each(|station| later[station] = true);
            } else if Destination::Station(next) == self.to && next != at && network.stations[next].capacity.is_some() {
                later[next] = true;
            }
        }
        let upstream = |sealed: bool| {
            let feeders_of = |station: usize| if sealed && station == at { &[][..] } else { &feeders[station][..] };
            reachable(later.len(), members(&later).chain([at]), |station| feeders_of(station).iter().copied())
        };
        let (station, relevant) = (&network.stations[at], upstream(true));
        let in_turn = station.discipline == Discipline::Fifo || station.servers.is_none();
        let overtaken = station.servers != Some(1) && station.next_stations().any(|next| next != at && relevant[next]);
        if in_turn && !overtaken && !later[at] { (relevant, true) } else { (upstream(false), false) }
    }
}
