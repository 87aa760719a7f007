//! Customers that nobody displaces: those in service are counted by class and phase, and the others wait.

use std::ops::Range;

use sojourn_model::{Binary, Expr};

use super::{Member, Service, Setting, Site, Tier, classes_of, most_phases};
use crate::Result;
use crate::network::line::Line;
use crate::network::step::{Arithmetic, Step, Var, Variables, total};
use crate::network::tag::Position;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Order {
    NobodyWaits,
    /// All are in service, and share the servers.
    Shared,
    Fifo,
    Lifo,
    Random,
}

enum Phases {
    /// That of the only customer in service.
    Lone(Var),
    /// For each member, how many are in each phase. The first has no variable, and takes the rest.
    Many(Vec<Vec<Var>>),
}

/// The members of one priority, and the order in which they wait.
struct Level {
    members: Range<usize>,
    line: Line,
}

pub struct Counted {
    station: usize,
    order: Order,
    members: Vec<Member>,
    /// How many of each member are in service, where that does not follow from the counts.
    serving: Vec<Var>,
    phases: Phases,
    levels: Vec<Level>,
}

impl Order {
    fn serves_all(self) -> bool {
        matches!(self, Self::NobodyWaits | Self::Shared)
    }
}

impl Counted {
    pub(super) fn new(
        site: &Site<'_>,
        levels: &[Vec<Member>],
        order: Order,
        variables: &mut Variables,
    ) -> Result<Self> {
        let members = levels.concat();
        let in_service = if order.serves_all() { site.most } else { site.servers };
        let is_stored = members.len() > 1 && !order.serves_all();
        let serving = members.iter().map(|member| {
            variables.add(format!("{}.serving", member.name), if is_stored { member.most.min(in_service) } else { 0 })
        });
        let serving = serving.collect();
        let phases = if in_service == 1 {
            Phases::Lone(variables.add(format!("{}.phase", site.name), most_phases(&members) as i32 - 1))
        } else {
            let mut count = |member: &Member, phase: usize| {
                let most = if phase == 0 { 0 } else { member.most.min(in_service) };
                variables.add(format!("{}.in_phase_{}", member.name, phase + 1), most)
            };
            let counts = |member: &Member| (0..member.phases.len()).map(|phase| count(member, phase)).collect();
            Phases::Many(members.iter().map(counts).collect())
        };
        let (mut lines, mut first) = (Vec::new(), 0);
        for level in levels {
            let symbols = if matches!(order, Order::Fifo | Order::Lifo) { level.len() } else { 1 };
            let places = site.most_of(level);
            let line = Line::new(&format!("{}.line", level[0].name), symbols, places, site.span, variables)?;
            lines.push(Level { members: first..first + level.len(), line });
            first += level.len();
        }
        Ok(Self { station: site.index, order, members, serving, phases, levels: lines })
    }

    fn count(&self, step: &Step) -> Expr {
        step.total(self.members.iter().map(|member| member.count))
    }

    fn in_service(&self, step: &Step, member: usize, servers: Expr) -> Expr {
        let count = step.get(self.members[member].count);
        match self.members.len() {
            _ if self.order.serves_all() => count,
            1 => count.with(Binary::Min, servers),
            _ => step.get(self.serving[member]),
        }
    }

    /// `servers` are those that are in use if anybody waits.
    fn waiting(&self, step: &Step, members: Range<usize>, servers: &Expr) -> Expr {
        let of = |member: usize| {
            let served = if self.members.len() == 1 { servers.clone() } else { step.get(self.serving[member]) };
            step.get(self.members[member].count).minus(served)
        };
        total(members.map(of))
    }

    fn is_tag_queued(&self, step: &Step, members: Range<usize>, setting: &Setting<'_>) -> Expr {
        setting.tag.is_among(step, Position::Queued, self.station, &classes_of(&self.members[members]))
    }

    /// How many servers are at work on `customers` of those in service.
    fn effort(&self, step: &Step, customers: Expr, setting: &Setting<'_>) -> Step {
        if self.order != Order::Shared {
            return step.weighted(customers);
        }
        let busy = self.count(step).with(Binary::Min, setting.servers.clone());
        let share = customers.times(busy).with(Binary::Divide, self.count(step));
        step.given(setting.servers.clone().above_zero()).weighted(share)
    }

    /// The step while any but the tagged customer are served in a phase. `is_tag` says whether that one is too.
    fn others(&self, step: &Step, member: usize, phase: usize, is_tag: Expr, setting: &Setting<'_>) -> Step {
        let served = self.in_service(step, member, setting.servers.clone());
        match &self.phases {
            Phases::Lone(var) => step.given(served.above_zero().and(!is_tag)).given_value(*var, phase as i32),
            Phases::Many(counts) => {
                let counts = &counts[member];
                let all = if phase == 0 { served.minus(step.total(counts.clone())) } else { step.get(counts[phase]) };
                let others = all.minus(is_tag.counted());
                self.effort(&step.given(others.clone().above_zero()), others, setting)
            }
        }
    }

    fn service(&self, step: Step, member: usize, phase: usize, is_tagged: bool, setting: &Setting<'_>) -> Service {
        let (mut advanced, mut finished) = (step.clone(), step);
        match &self.phases {
            Phases::Lone(var) => {
                advanced.set(*var, Expr::int(phase as i32 + 1));
                finished.clear(&[*var]);
            }
            Phases::Many(counts) => {
                advanced.add(counts[member][phase], -1);
                advanced.add(counts[member].get(phase + 1).copied().unwrap_or_default(), 1);
                finished.add(counts[member][phase], -1);
            }
        }
        if is_tagged {
            advanced.add(setting.tag.phase, 1);
            finished.clear(&[setting.tag.phase]);
        }
        let Member { class, count, ref phases, .. } = self.members[member];
        finished.add(self.serving[member], -1);
        finished.add(count, -1);
        Service { class, phase: phases[phase], is_tagged, advanced, finished }
    }

    fn start_next_in_line(&self, step: &mut Step, busy: &Expr, setting: &Setting<'_>) {
        let (tag, before) = (setting.tag, step.clone());
        let mut is_free = Expr::boolean(true);
        for Level { members, line } in &self.levels {
            let is_waiting = self.waiting(&before, members.clone(), busy).above_zero();
            step.when(is_free.clone().and(is_waiting.clone()), |step| {
                for (symbol, &serving) in (0..).zip(&self.serving[members.clone()]) {
                    step.set(serving, step.get(serving).plus(line.get(step, 0).is(symbol).counted()));
                }
                line.remove(step, 0);
            });
            let moves = is_free.clone().and(self.is_tag_queued(&before, members.clone(), setting));
            let is_first = before.get(tag.place).is(0);
            step.when(moves.clone().and(is_first.clone()), |step| tag.set(step, Position::Served(self.station)));
            step.when(moves.and(!is_first), |step| step.add(tag.place, -1));
            is_free = is_free.and(!is_waiting);
        }
    }

    fn start_any(&self, step: &Step, busy: &Expr, setting: &Setting<'_>) -> Vec<Step> {
        let waiting = self.waiting(step, 0..self.members.len(), busy);
        let picked = |member: usize, condition: Expr, customers: Expr| {
            let mut step = step.given(condition).weighted(customers.with(Binary::Divide, waiting.clone()));
            step.add(self.serving[member], 1);
            step
        };
        let mut steps = vec![step.given(!waiting.clone().above_zero())];
        for member in 0..self.members.len() {
            let is_tag = self.is_tag_queued(step, member..member + 1, setting);
            let others = self.waiting(step, member..member + 1, busy).minus(is_tag.clone().counted());
            let mut tagged = picked(member, is_tag, Expr::int(1));
            setting.tag.set(&mut tagged, Position::Served(self.station));
            steps.extend([picked(member, others.clone().above_zero(), others), tagged]);
        }
        steps
    }
}

impl Tier for Counted {
    fn services(&self, step: &Step, setting: &Setting<'_>) -> Vec<Service> {
        let (tag, mut services) = (setting.tag, Vec::new());
        for (index, member) in self.members.iter().enumerate() {
            let is_served = tag.is_among(step, Position::Served, self.station, &[member.class]);
            let served = tag.given(step, Position::Served(self.station));
            let served = served.given(tag.is_among(&served, Position::Served, self.station, &[member.class]));
            for phase in 0..member.phases.len() {
                let is_tag = is_served.clone().and(step.get(tag.phase).is(phase as i32));
                let tagged = self.effort(&served.given_value(tag.phase, phase as i32), Expr::int(1), setting);
                services.push(self.service(
                    self.others(step, index, phase, is_tag, setting),
                    index,
                    phase,
                    false,
                    setting,
                ));
                services.push(self.service(tagged, index, phase, true, setting));
            }
        }
        services
    }

    fn admit(&self, step: &mut Step, class: usize, is_tagged: bool, setting: &Setting<'_>) {
        let tag = setting.tag;
        let member = self.members.iter().take_while(|member| member.class != class).count();
        let level = &self.levels[self.levels.iter().take_while(|level| level.members.end <= member).count()];
        let symbol = member - level.members.start;
        let is_served = Expr::boolean(self.order.serves_all()).or(self.count(step).below(setting.servers.clone()));
        let ahead = self.waiting(step, level.members.clone(), &setting.servers);
        if is_tagged {
            tag.set(step, Position::Served(self.station));
        }
        step.when(is_served.clone(), |step| step.add(self.serving[member], 1));
        step.when(!is_served, |step| {
            if self.order == Order::Lifo {
                level.line.push_front(step, symbol);
                step.when(self.is_tag_queued(step, level.members.clone(), setting), |step| step.add(tag.place, 1));
            } else {
                level.line.push_back(step, ahead.clone(), symbol);
            }
            if is_tagged {
                tag.set(step, Position::Queued(self.station));
                step.set(tag.place, if self.order == Order::Fifo { ahead } else { Expr::int(0) });
            }
        });
        step.add(self.members[member].count, 1);
    }

    fn refill(&self, mut step: Step, setting: &Setting<'_>) -> Vec<Step> {
        let busy = setting.servers.clone().minus(Expr::int(1));
        let is_choice = self.members.len() > 1 || !self.is_tag_queued(&step, 0..1, setting).is_always(false);
        match self.order {
            Order::Random if is_choice => return self.start_any(&step, &busy, setting),
            Order::Fifo | Order::Lifo => self.start_next_in_line(&mut step, &busy, setting),
            _ => {}
        }
        vec![step]
    }
}
