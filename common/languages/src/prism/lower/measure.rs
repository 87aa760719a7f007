//! `P`, `S` and `R`.

use sojourn_model::{Binary, ChainKind, Composition, Diagnostic, Expr, OperatorKind, Span, Type, Unary, Value, Window};

use super::arithmetic::apply;
use super::{Wanted, not, within_depth};
use crate::Result;
use crate::prism::scope::Scope;
use crate::prism::syntax::{Bound, Earned, Form, Measure, Modality, Quantity, Temporal, Term};
use crate::suggest::with_nearest;

impl<'a> Scope<'a> {
    pub(super) fn measure(&mut self, measure: &Measure<'a>, span: Span) -> Result<Expr> {
        let value = match &measure.quantity {
            Quantity::Probability(path) => self.probability(path, span)?,
            Quantity::LongRun(condition) => {
                let kind = OperatorKind::LongRun(self.typed(condition, Wanted::Bool)?);
                self.operator(kind, Type::Real, span)
            }
            Quantity::Reward(structure, earned) => {
                let structure = self.reward_structure(structure.as_ref(), span)?;
                let kind = self.reward(structure, earned)?;
                self.operator(kind, Type::Real, span)
            }
        };
        let Some((relation, term)) = &measure.threshold else { return Ok(value) };
        let threshold = self.constant(term, Wanted::Number)?;
        let (greatest, rule) = match measure.quantity {
            Quantity::Reward(..) => (f64::INFINITY, "a bound on a reward cannot be negative"),
            _ => (1.0, "a bound on a probability must be between 0 and 1"),
        };
        if !(0.0..=greatest).contains(&threshold) {
            return Err(Diagnostic::at(term.span, format!("this is {threshold}, but {rule}")));
        }
        Ok(apply(*relation, value, Expr::constant(Value::Real(threshold), term.span), span))
    }

    fn probability(&mut self, path: &Term<'a>, span: Span) -> Result<Expr> {
        let (mut inner, mut negated) = (path, false);
        while let Form::Not(operand) = &inner.form {
            (inner, negated) = (operand, !negated);
        }
        let Form::Temporal(temporal) = &inner.form else {
            return Ok(Expr::unary(Unary::ToReal, self.typed(path, Wanted::Bool)?, span));
        };
        let kind = self.path(temporal, negated, span)?;
        Ok(self.operator(kind, Type::Real, span))
    }

    fn path(&mut self, temporal: &Temporal<'a>, negated: bool, span: Span) -> Result<OperatorKind> {
        let left = match &temporal.modality {
            Modality::Until(left) | Modality::WeakUntil(left) | Modality::Release(left) => {
                self.typed(left, Wanted::Bool)?
            }
            _ => Expr::constant(Value::Bool(true), span),
        };
        let window = self.window(temporal.bound.as_ref())?;
        let right = self.typed(&temporal.operand, Wanted::Bool)?;
        let not_right = not(right.clone(), span);
        let (hold, goal, negated) = match temporal.modality {
            Modality::Next => {
                return Ok(OperatorKind::Next(within_depth(if negated { not_right } else { right }, span)?));
            }
            Modality::Eventually | Modality::Until(_) => (left, right, negated),
            Modality::Always => (left, not_right, !negated),
            Modality::Release(_) => (not(left, span), not_right, !negated),
            Modality::WeakUntil(_) => {
                let without_right = |left| Expr::binary(Binary::And, left, not_right.clone(), span);
                (without_right(left.clone()), without_right(not(left, span)), !negated)
            }
        };
        Ok(OperatorKind::Until { hold: within_depth(hold, span)?, goal: within_depth(goal, span)?, window, negated })
    }

    fn window(&mut self, bound: Option<&Bound<'a>>) -> Result<Window> {
        let is_discrete = self.model.kind == ChainKind::Discrete;
        let step = |strict: &bool| f64::from(*strict && is_discrete);
        let empty = |span| Err(Diagnostic::at(span, "no time lies within this bound"));
        let (from, to) = match bound {
            None => (0.0, f64::INFINITY),
            Some(Bound::Upper { time, strict }) => match self.time(time)? {
                0.0 if *strict => return empty(time.span),
                to => (0.0, to - step(strict)),
            },
            Some(Bound::Lower { time, strict }) => (self.finite_time(time)? + step(strict), f64::INFINITY),
            Some(Bound::Exactly(time)) => self.finite_time(time).map(|time| (time, time))?,
            Some(Bound::Between(first, last)) => match (self.finite_time(first)?, self.time(last)?) {
                (from, to) if from > to => return empty(first.span.to(last.span)),
                ends => ends,
            },
        };
        Ok(Window { from, to })
    }

    fn time(&mut self, term: &Term<'a>) -> Result<f64> {
        let time = self.constant(term, Wanted::Number)?;
        if time < 0.0 || time.is_nan() {
            return Err(Diagnostic::at(term.span, format!("this is {time}, but a time must be 0 or more")));
        }
        if self.model.kind == ChainKind::Discrete && self.lower(term)?.ty() != Type::Int {
            return Err(Diagnostic::at(term.span, "a DTMC counts time in steps, so this must be an int"));
        }
        Ok(time)
    }

    fn finite_time(&mut self, term: &Term<'a>) -> Result<f64> {
        let time = self.time(term)?;
        if time.is_finite() { Ok(time) } else { Err(Diagnostic::at(term.span, "this time must be finite")) }
    }

    fn reward_structure(&mut self, choice: Option<&Term<'a>>, span: Span) -> Result<usize> {
        let count = self.rewards.len();
        match choice {
            _ if count == 0 => Err(Diagnostic::at(span, "the model has no reward structure")),
            None => Ok(0),
            Some(Term { form: Form::Quoted(name), span }) => {
                self.rewards.iter().position(|structure| structure.name == Some(name)).ok_or_else(|| {
                    let fault = Diagnostic::at(*span, format!("unknown reward structure \"{name}\""));
                    with_nearest(fault, name, self.rewards.iter().filter_map(|structure| structure.name))
                })
            }
            Some(term) => match self.constant(term, Wanted::Int)? {
                number if (1.0..=count as f64).contains(&number) => Ok(number as usize - 1),
                number => Err(Diagnostic::at(term.span, format!("there is no reward structure {number}"))
                    .note(format!("they are numbered from 1, and the model has {count}"))),
            },
        }
    }

    fn reward(&mut self, structure: usize, earned: &Earned<'a>) -> Result<OperatorKind> {
        Ok(match earned {
            Earned::LongRun => OperatorKind::LongRun(self.reward_rate(structure)?),
            Earned::Instant(time) => {
                self.grow(self.rewards[structure].reward.states.len(), time.span)?;
                let reward = within_depth(self.rewards[structure].reward.of_state(), time.span)?;
                OperatorKind::Instant { reward, time: self.finite_time(time)? }
            }
            Earned::Cumulative(time) => {
                let horizon = time.as_ref().map_or(Ok(f64::INFINITY), |time| self.time(time))?;
                OperatorKind::Cumulative { rate: self.reward_rate(structure)?, horizon }
            }
            Earned::Along(path) => {
                let goal = self.typed(goal_of(path)?, Wanted::Bool)?;
                OperatorKind::Reach { rate: self.reward_rate(structure)?, goal }
            }
        })
    }

    pub fn reward_rate(&mut self, index: usize) -> Result<Expr> {
        let structure = &self.rewards[index];
        if let Some(rate) = &structure.rate {
            return Ok(rate.clone());
        }
        let span = structure.span;
        let mut actions: Vec<_> = structure.reward.transitions.iter().map(|(action, _)| *action).collect();
        actions.sort_unstable();
        actions.dedup();
        let commands_read = match self.model.kind {
            ChainKind::Discrete if !actions.is_empty() => self.model.commands.len(),
            _ => actions.iter().map(|&action| command_count(&self.model.actions[action].composition)).sum(),
        };
        self.grow(commands_read, span)?;
        let rate = within_depth(self.model.reward_rate(&self.rewards[index].reward), span)?;
        Ok(self.rewards[index].rate.insert(rate).clone())
    }
}

fn command_count(composition: &Composition) -> usize {
    match composition {
        Composition::Command(_) => 1,
        Composition::Any(parts) | Composition::All(parts) => parts.iter().map(command_count).sum(),
    }
}

/// The operand of an unbounded `F`, the only path formula that a reward can be earned along.
fn goal_of<'t, 'a>(path: &'t Term<'a>) -> Result<&'t Term<'a>> {
    if let Form::Temporal(temporal) = &path.form
        && let Temporal { modality: Modality::Eventually, bound: None, operand } = &**temporal
    {
        return Ok(operand);
    }
    Err(Diagnostic::at(path.span, "`R` takes `S`, `I=t`, `C<=t`, `C`, or `F` without a time bound")
        .note("rewards along other LTL formulas are not supported"))
}
