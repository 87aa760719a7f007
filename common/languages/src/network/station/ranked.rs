//! Customers that can be displaced. They stand in the order of their claims, and the servers work on the first ones.

use sojourn_model::{Binary, Diagnostic, Expr};

use super::{Member, Service, Setting, Site, Tier, classes_of, most_phases};
use crate::Result;
use crate::limits::MAX_NETWORK_NODES;
use crate::network::line::Line;
use crate::network::step::{Arithmetic, Step, Variables};
use crate::network::tag::Position;

/// About how many terms it takes to move up the customers of one variable of a line.
const TERMS_PER_WORD: usize = 32;

pub struct Ranked {
    station: usize,
    members: Vec<Member>,
    /// Whether an arrival goes to the front, and not to the back.
    newest_first: bool,
    /// How many can be in service at once.
    most_served: i32,
    classes: Line,
    phases: Line,
}

impl Ranked {
    pub(super) fn new(
        site: &Site<'_>,
        members: &[Member],
        newest_first: bool,
        variables: &mut Variables,
    ) -> Result<Self> {
        let (name, most) = (&members[0].name, site.most_of(members));
        let most_served = most.min(site.servers);
        // Unless arrivals push it back, a customer that has been served stays among the first.
        let begun = if newest_first { most } else { most_served };
        let classes = Line::new(&format!("{name}.line"), members.len(), most, site.span, variables)?;
        let phases = Line::new(&format!("{name}.phases"), most_phases(members), begun, site.span, variables)?;
        let kinds: usize = members.iter().map(|member| member.phases.len()).sum();
        if most_served as usize * kinds * (classes.words() + phases.words()) * TERMS_PER_WORD > MAX_NETWORK_NODES {
            let message = format!("`{}` has too many servers, classes and phases for preemption", site.name);
            return Err(Diagnostic::at(site.span, message));
        }
        Ok(Self { station: site.index, members: members.to_vec(), newest_first, most_served, classes, phases })
    }

    fn count(&self, step: &Step) -> Expr {
        step.total(self.members.iter().map(|member| member.count))
    }

    fn has_tag(&self, step: &Step, setting: &Setting<'_>) -> Expr {
        setting.tag.is_among(step, Position::Queued, self.station, &classes_of(&self.members))
    }

    fn service(&self, step: Step, place: i32, member: usize, phase: usize, is_tagged: bool) -> Service {
        let Member { class, count, ref phases, .. } = self.members[member];
        let (mut advanced, mut finished) = (step.clone(), step);
        self.phases.increment(&mut advanced, place);
        self.classes.remove(&mut finished, place);
        self.phases.remove(&mut finished, place);
        finished.add(count, -1);
        Service { class, phase: phases[phase], is_tagged, advanced, finished }
    }

    /// With one class and one phase, it only matters whether a customer is ahead of the tagged one.
    fn services_of_equals(&self, step: &Step, setting: &Setting<'_>) -> Vec<Service> {
        let (tag, has_tag) = (setting.tag, self.has_tag(step, setting));
        let served = self.count(step).with(Binary::Min, setting.servers.clone());
        let group = |condition: Expr, customers: Expr| {
            let step = step.given(condition.and(customers.clone().above_zero()));
            self.service(if self.most_served == 1 { step } else { step.weighted(customers) }, 0, 0, 0, false)
        };
        let place = step.get(tag.place);
        let mut ahead = group(has_tag.clone(), place.clone().with(Binary::Min, served.clone()));
        ahead.finished.add(tag.place, -1);
        let behind = group(has_tag.clone(), served.clone().minus(place.clone()).minus(Expr::int(1)));
        let tagged = step.given(has_tag.clone().and(place.below(served.clone())));
        let mut tagged = self.service(tagged, 0, 0, 0, true);
        tagged.finished.clear(&[tag.place]);
        vec![group(!has_tag, served), ahead, behind, tagged]
    }
}

impl Tier for Ranked {
    fn services(&self, step: &Step, setting: &Setting<'_>) -> Vec<Service> {
        if self.members.len() == 1 && most_phases(&self.members) == 1 {
            return self.services_of_equals(step, setting);
        }
        let (tag, has_tag, mut services) = (setting.tag, self.has_tag(step, setting), Vec::new());
        for place in 0..self.most_served {
            let is_served = [self.count(step), setting.servers.clone()].map(|limit| Expr::int(place).below(limit));
            let served = step.given(Expr::all(is_served));
            let is_tag = has_tag.clone().and(step.get(tag.place).is(place));
            let is_tag_behind = has_tag.clone().and(Expr::int(place).below(step.get(tag.place)));
            for (index, member) in self.members.iter().enumerate() {
                let served = served.given(self.classes.get(step, place).is(index as i32));
                for phase in 0..member.phases.len() {
                    let served = served.given(self.phases.get(step, place).is(phase as i32));
                    let mut other = self.service(served.given(!is_tag.clone()), place, index, phase, false);
                    other.finished.when(is_tag_behind.clone(), |step| step.add(tag.place, -1));
                    let mut tagged = self.service(served.given(is_tag.clone()), place, index, phase, true);
                    tagged.finished.clear(&[tag.place]);
                    services.extend([other, tagged]);
                }
            }
        }
        services
    }

    fn admit(&self, step: &mut Step, class: usize, is_tagged: bool, setting: &Setting<'_>) {
        let (tag, member) = (setting.tag, self.members.iter().take_while(|member| member.class != class).count());
        let ahead = if self.newest_first { Expr::int(0) } else { self.count(step) };
        if self.newest_first {
            self.classes.push_front(step, member);
            self.phases.push_front(step, 0);
            step.when(self.has_tag(step, setting), |step| step.add(tag.place, 1));
        } else {
            self.classes.push_back(step, ahead.clone(), member);
        }
        if is_tagged {
            tag.set(step, Position::Queued(self.station));
            step.set(tag.place, ahead);
        }
        step.add(self.members[member].count, 1);
    }

    fn refill(&self, step: Step, _: &Setting<'_>) -> Vec<Step> {
        vec![step]
    }
}
