//! The Laplace transforms of `\sojourntimeLT`, read as the delays that they stand for.

use sojourn_model::{Binary, Delay, Diagnostic, Expr, Span, Type, Value};

use super::arithmetic::number;
use crate::Result;
use crate::exprs::{placed, within_depth, wrong_count};
use crate::limits::MAX_DELAY_PARTS;

pub const FUNCTIONS: [&str; 5] = ["expLT", "erlangLT", "gammaLT", "uniformLT", "detLT"];

/// What an expression comes to.
pub enum Operand {
    Number(Expr),
    Transform(Transform),
}

/// A sum of the transforms of delays, each times a weight.
pub struct Transform {
    terms: Vec<(Expr, Delay<Expr>)>,
    /// How many plain delays are in it.
    parts: usize,
    span: Span,
}

impl Operand {
    pub fn number(self) -> Result<Expr> {
        match self {
            Self::Number(value) => Ok(value),
            Self::Transform(transform) => Err(misused(transform.span)),
        }
    }

    /// A number is the transform of no delay, times that number.
    pub fn transform(self) -> Transform {
        match self {
            Self::Transform(transform) => transform,
            Self::Number(weight) => Transform {
                span: weight.span(),
                terms: vec![(weight.to_real(), Delay::Fixed(Expr::real(0.0)))],
                parts: 1,
            },
        }
    }
}

fn misused(span: Span) -> Diagnostic {
    Diagnostic::at(span, "a transform cannot be used in this way")
        .note("`\\sojourntimeLT` returns one; they can be added, multiplied, weighted and chosen by `?:`")
}

impl Transform {
    /// `name` is one of the [`FUNCTIONS`], and `arguments` are those before the `s`.
    pub fn call(name: &str, arguments: Vec<Expr>, span: Span) -> Result<Self> {
        let arguments: Vec<_> = arguments.into_iter().map(number).collect();
        let delay = match (name, arguments.as_slice()) {
            ("expLT", [rate]) => Delay::Gamma { rate: rate.clone(), shape: Expr::int(1) },
            ("erlangLT", [_, stages]) if !is_whole(stages) => {
                return Err(Diagnostic::at(stages.span(), "the number of stages must be an integer")
                    .note("`gammaLT` takes any shape"));
            }
            ("erlangLT" | "gammaLT", [rate, shape]) => Delay::Gamma { rate: rate.clone(), shape: shape.clone() },
            ("uniformLT", [low, high]) => Delay::Uniform { low: low.clone(), high: high.clone() },
            ("detLT", [time]) => Delay::Fixed(time.clone()),
            _ => {
                let wanted = if matches!(name, "expLT" | "detLT") { 2 } else { 3 };
                return Err(wrong_count(name, wanted, arguments.len() + 1, span));
            }
        };
        Ok(Self { terms: vec![(Expr::constant(Value::Real(1.0), span), delay)], parts: 1, span })
    }

    /// At least one side is a transform.
    pub fn infix(sign: &str, left: Operand, right: Operand, span: Span) -> Result<Self> {
        match (sign, left, right) {
            ("+", left, right) => left.transform().plus(right.transform(), span),
            ("*", Operand::Number(factor), other) | ("*", other, Operand::Number(factor)) => {
                other.transform().scaled(Binary::Multiply, &factor, span)
            }
            ("/", other, Operand::Number(divisor)) => other.transform().scaled(Binary::Divide, &divisor, span),
            ("*", left, right) => left.transform().then(right.transform(), span),
            _ => Err(misused(span)),
        }
    }

    pub fn choice(holds: Expr, yes: Self, no: Self, span: Span) -> Result<Self> {
        yes.only_if(&holds).plus(no.only_if(&!holds), span)
    }

    pub fn into_delay(mut self) -> Delay<Expr> {
        match &self.terms[..] {
            [(weight, _)] if weight.constant_value() == Some(Value::Real(1.0)) => self.terms.remove(0).1,
            _ => Delay::Mixture(self.terms),
        }
    }

    fn checked(self) -> Result<Self> {
        if self.parts > MAX_DELAY_PARTS {
            return Err(Diagnostic::at(self.span, format!("this transform has more than {MAX_DELAY_PARTS} parts")));
        }
        Ok(self)
    }

    fn plus(mut self, other: Self, span: Span) -> Result<Self> {
        self.terms.extend(other.terms);
        Self { terms: self.terms, parts: self.parts + other.parts, span }.checked()
    }

    fn scaled(self, op: Binary, factor: &Expr, span: Span) -> Result<Self> {
        let (parts, (weight, delay)) = (self.parts, self.into_term());
        let weight = within_depth(Expr::binary(op, weight, factor.to_real(), span), span)?;
        Ok(Self { terms: vec![(weight, delay)], parts, span })
    }

    fn then(self, other: Self, span: Span) -> Result<Self> {
        let parts = self.parts + other.parts;
        let ((first_weight, first), (second_weight, second)) = (self.into_term(), other.into_term());
        let weight = within_depth(Expr::binary(Binary::Multiply, first_weight, second_weight, span), span)?;
        let mut delays = if let Delay::Sequence(delays) = first { delays } else { vec![first] };
        delays.push(second);
        Self { terms: vec![(weight, Delay::Sequence(delays))], parts, span }.checked()
    }

    /// The same as one weight times one delay.
    fn into_term(mut self) -> (Expr, Delay<Expr>) {
        if self.terms.len() == 1 {
            return self.terms.remove(0);
        }
        let total = placed(Expr::sum(self.terms.iter().map(|(weight, _)| weight.clone())), self.span);
        for (weight, _) in &mut self.terms {
            let share = Expr::binary(Binary::Divide, weight.clone(), total.clone(), weight.span());
            *weight = share.or_zero(total.is_not_zero());
        }
        (total, Delay::Mixture(self.terms))
    }

    /// Elsewhere the weights are 0, and no parameter faults.
    fn only_if(mut self, holds: &Expr) -> Self {
        let guarded = |value: &Expr| value.to_real().or_zero(holds.clone());
        for (weight, delay) in &mut self.terms {
            *weight = guarded(weight);
            *delay =
                delay.map(&mut |value| if value.constant_value().is_some() { value.clone() } else { guarded(value) });
        }
        self
    }
}

fn is_whole(value: &Expr) -> bool {
    value.ty() == Type::Int || value.constant_value().is_some_and(|value| value.number().fract() == 0.0)
}
