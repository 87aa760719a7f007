//! The variables of a whole network.

use sojourn_model::{Diagnostic, Expr, Value, Variable};

use super::blocking::Gate;
use super::description::{Network, Supply};
use super::journey::Journey;
use super::station::{Room, StationState};
use super::step::{Arithmetic, Step, Var, Variables};
use super::tag::Tag;
use crate::Result;
use crate::limits::MAX_NETWORK_VARIABLES;

pub struct State<'a> {
    pub network: &'a Network,
    pub tag: Tag,
    pub stations: Vec<StationState>,
    pub gates: Vec<Gate>,
    /// For each station with an unlimited queue, the most open customers that it lets in.
    cuts: Vec<Option<i32>>,
    pub variables: Vec<Variable>,
    pub all: Vec<Var>,
}

impl<'a> State<'a> {
    pub fn new(network: &'a Network, cuts: Vec<Option<i32>>, journeys: Vec<Journey>) -> Result<Self> {
        let rooms = network.stations.iter().zip(&cuts).map(|(station, cut)| {
            // No cut turns the tagged customer away.
            let open = cut.map_or(0, |cut| cut + i32::from(!journeys.is_empty()));
            let unlimited = Room { all: network.closed_population(station) + open, open };
            station.capacity.map_or(unlimited, |capacity| Room { all: capacity, open: capacity })
        });
        let rooms: Vec<_> = rooms.collect();
        let longest = rooms.iter().map(|room| room.all);
        let most_ahead =
            if network.has_blocking() { longest.fold(0, i32::saturating_add) } else { longest.fold(0, i32::max) };
        let mut variables = Variables::default();
        let tag = Tag::new(network, journeys, most_ahead, &mut variables);
        let within_limit = |index: usize, variables: &Variables| {
            if variables.0.len() <= MAX_NETWORK_VARIABLES {
                return Ok(());
            }
            let message = format!("with this station, a state has more than {MAX_NETWORK_VARIABLES} variables");
            Err(Diagnostic::at(network.stations[index].span, message))
        };
        let (mut stations, mut gates) = (Vec::new(), Vec::new());
        for (index, &room) in rooms.iter().enumerate() {
            stations.push(StationState::new(network, index, room, &tag, &mut variables)?);
            within_limit(index, &variables)?;
        }
        for index in 0..rooms.len() {
            gates.push(Gate::new(network, index, &rooms, &mut stations, &mut variables)?);
            within_limit(index, &variables)?;
        }
        Ok(Self { network, tag, stations, gates, cuts, all: variables.since(0), variables: variables.0 })
    }

    pub fn is_full(&self, step: &Step, station: usize) -> Expr {
        let reaches = |capacity| !self.stations[station].present(step, |_| true).below(Expr::int(capacity));
        self.network.stations[station].capacity.map_or(Expr::boolean(false), reaches)
    }

    pub fn is_at_cut(&self, step: &Step, station: usize) -> Expr {
        let open = || self.stations[station].present(step, |class| self.network.classes[class].is_open());
        self.cuts[station].map_or(Expr::boolean(false), |cut| !open().below(Expr::int(cut)))
    }

    /// Each closed class has just arrived where it starts, by priority and then in the file's order.
    pub fn initial(&self) -> Vec<i32> {
        let mut step = Step::new();
        step.clear(&self.all);
        let mut classes: Vec<_> = self.network.classes.iter().enumerate().collect();
        classes.sort_by(|a, b| b.1.priority.total_cmp(&a.1.priority));
        for (class, of) in classes {
            if let Supply::Closed { population } = of.supply {
                (0..population).for_each(|_| self.stations[of.entry].admit(&mut step, class, false, &self.tag));
            }
        }
        self.all.iter().map(|&var| step.get(var).constant_value().map_or(0.0, Value::number) as i32).collect()
    }
}
