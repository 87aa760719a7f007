//! The tagged customer. It is counted with the others of its class; these variables say which of them it is.

use sojourn_model::Expr;

use super::description::{Network, members};
use super::journey::Journey;
use super::step::{Arithmetic, Step, Var, Variables};

#[derive(Clone, Copy)]
pub enum Position {
    Untagged,
    Done,
    Lost,
    /// In a line at a station, at [`Tag::place`]. Under preemption it stays in its line while it is served.
    Queued(usize),
    /// In service at a station, in [`Tag::phase`].
    Served(usize),
    /// Waiting for room at a station, at [`Tag::place`] among those that do.
    Blocked(usize),
}

impl Position {
    fn code(self) -> i32 {
        match self {
            Self::Untagged => 0,
            Self::Done => 1,
            Self::Lost => 2,
            Self::Queued(station) => 3 + 3 * station as i32,
            Self::Served(station) => 4 + 3 * station as i32,
            Self::Blocked(station) => 5 + 3 * station as i32,
        }
    }
}

#[derive(Default)]
pub struct Tag {
    pub journeys: Vec<Journey>,
    /// An index into `journeys`.
    pub journey: Var,
    position: Var,
    /// How many are ahead of it.
    pub place: Var,
    pub phase: Var,
}

impl Tag {
    /// `most_ahead` bounds the place in any line.
    pub fn new(network: &Network, journeys: Vec<Journey>, most_ahead: i32, variables: &mut Variables) -> Self {
        if journeys.is_empty() {
            return Self::default();
        }
        let services = network.stations.iter().flat_map(|station| &station.visitors).map(|visitor| &visitor.service);
        let phases = services.map(|service| service.phases.len() as i32).max().unwrap_or(1);
        Self {
            journey: variables.add("tag.response_time".into(), journeys.len() as i32 - 1),
            position: variables.add("tag.position".into(), Position::Blocked(network.stations.len() - 1).code()),
            place: variables.add("tag.place".into(), most_ahead),
            phase: variables.add("tag.phase".into(), phases - 1),
            journeys,
        }
    }

    pub fn is(&self, step: &Step, position: Position) -> Expr {
        step.get(self.position).is(position.code())
    }

    pub fn set(&self, step: &mut Step, position: Position) {
        step.set(self.position, Expr::int(position.code()));
    }

    pub fn given(&self, step: &Step, position: Position) -> Step {
        step.given_value(self.position, position.code())
    }

    /// A step that does nothing, for use only in the states without a tag.
    pub fn absent(&self) -> Step {
        Step::new().knowing(self.position, Position::Untagged.code())
    }

    /// The journeys that bring a customer of a class to a station.
    pub fn journeys_at(&self, station: usize, class: usize) -> impl Iterator<Item = usize> {
        let passes = move |journey: &Journey| journey.class == class && journey.visits[station];
        (0..self.journeys.len()).filter(move |&index| passes(&self.journeys[index]))
    }

    /// Whether it is at a station, in that way, and of one of `classes`.
    pub fn is_among(&self, step: &Step, at: fn(usize) -> Position, station: usize, classes: &[usize]) -> Expr {
        let journeys: Vec<_> = classes.iter().flat_map(|&class| self.journeys_at(station, class)).collect();
        let is_one = journeys.iter().map(|&index| step.get(self.journey).is(index as i32));
        let any_will_do = !journeys.is_empty() && journeys.len() == self.journeys.len();
        self.is(step, at(station)).and(if any_will_do { Expr::boolean(true) } else { Expr::any(is_one) })
    }

    /// Whether others who come to a station are left out, since they cannot affect the tagged customer.
    pub fn ignores(&self, step: &Step, station: usize) -> Expr {
        Expr::any(self.journeys.iter().enumerate().map(|(index, journey)| {
            let places = members(&journey.visits).filter(|&at| journey.ignores(at, station));
            let positions = places.flat_map(|at| [Position::Queued(at), Position::Served(at)]);
            step.get(self.journey).is(index as i32).and(Expr::any(positions.map(|position| self.is(step, position))))
        }))
    }

    pub fn has_ended(&self, step: &Step) -> Expr {
        self.is(step, Position::Done).or(self.is(step, Position::Lost))
    }
}
