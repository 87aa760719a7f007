//! The customers that wait for room at a full station, and the deadlocks that they can make.

use sojourn_model::{Expr, Invariant};

use super::description::{Destination, Network, members, reachable};
use super::line::Line;
use super::state::State;
use super::station::{Room, StationState};
use super::step::{Arithmetic, Step, Var, Variables};
use crate::Result;

/// The customers of one class that are blocked at one sender.
pub struct Waiter {
    pub sender: usize,
    pub class: usize,
    count: Var,
}

/// Those that wait for one station, in turn. While there are any, the station is full.
pub struct Gate {
    pub waiters: Vec<Waiter>,
    line: Line,
}

impl Gate {
    /// Also tells the senders among `stations` of the counts of their blocked customers.
    pub fn new(
        network: &Network,
        index: usize,
        rooms: &[Room],
        stations: &mut [StationState],
        variables: &mut Variables,
    ) -> Result<Self> {
        let (station, mut waiters, mut places) = (&network.stations[index], Vec::new(), 0);
        for (sender, from) in network.stations.iter().enumerate().filter(|&(sender, _)| sender != index) {
            let (state, mut most) = (&mut stations[sender], 0);
            for visitor in from.visitors.iter().filter(|visitor| visitor.goes_to(Destination::Station(index))) {
                if network.blocks(index, visitor.class) {
                    let class = visitor.class;
                    let name = format!("{}.{}.blocked_by.{}", from.name, network.classes[class].name, station.name);
                    let high = rooms[sender].of_class(network, class).min(state.servers);
                    let count = variables.add(name, high);
                    state.blocked.push((class, count));
                    waiters.push(Waiter { sender, class, count });
                    most += high;
                }
            }
            places = most.min(state.servers).saturating_add(places);
        }
        let line = Line::new(&format!("{}.senders", station.name), waiters.len(), places, station.span, variables)?;
        Ok(Self { waiters, line })
    }

    pub fn length(&self, step: &Step) -> Expr {
        step.total(self.waiters.iter().map(|waiter| waiter.count))
    }

    pub fn join(&self, step: &mut Step, sender: usize, class: usize) {
        let symbol = self.waiters.iter().take_while(|waiter| (waiter.sender, waiter.class) != (sender, class)).count();
        self.line.push_back(step, self.length(step), symbol);
        step.add(self.waiters[symbol].count, 1);
    }

    /// The step that takes the first in line away, where that is one of the waiter with this index.
    pub fn release(&self, step: &Step, waiter: usize) -> Step {
        let count = self.waiters[waiter].count;
        let mut step = step.given(step.get(count).above_zero().and(self.line.get(step, 0).is(waiter as i32)));
        self.line.remove(&mut step, 0);
        step.add(count, -1);
        step
    }
}

/// Holds of each station unless it is in a set of full ones whose servers all wait for stations of that set.
pub fn no_deadlock(network: &Network, state: &State) -> Vec<Invariant> {
    let (count, now) = (network.stations.len(), &Step::new());
    let blockers = |station| network.blockers(station);
    let on_cycle: Vec<_> = (0..count).map(|station| reachable(count, blockers(station), blockers)[station]).collect();
    let is_jammed = |station: usize| {
        let is_held = !state.stations[station].working_servers(now).above_zero();
        Expr::all([Expr::boolean(on_cycle[station]), state.is_full(now, station), is_held])
    };
    let mut waits = vec![Vec::new(); count];
    for (blocker, gate) in state.gates.iter().enumerate() {
        for from_one in gate.waiters.chunk_by(|a, b| a.sender == b.sender) {
            let is_none = now.total(from_one.iter().map(|waiter| waiter.count)).is(0);
            waits[from_one[0].sender].push((blocker, is_none));
        }
    }
    // Each round frees the stations that wait for a free one. A way out passes each of the others at most once.
    let mut stuck: Vec<_> = (0..count).map(is_jammed).collect();
    for _ in members(&on_cycle).skip(1) {
        for station in members(&on_cycle) {
            let in_vain = waits[station].iter().map(|(blocker, is_none)| is_none.clone().or(stuck[*blocker].clone()));
            stuck[station] = stuck[station].clone().and(Expr::all(in_vain));
        }
    }
    let invariant = |index: usize| {
        let station = &network.stations[index];
        let message = format!(
            "blocking deadlock: `{}` is full, and its servers wait for stations that are full and blocked for good",
            station.name
        );
        Invariant::new(!stuck[index].clone(), message, station.span)
    };
    members(&on_cycle).map(invariant).collect()
}
