//! The measures of each station, and of each class there.

use std::collections::HashMap;

use sojourn_model::{Binary, Expr, Operator, OperatorKind, Passage, Purpose, Question, Type};

use super::description::{Destination, Supply};
use super::state::State;
use super::step::Arithmetic;
use crate::Result;
use crate::prism::{Host, Scope};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    QueueLength,
    Utilisation,
    Throughput,
    ResponseTime,
    LossRate,
}

const KINDS: [(&str, Kind); 5] = [
    ("queue_length", Kind::QueueLength),
    ("utilisation", Kind::Utilisation),
    ("throughput", Kind::Throughput),
    ("response_time", Kind::ResponseTime),
    ("loss_rate", Kind::LossRate),
];

/// A station, or one class at it.
pub struct Subject {
    pub name: String,
    pub station: usize,
    class: Option<usize>,
}

impl Subject {
    /// Each station, followed by each class there that `includes` holds of.
    pub fn list(state: &State<'_>, includes: impl Fn(usize, usize) -> bool) -> Vec<Self> {
        let mut subjects = Vec::new();
        for (station, at) in state.network.stations.iter().enumerate() {
            subjects.push(Self { name: at.name.clone(), station, class: None });
            for (class, of) in state.network.classes.iter().enumerate().filter(|&(class, _)| includes(station, class)) {
                subjects.push(Self { name: format!("{}.{}", at.name, of.name), station, class: Some(class) });
            }
        }
        subjects
    }

    fn covers(&self, class: usize) -> bool {
        self.class.is_none_or(|only| only == class)
    }

    pub fn population(&self, state: &State<'_>) -> Expr {
        state.stations[self.station].present(&state.tag.absent(), |class| self.covers(class))
    }
}

pub struct Measures<'a> {
    state: &'a State<'a>,
    subjects: Vec<Subject>,
    /// Each with the index of its subject.
    offered: Vec<(String, usize, Kind)>,
    /// The servers at work on a class at a station, and the rate at which they finish.
    work: HashMap<(usize, usize), (Expr, Expr)>,
    passages: Vec<Passage>,
}

impl<'a> Measures<'a> {
    pub fn new(state: &'a State<'a>, passages: Vec<Passage>, purpose: &Purpose) -> Self {
        let network = state.network;
        let subjects = Subject::list(state, |station, class| network.stations[station].visitor(class).is_some());
        let mut offered = Vec::new();
        for (index, subject) in subjects.iter().enumerate() {
            let mut classes = (0..network.classes.len()).filter(|&class| subject.covers(class));
            // Where nobody comes in the long run, a visit has no mean time. Nor does Little's law give one at an instant.
            let is_visited =
                *purpose != Purpose::Transient && classes.any(|class| network.recurs(subject.station, class));
            let kinds = KINDS.iter().filter(|(_, kind)| is_visited || *kind != Kind::ResponseTime);
            offered.extend(kinds.map(|(name, kind)| (format!("{}.{name}", subject.name), index, *kind)));
        }
        let mut work = HashMap::new();
        for (index, station) in state.stations.iter().enumerate() {
            let mut services = station.services(&state.tag.absent(), &state.tag);
            services.sort_by_key(|service| service.class);
            for services in services.chunk_by(|a, b| a.class == b.class) {
                let busy = Expr::sum(services.iter().map(|service| service.finished.flow()));
                let ends = services.iter().map(|service| service.finished.weighted(Expr::real(service.phase.ending)));
                let ends = Expr::sum(ends.filter(|step| step.is_possible()).map(|step| step.flow()));
                work.insert((index, services[0].class), (busy, ends));
            }
        }
        Self { state, subjects, offered, work, passages }
    }

    fn work_on(&self, subject: &Subject) -> impl Iterator<Item = &(Expr, Expr)> {
        let classes = (0..self.state.network.classes.len()).filter(|&class| subject.covers(class));
        classes.filter_map(|class| self.work.get(&(subject.station, class)))
    }

    fn utilisation(&self, subject: &Subject) -> Expr {
        let busy = Expr::sum(self.work_on(subject).map(|(busy, _)| busy.clone()));
        let servers = self.state.network.stations[subject.station].servers;
        busy.times(Expr::real(1.0 / f64::from(servers.unwrap_or(1))))
    }

    fn throughput(&self, subject: &Subject) -> Expr {
        Expr::sum(self.work_on(subject).map(|(_, ends)| ends.clone()))
    }

    /// Only a capacity loses customers. What a cut turns away is an error of the model, not a loss.
    fn loss_rate(&self, subject: &Subject) -> Expr {
        let (network, full) = (self.state.network, subject.station);
        let mut offered = Vec::new();
        for (class, of) in network.classes.iter().enumerate().filter(|&(class, _)| subject.covers(class)) {
            if let (Supply::Open { rate }, true) = (of.supply, of.entry == full) {
                offered.push(Expr::real(rate));
            }
            for sender in (0..network.stations.len()).filter(|&sender| sender != full && !network.blocks(full, class)) {
                let routes = network.stations[sender].visitor(class).into_iter().flat_map(|visitor| &visitor.routes);
                for (_, share) in routes.filter(|(to, _)| *to == Destination::Station(full)) {
                    offered.push(self.work[&(sender, class)].1.clone().times(Expr::real(*share)));
                }
            }
        }
        let is_losing = Expr::boolean(!offered.is_empty()).and(self.state.is_full(&self.state.tag.absent(), full));
        Expr::sum(offered).or_zero(is_losing)
    }
}

impl<'a> Host<'a> for Measures<'_> {
    fn measures(&self, _: &Scope<'a>) -> Vec<String> {
        self.offered.iter().map(|(name, ..)| name.clone()).collect()
    }

    fn measure(&mut self, index: usize, scope: &mut Scope<'a>) -> Result<(Question, Expr)> {
        let (_, subject, kind) = self.offered[index];
        let subject = &self.subjects[subject];
        let mean = match kind {
            Kind::QueueLength => subject.population(self.state),
            Kind::Utilisation => self.utilisation(subject),
            Kind::Throughput => self.throughput(subject),
            Kind::LossRate => self.loss_rate(subject),
            Kind::ResponseTime => {
                // By Little's law.
                let span = self.state.network.stations[subject.station].span;
                let [present, leaving] = [subject.population(self.state), self.throughput(subject)].map(|expr| {
                    scope.operators.push(Operator { kind: OperatorKind::LongRun(expr.to_real()), span });
                    Expr::operator(scope.operators.len() - 1, Type::Real, span)
                });
                // Priorities upstream can starve a station that the routes do lead to.
                let is_visited = present.is_not_zero();
                let time = Expr::binary(Binary::Divide, present, leaving, span).or_zero(is_visited);
                return Ok((Question::Property, time));
            }
        };
        Ok((Question::Mean, mean))
    }

    fn passages(&self) -> &[Passage] {
        &self.passages
    }
}
