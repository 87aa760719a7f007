//! Semi-Markov transitions as commands: one is chosen by weight, and the state is then held for its delay.

use std::collections::HashMap;

use sojourn_model::{
    Assignment, Binary, Branch, Command, Delay, Expr, Initial, Invariant, Model, Problem, Span, Type, Variable,
};

use super::chain::{Chain, Contender};
use super::file::Timing;

/// The transitions whose delays are written alike. Which of them fires can be left open until the delay is over.
struct Group<'t> {
    delay: &'t Delay<Expr>,
    members: Vec<&'t Contender<'t>>,
    /// Whether any stays.
    stays: Expr,
    /// Of those that stay.
    weight: Expr,
    span: Span,
}

impl Group<'_> {
    /// The weight times the mean delay.
    fn weighted_time(&self) -> Expr {
        Expr::binary(Binary::Multiply, self.weight.clone(), self.delay.mean(self.span), self.span)
    }
}

fn groups<'t>(delayed: &'t [Contender<'t>]) -> Vec<Group<'t>> {
    let (mut alike, mut places) = (Vec::<(_, Vec<_>)>::new(), HashMap::new());
    for contender in delayed {
        if let Timing::Delayed(delay, text) = &contender.transition.timing {
            let place = *places.entry(text.trim_matches(['{', '}']).trim()).or_insert(alike.len());
            alike.extend((place == alike.len()).then_some((delay, Vec::new())));
            alike[place].1.push(contender);
        }
    }
    let group = |(delay, members): (_, Vec<&'t Contender<'t>>)| Group {
        stays: Expr::any(members.iter().map(|member| member.stays.clone())),
        weight: Expr::sum(
            members.iter().map(|member| member.transition.amount.to_real().or_zero(member.stays.clone())),
        ),
        span: members[0].transition.span,
        delay,
        members,
    };
    alike.into_iter().map(group).collect()
}

/// `takes_time` holds where no immediate transition fires, and `has_race` where one with a rate stays.
pub fn add(
    model: &mut Model,
    chain: &mut Chain,
    delayed: &[Contender<'_>],
    takes_time: &Expr,
    has_race: &Expr,
    keeps_delays: bool,
) {
    let groups = groups(delayed);
    for group in &groups {
        let message = "this transition has a `\\sojourntimeLT`, so it cannot compete with one that has a `\\rate`";
        let applies = |stays: &Expr| takes_time.clone().and(stays.clone());
        for Contender { transition, stays, .. } in &group.members {
            let checks = [
                Invariant::new(!has_race.clone(), message, transition.span),
                Invariant::not_negative(&transition.amount, "a weight"),
            ];
            model.invariants.extend(checks.map(|check| check.given(applies(stays))));
        }
        model.invariants.extend(group.delay.requirements().into_iter().map(|check| check.given(applies(&group.stays))));
    }
    if keeps_delays {
        add_with_delays(model, chain, &groups, takes_time);
    } else {
        add_by_means(model, chain, &groups, takes_time);
    }
}

fn rate_of(member: &Contender<'_>, weighted_time: &Expr) -> Expr {
    let weight = &member.transition.amount;
    Expr::binary(Binary::Divide, weight.clone(), weighted_time.clone(), weight.span())
}

/// The rate of a transition is its probability over the state's mean holding time. Where that is 0, the state vanishes.
fn add_by_means(model: &mut Model, chain: &mut Chain, groups: &[Group<'_>], takes_time: &Expr) {
    let weighted_time = Expr::sum(groups.iter().map(|group| group.weighted_time().or_zero(group.stays.clone())));
    let is_instant = Expr::all(groups.iter().map(|group| (!group.stays.clone()).or(group.delay.is_instant())));
    for group in groups {
        for member in &group.members {
            chain.add_timed(model, member, member.command(member.stays.clone(), rate_of(member, &weighted_time)));
            if !group.delay.is_instant().is_always(false) {
                let guard = Expr::all([takes_time.clone(), member.stays.clone(), is_instant.clone()]);
                chain.add_immediate(model, member, member.command(guard, member.transition.amount.clone()));
            }
        }
    }
}

/// A variable that is not the user's.
struct Hidden {
    index: usize,
    value: Expr,
}

impl Hidden {
    fn new(model: &mut Model, name: &str, high: usize) -> Self {
        let index = model.variables.len();
        model.variables.push(Variable { name: format!("({name})"), ty: Type::Int, low: 0, high: high as i32 });
        model.hidden += 1;
        if let Initial::State(values) = &mut model.initial {
            values.push(0);
        }
        Self { index, value: Expr::variable(index, Type::Int, Span::default()) }
    }

    fn is(&self, value: i32) -> Expr {
        self.value.equals(&Expr::int(value))
    }

    fn set(&self, value: Expr) -> Assignment {
        Assignment { variable: self.index, value, span: Span::default() }
    }
}

/// What has happened since the last tangible state.
const NO_DELAY: i32 = 0;
const MOVED_AWAY: i32 = 1;
const MAY_BE_BACK: i32 = 2;

/// An immediate step on entering a state chooses its group. A jump that may have come back to the same state flips a
/// bit, so that it is no self-loop.
fn add_with_delays(model: &mut Model, chain: &mut Chain, groups: &[Group<'_>], takes_time: &Expr) {
    let span = Span::default();
    let (chosen, flip) = (Hidden::new(model, "chosen", groups.len()), Hidden::new(model, "flip", 1));
    let trail = Hidden::new(model, "trail", MAY_BE_BACK as usize);
    let either = |holds, yes, no| Expr::if_else(holds, Expr::int(yes), Expr::int(no), span);
    for branch in model.immediates.iter_mut().flat_map(|command| &mut command.branches) {
        branch.assignments.push(trail.set(either(trail.is(NO_DELAY), NO_DELAY, MAY_BE_BACK)));
    }
    let is_open = chosen.is(0).and(takes_time.clone());
    let flipped = either(trail.is(MAY_BE_BACK).and(flip.is(0)), 1, 0);
    let settle = |guard: Expr, weight: Expr, number: i32, span: Span| {
        let assignments =
            vec![chosen.set(Expr::int(number)), flip.set(flipped.clone()), trail.set(Expr::int(NO_DELAY))];
        Command { guard: is_open.clone().and(guard), branches: vec![Branch { rate: weight, assignments }], span }
    };
    let is_markov = !Expr::any(groups.iter().map(|group| group.stays.clone()));
    model.immediates.push(settle((!trail.is(NO_DELAY)).and(is_markov), Expr::real(1.0), 0, span));

    for (group, number) in groups.iter().zip(1..) {
        let (is_instant, weighted_time) = (group.delay.is_instant(), group.weighted_time());
        let holds = group.stays.clone().and(!is_instant.clone());
        model.immediates.push(settle(holds, group.weight.clone(), number, group.span));
        model.delays.push((chosen.is(number), group.delay.clone()));
        for member in &group.members {
            let keeps = |set: &Assignment| set.value.equals(&Expr::variable(set.variable, Type::Int, span));
            let is_back = Expr::all(member.transition.assignments.iter().map(keeps));
            let mut command =
                member.command(chosen.is(number).and(member.stays.clone()), rate_of(member, &weighted_time));
            let marks = [chosen.set(Expr::int(0)), trail.set(either(is_back, MAY_BE_BACK, MOVED_AWAY))];
            command.branches[0].assignments.extend(marks);
            chain.add_timed(model, member, command);
            if !is_instant.is_always(false) {
                let guard = Expr::all([is_open.clone(), member.stays.clone(), is_instant.clone()]);
                let mut command = member.command(guard, member.transition.amount.clone());
                command.branches[0].assignments.push(trail.set(Expr::int(MAY_BE_BACK)));
                chain.add_immediate(model, member, command);
            }
        }
    }
}

/// A state that is left after a delay of 0 vanishes, so a passage could not be seen to start or end there.
pub fn keep_ends_tangible(chain: &Chain, problem: &Problem) -> Vec<Invariant> {
    let ends = problem.passages.iter().flat_map(|one| [one.sources.as_ref(), Some(&one.targets), one.avoid.as_ref()]);
    let is_end = Expr::any(ends.flatten().cloned());
    let message = "this transition has a delay of 0 in a source, target or avoided state of the passage";
    let instant = chain.commands.iter().filter_map(|commands| commands.timed.and(commands.immediate));
    let invariants = instant
        .map(|index| &problem.model.immediates[index])
        .map(|command| Invariant::new(!is_end.clone(), message, command.span).given(command.guard.clone()));
    invariants.filter(|invariant| !invariant.holds.is_always(true)).collect()
}
