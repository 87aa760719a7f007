//! Conditions that every reachable state has to meet.

use crate::{Binary, Diagnostic, Expr, Interval, Span};

/// What probabilities may add up to.
pub(crate) const PROBABILITY_SUM: Interval = Interval::new(1.0 - 1e-12, 1.0 + 1e-12);

#[derive(Clone, Debug)]
pub struct Invariant {
    pub holds: Expr,
    /// What is wrong in a state where it does not hold.
    pub message: String,
    /// The number to show with the message.
    pub culprit: Option<Expr>,
    pub span: Span,
}

impl Invariant {
    pub fn new(holds: Expr, message: impl Into<String>, span: Span) -> Self {
        Self { holds, message: message.into(), culprit: None, span }
    }

    /// That `value` is from `low` to `high`, and so not NaN.
    pub fn between(value: &Expr, low: Expr, high: f64, message: String) -> Self {
        let span = value.span();
        let ordered = |a, b| Expr::binary(Binary::LessOrEqual, a, b, span);
        let holds = ordered(low, value.clone()).and(ordered(value.clone(), Expr::real(high)));
        Self { holds, message, culprit: Some(value.clone()), span }
    }

    /// `what` names `value`, as in "a weight".
    pub fn not_negative(value: &Expr, what: &str) -> Self {
        Self::between(value, Expr::real(0.0), f64::MAX, format!("{what} must be finite and not negative"))
    }

    pub(crate) fn weights_sum_to_one(sum: &Expr, span: Span) -> Self {
        let message = "the weights of a mixture must sum to 1".into();
        Self { span, ..Self::between(sum, Expr::real(PROBABILITY_SUM.low), PROBABILITY_SUM.high, message) }
    }

    /// The same, but only in the states that meet `condition`.
    pub fn given(self, condition: Expr) -> Self {
        Self { holds: (!condition).or(self.holds), ..self }
    }

    pub fn check(&self, values: &[i32]) -> Result<(), Diagnostic> {
        if self.holds.evaluate(values, &[])? != 0.0 {
            return Ok(());
        }
        let message = match &self.culprit {
            Some(culprit) => format!("{}, not {}", self.message, culprit.evaluate(values, &[])?),
            None => self.message.clone(),
        };
        Err(Diagnostic::at(self.span, message))
    }
}
