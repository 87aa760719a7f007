//! The state of one station, and how arrivals and services change it.
//!
//! A station is one [`Tier`] of customers, or under preemptive priority one for each priority, which has the servers
//! that the tiers above leave over. A customer that is blocked has left its tier, but keeps a server and a place.

mod counted;
mod ranked;

use sojourn_model::{Expr, Span};

use super::coxian::Phase;
use super::description::{Discipline, Network, Visitor};
use super::step::{Arithmetic, Step, Var, Variables};
use super::tag::Tag;
use crate::Result;
use counted::{Counted, Order};
use ranked::Ranked;

/// Some customers of one class in one phase, while they are served. The weight of each step is the number of servers
/// at work on them.
pub struct Service {
    pub class: usize,
    pub phase: Phase,
    /// Whether this is about the tagged customer alone, or about any but that.
    pub is_tagged: bool,
    /// One of them goes on to the next phase.
    pub advanced: Step,
    /// One of them is taken out, and its server is not yet given to another.
    pub finished: Step,
}

/// What a tier needs to know of the rest of the state.
struct Setting<'a> {
    tag: &'a Tag,
    /// How many it may use.
    servers: Expr,
}

trait Tier {
    fn services(&self, step: &Step, setting: &Setting<'_>) -> Vec<Service>;

    fn admit(&self, step: &mut Step, class: usize, is_tagged: bool, setting: &Setting<'_>);

    /// The ways to use a server that has just come free.
    fn refill(&self, step: Step, setting: &Setting<'_>) -> Vec<Step>;
}

/// A class in a tier.
#[derive(Clone)]
struct Member {
    class: usize,
    name: String,
    phases: Vec<Phase>,
    count: Var,
    most: i32,
}

/// What a tier is built from.
struct Site<'a> {
    index: usize,
    name: &'a str,
    span: Span,
    servers: i32,
    most: i32,
}

impl Site<'_> {
    /// How many of `members` there can be at once.
    fn most_of(&self, members: &[Member]) -> i32 {
        members.iter().map(|member| member.most).sum::<i32>().min(self.most)
    }
}

/// How many customers a station can hold.
#[derive(Clone, Copy)]
pub struct Room {
    pub all: i32,
    pub open: i32,
}

impl Room {
    pub fn of_class(self, network: &Network, class: usize) -> i32 {
        let class = &network.classes[class];
        if class.is_open() { self.open } else { class.population().min(self.all) }
    }
}

pub struct StationState {
    /// No more than can be busy at once.
    pub servers: i32,
    tiers: Vec<(Vec<Member>, Box<dyn Tier>)>,
    /// The counts of the customers that are blocked here, with their classes.
    pub blocked: Vec<(usize, Var)>,
    /// All but `blocked`.
    pub variables: Vec<Var>,
}

impl StationState {
    pub fn new(network: &Network, index: usize, room: Room, tag: &Tag, variables: &mut Variables) -> Result<Self> {
        let (station, first) = (&network.stations[index], variables.0.len());
        let servers = station.servers.map_or(room.all, |servers| servers.min(room.all));
        let site = Site { index, name: &station.name, span: station.span, servers, most: room.all };
        let mut member = |visitor: &&Visitor| {
            let (class, most) = (visitor.class, room.of_class(network, visitor.class));
            let name = match station.visitors.len() {
                1 => station.name.clone(),
                _ => format!("{}.{}", station.name, network.classes[class].name),
            };
            Member {
                class,
                phases: visitor.service.phases.clone(),
                count: variables.add(name.clone(), most),
                name,
                most,
            }
        };
        let levels: Vec<Vec<_>> =
            network.levels(station).iter().map(|level| level.iter().map(&mut member).collect()).collect();
        let is_anonymous = matches!(&station.visitors[..], [only]
            if only.service.is_exponential() && tag.journeys_at(index, only.class).next().is_none());
        let (counted_levels, order) = match station.discipline {
            _ if servers == room.all => (levels.len(), Order::NobodyWaits),
            // Among customers that are all alike, the order of service changes nothing.
            _ if is_anonymous => (1, Order::Fifo),
            Discipline::Fifo | Discipline::Priority => (levels.len(), Order::Fifo),
            Discipline::Lifo => (1, Order::Lifo),
            Discipline::Random => (1, Order::Random),
            Discipline::ProcessorSharing => (1, Order::Shared),
            // Nobody displaces the highest priority.
            Discipline::PriorityPreemptive => (1, Order::Fifo),
            Discipline::LifoPreemptive => (0, Order::Lifo),
        };
        let (counted, ranked) = levels.split_at(counted_levels.min(levels.len()));
        let mut tiers: Vec<(_, Box<dyn Tier>)> = Vec::new();
        if !counted.is_empty() {
            tiers.push((counted.concat(), Box::new(Counted::new(&site, counted, order, variables)?)));
        }
        for level in ranked {
            tiers.push((level.clone(), Box::new(Ranked::new(&site, level, order == Order::Lifo, variables)?)));
        }
        Ok(Self { servers, tiers, blocked: Vec::new(), variables: variables.since(first) })
    }

    /// The customers present of the classes that `counts` holds of, the blocked ones included.
    pub fn present(&self, step: &Step, counts: impl Fn(usize) -> bool) -> Expr {
        let members = self.tiers.iter().flat_map(|(members, _)| members).map(|member| (member.class, member.count));
        step.total(members.chain(self.blocked.iter().copied()).filter(|&(class, _)| counts(class)).map(|(_, var)| var))
    }

    /// The servers that no blocked customer holds.
    pub fn working_servers(&self, step: &Step) -> Expr {
        Expr::int(self.servers).minus(step.total(self.blocked.iter().map(|&(_, count)| count)))
    }

    fn setting<'a>(&self, step: &Step, tier: usize, tag: &'a Tag) -> Setting<'a> {
        let above = self.tiers[..tier].iter().flat_map(|(members, _)| members).map(|member| member.count);
        Setting { tag, servers: self.working_servers(step).minus(step.total(above)) }
    }

    pub fn services(&self, step: &Step, tag: &Tag) -> Vec<Service> {
        let tiers = self.tiers.iter().enumerate();
        let all = tiers.flat_map(|(index, (_, tier))| tier.services(step, &self.setting(step, index, tag)));
        all.filter(|service| service.finished.is_possible()).collect()
    }

    pub fn admit(&self, step: &mut Step, class: usize, is_tagged: bool, tag: &Tag) {
        for (index, (members, tier)) in self.tiers.iter().enumerate() {
            if members.iter().any(|member| member.class == class) {
                tier.admit(step, class, is_tagged, &self.setting(step, index, tag));
            }
        }
    }

    /// The ways to use a server that has just come free. The lower tiers take what is left without being told.
    pub fn refill(&self, step: Step, tag: &Tag) -> Vec<Step> {
        let setting = self.setting(&step, 0, tag);
        let mut steps = self.tiers[0].1.refill(step, &setting);
        steps.retain(Step::is_possible);
        steps
    }
}

fn classes_of(members: &[Member]) -> Vec<usize> {
    members.iter().map(|member| member.class).collect()
}

fn most_phases(members: &[Member]) -> usize {
    members.iter().map(|member| member.phases.len()).max().unwrap_or(1)
}
