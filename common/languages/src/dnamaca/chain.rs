//! Transitions to commands: which of them stay in a state, after immediate ones and priorities have had their say.

use sojourn_model::{Branch, Command, Counted, Expr, Invariant, Model, Type, by_priority};

use super::file::{Timing, Transition};
use super::semi_markov;

/// The commands that a transition has become. One whose delay can be 0 has both.
#[derive(Clone, Copy, Default)]
pub struct Commands {
    pub timed: Option<usize>,
    pub immediate: Option<usize>,
}

/// A transition with its index, and where it stays.
pub struct Contender<'t> {
    pub index: usize,
    pub transition: &'t Transition<'t>,
    pub stays: Expr,
}

pub struct Chain {
    /// For each transition.
    pub commands: Vec<Commands>,
}

impl Contender<'_> {
    pub fn command(&self, guard: Expr, rate: Expr) -> Command {
        let branches = vec![Branch { rate, assignments: self.transition.assignments.clone() }];
        Command { guard, branches, span: self.transition.span }
    }

    fn plain_command(&self) -> Command {
        self.command(self.stays.clone(), self.transition.amount.clone())
    }
}

impl Chain {
    /// Adds the commands to `model`. Unless it `keeps_delays`, a semi-Markov model becomes the Markov chain with the
    /// same long run.
    pub fn build(model: &mut Model, transitions: &[Transition<'_>], keeps_delays: bool) -> Self {
        let mut chain = Chain { commands: vec![Commands::default(); transitions.len()] };
        let (immediate, timed): (Vec<_>, Vec<_>) =
            transitions.iter().enumerate().partition(|(_, transition)| matches!(transition.timing, Timing::Immediate));
        let takes_time = !Expr::any(immediate.iter().map(|(_, transition)| is_live(transition)));
        for contender in contenders(model, &immediate, &Expr::boolean(true)) {
            chain.add_immediate(model, &contender, contender.plain_command());
        }
        let (racing, delayed): (Vec<_>, Vec<_>) = (contenders(model, &timed, &takes_time).into_iter())
            .partition(|contender| matches!(contender.transition.timing, Timing::Exponential));
        for contender in &racing {
            chain.add_timed(model, contender, contender.plain_command());
        }
        if !delayed.is_empty() {
            let has_race = Expr::any(racing.iter().map(|contender| contender.stays.clone()));
            semi_markov::add(model, &mut chain, &delayed, &takes_time, &has_race, keeps_delays);
        }
        model.invariants.retain(|invariant| !invariant.holds.is_always(true));
        model.fire_commands_alone();
        chain
    }

    pub fn add_timed(&mut self, model: &mut Model, contender: &Contender<'_>, command: Command) {
        self.commands[contender.index].timed = Some(model.commands.len());
        model.commands.push(command);
    }

    pub fn add_immediate(&mut self, model: &mut Model, contender: &Contender<'_>, command: Command) {
        self.commands[contender.index].immediate = Some(model.immediates.len());
        model.immediates.push(command);
    }

    pub fn counted(&self, transitions: &[usize], before: Expr, after: Expr) -> Counted {
        let commands = || transitions.iter().map(|&transition| self.commands[transition]);
        let timed = commands().filter_map(|commands| commands.timed).collect();
        Counted { timed, immediate: commands().filter_map(|commands| commands.immediate).collect(), before, after }
    }
}

fn is_live(transition: &Transition<'_>) -> Expr {
    transition.condition.clone().and(transition.amount.is_not_zero())
}

/// Settles the priorities among `rivals`, which compete in the states that meet `compete`.
fn contenders<'t>(model: &mut Model, rivals: &[(usize, &'t Transition<'t>)], compete: &Expr) -> Vec<Contender<'t>> {
    let bids: Vec<_> = rivals.iter().map(|(_, rival)| (is_live(rival), rival.priority.clone())).collect();
    for (is_live, priority) in bids.iter().filter(|(_, priority)| priority.ty() == Type::Real) {
        let finite = Invariant::between(priority, Expr::real(f64::MIN), f64::MAX, "a priority must be finite".into());
        model.invariants.push(finite.given(compete.clone().and(is_live.clone())));
    }
    let stays = by_priority(&bids);
    rivals.iter().zip(stays).map(|(&(index, transition), stays)| Contender { index, transition, stays }).collect()
}
