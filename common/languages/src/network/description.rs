//! A network as its file describes it, checked and with every number worked out.

use sojourn_model::Span;

use super::coxian::Coxian;

pub struct Network {
    pub classes: Vec<Class>,
    pub stations: Vec<Station>,
    pub response_times: Vec<ResponseTime>,
}

pub struct Class {
    pub name: String,
    pub span: Span,
    pub supply: Supply,
    /// The station where it starts or arrives.
    pub entry: usize,
    pub priority: f64,
}

#[derive(Clone, Copy)]
pub enum Supply {
    Closed { population: i32 },
    Open { rate: f64 },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Discipline {
    Fifo,
    Lifo,
    Random,
    LifoPreemptive,
    ProcessorSharing,
    Priority,
    PriorityPreemptive,
}

pub struct Station {
    pub name: String,
    pub span: Span,
    /// `None` for infinitely many.
    pub servers: Option<i32>,
    pub discipline: Discipline,
    /// Only one that can turn a customer away.
    pub capacity: Option<i32>,
    pub blocks_open_classes: bool,
    /// The classes that can get here, in the file's order.
    pub visitors: Vec<Visitor>,
}

/// A class at a station.
pub struct Visitor {
    pub class: usize,
    pub service: Coxian,
    /// Where it goes next, with probabilities above 0.
    pub routes: Vec<(Destination, f64)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Destination {
    Station(usize),
    Exit,
}

pub struct ResponseTime {
    pub name: String,
    pub span: Span,
    pub class: usize,
    pub from: usize,
    pub to: Destination,
}

impl Class {
    pub fn is_open(&self) -> bool {
        matches!(self.supply, Supply::Open { .. })
    }

    /// 0 for an open class.
    pub fn population(&self) -> i32 {
        if let Supply::Closed { population } = self.supply { population } else { 0 }
    }
}

impl Visitor {
    pub fn next_stations(&self) -> impl Iterator<Item = usize> {
        self.routes.iter().filter_map(|route| if let Destination::Station(next) = route.0 { Some(next) } else { None })
    }

    pub fn goes_to(&self, destination: Destination) -> bool {
        self.routes.iter().any(|route| route.0 == destination)
    }
}

impl Station {
    pub fn visitor(&self, class: usize) -> Option<&Visitor> {
        self.visitors.iter().find(|visitor| visitor.class == class)
    }

    /// Whether, with Poisson arrivals, the length of its queue depends on the services only through their means.
    pub fn is_insensitive(&self) -> bool {
        matches!(
            (self.discipline, self.servers),
            (Discipline::ProcessorSharing, _) | (Discipline::LifoPreemptive, Some(1)) | (_, None)
        )
    }

    pub fn next_stations(&self) -> impl Iterator<Item = usize> {
        self.visitors.iter().flat_map(Visitor::next_stations)
    }
}

impl Network {
    pub fn next_stations(&self, station: usize, class: usize) -> impl Iterator<Item = usize> {
        self.stations[station].visitor(class).into_iter().flat_map(Visitor::next_stations)
    }

    /// The stations that a class can get to from `station`, itself included.
    pub fn onward(&self, station: usize, class: usize) -> Vec<bool> {
        reachable(self.stations.len(), [station], |at| self.next_stations(at, class))
    }

    /// Whether a class keeps coming to a station. A closed one may leave its first stations for good.
    pub fn recurs(&self, station: usize, class: usize) -> bool {
        let always_returns = || {
            let back = reaching(self.stations.len(), [station], |at| self.next_stations(at, class));
            members(&self.onward(station, class)).all(|away| back[away])
        };
        self.stations[station].visitor(class).is_some() && (self.classes[class].is_open() || always_returns())
    }

    /// Whether a customer of a class that finds `station` full waits where it is.
    pub fn blocks(&self, station: usize, class: usize) -> bool {
        let station = &self.stations[station];
        station.capacity.is_some() && (station.blocks_open_classes || !self.classes[class].is_open())
    }

    /// The stations for which customers at `sender` may have to wait. One that comes straight back keeps its place.
    pub fn blockers(&self, sender: usize) -> impl Iterator<Item = usize> {
        self.stations[sender].visitors.iter().flat_map(move |visitor| {
            visitor.next_stations().filter(move |&next| next != sender && self.blocks(next, visitor.class))
        })
    }

    pub fn has_blocking(&self) -> bool {
        (0..self.stations.len()).any(|sender| self.blockers(sender).next().is_some())
    }

    pub fn open_visitors<'a>(&'a self, station: &'a Station) -> impl Iterator<Item = &'a Visitor> {
        station.visitors.iter().filter(|visitor| self.classes[visitor.class].is_open())
    }

    /// The customers of all closed classes that come to a station.
    pub fn closed_population(&self, station: &Station) -> i32 {
        station.visitors.iter().map(|visitor| self.classes[visitor.class].population()).sum()
    }

    /// Whether a station's queue can grow without limit.
    pub fn is_unlimited(&self, station: &Station) -> bool {
        station.capacity.is_none() && self.open_visitors(station).next().is_some()
    }

    /// A station's visitors in the groups that its discipline does not tell apart, the first to be served first.
    pub fn levels<'a>(&self, station: &'a Station) -> Vec<Vec<&'a Visitor>> {
        let by_priority = matches!(station.discipline, Discipline::Priority | Discipline::PriorityPreemptive);
        let priority = |visitor: &Visitor| if by_priority { self.classes[visitor.class].priority } else { 0.0 };
        let mut visitors: Vec<_> = station.visitors.iter().collect();
        visitors.sort_by(|a, b| priority(b).total_cmp(&priority(a)));
        visitors.chunk_by(|a, b| priority(a) == priority(b)).map(<[_]>::to_vec).collect()
    }
}

/// Which of `count` nodes there is a path to from one of `starts`.
pub fn reachable<I: IntoIterator<Item = usize>>(
    count: usize,
    starts: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> I,
) -> Vec<bool> {
    let (mut seen, mut pending) = (vec![false; count], Vec::from_iter(starts));
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut seen[node], true) {
            pending.extend(next(node));
        }
    }
    seen
}

/// Which of `count` nodes have a path to one of `ends`.
pub fn reaching<I: IntoIterator<Item = usize>>(
    count: usize,
    ends: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> I,
) -> Vec<bool> {
    let mut before = vec![Vec::new(); count];
    (0..count).for_each(|node| next(node).into_iter().for_each(|later| before[later].push(node)));
    reachable(count, ends, |node| before[node].iter().copied())
}

/// The indices of the flags that are set.
pub fn members(set: &[bool]) -> impl Iterator<Item = usize> {
    (0..set.len()).filter(|&index| set[index])
}
