//! Explains the fault in a state. The compiled plan only knows that there is one.

use crate::invariant::PROBABILITY_SUM;
use crate::{Branch, ChainKind, Command, Composition, Diagnostic, Expr, Interval, Model, Outgrown};

type Checked = Result<(), Diagnostic>;

struct State<'a> {
    model: &'a Model,
    values: &'a [i32],
}

/// The first fault in an invariant, else in a guard or a rate, else in an update.
pub(super) fn first_fault(model: &Model, values: &[i32]) -> Option<Diagnostic> {
    let state = State { model, values };
    let actions = || model.actions.iter().map(|action| &action.composition);
    let unblocked = |command: &Command| state.value(&command.guard) != Ok(0.0);
    let fires = |command: &Command| unblocked(command) && state.firing(command).next().is_some();
    let check_updates = |command: &Command| state.firing(command).try_for_each(|branch| state.check_update(branch));
    (model.invariants.iter().try_for_each(|invariant| invariant.check(values)))
        .and_then(|()| {
            actions().try_for_each(|action| state.check(action, &unblocked, &|command| state.check_rates(command)))
        })
        .and_then(|()| actions().try_for_each(|action| state.check(action, &fires, &check_updates)))
        .err()
}

impl State<'_> {
    fn value(&self, expr: &Expr) -> Result<f64, Diagnostic> {
        expr.evaluate(self.values, &[])
    }

    fn firing<'a>(&self, command: &'a Command) -> impl Iterator<Item = &'a Branch> {
        command.branches.iter().filter(|branch| self.value(&branch.rate) != Ok(0.0))
    }

    fn has_combination(&self, composition: &Composition, ready: &dyn Fn(&Command) -> bool) -> bool {
        match composition {
            Composition::Command(index) => ready(&self.model.commands[*index]),
            Composition::Any(parts) => parts.iter().any(|part| self.has_combination(part, ready)),
            Composition::All(parts) => parts.iter().all(|part| self.has_combination(part, ready)),
        }
    }

    /// Checks each command that is in a combination of `ready` ones.
    fn check(
        &self,
        composition: &Composition,
        ready: &dyn Fn(&Command) -> bool,
        check: &dyn Fn(&Command) -> Checked,
    ) -> Checked {
        match composition {
            _ if !self.has_combination(composition, ready) => Ok(()),
            Composition::Command(index) => check(&self.model.commands[*index]),
            Composition::Any(parts) | Composition::All(parts) => {
                parts.iter().try_for_each(|part| self.check(part, ready, check))
            }
        }
    }

    fn check_rates(&self, command: &Command) -> Checked {
        self.value(&command.guard)?;
        for branch in &command.branches {
            let rate = self.value(&branch.rate)?;
            if !Interval::NOT_NEGATIVE.contains(rate) {
                let noun = rate_noun(self.model, self.values);
                let message = format!("this {noun} is {rate:?}, but a {noun} must be finite and not negative");
                return Err(Diagnostic::at(branch.rate.span(), message));
            }
        }
        if self.model.kind == ChainKind::Discrete {
            let sum = self.value(&command.total_rate())?;
            if !PROBABILITY_SUM.contains(sum) {
                let message = format!("the probabilities of this command sum to {sum:?}, but must sum to 1");
                return Err(Diagnostic::at(command.span, message));
            }
        }
        Ok(())
    }

    fn check_update(&self, branch: &Branch) -> Checked {
        for assignment in &branch.assignments {
            let (variable, value) = (&self.model.variables[assignment.variable], self.value(&assignment.value)?);
            let (name, range) = (&variable.name, (variable.low, variable.high));
            let holds = |(low, high)| Interval::of_ints(low, high).contains(value);
            if !holds(range) {
                let limits = self.model.limits.get(&assignment.variable).copied().filter(|&limits| !holds(limits));
                let (low, high) = limits.unwrap_or(range);
                let message = format!("this update sets {name} to {value}, which is outside its range [{low}..{high}]");
                let is_guessed = limits.is_none() && self.model.limits.contains_key(&assignment.variable);
                let outgrown = is_guessed.then_some(Outgrown { variable: assignment.variable, value: value as i32 });
                return Err(Diagnostic { outgrown, ..Diagnostic::at(assignment.span, message) });
            }
        }
        Ok(())
    }
}

/// What the user calls the rates out of a state.
pub(super) fn rate_noun(model: &Model, values: &[i32]) -> &'static str {
    match model.kind {
        ChainKind::Discrete => "probability",
        ChainKind::Continuous if model.is_vanishing().evaluate(values, &[]) == Ok(0.0) => "rate",
        ChainKind::Continuous => "weight",
    }
}
