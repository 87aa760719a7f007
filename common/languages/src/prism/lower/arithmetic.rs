//! Infix operators, conditionals and functions.

use sojourn_model::{Binary, Expr, Span, Unary, Value};

use super::{Wanted, not, within_depth};
use crate::Result;
use crate::prism::scope::Scope;
use crate::prism::syntax::{Function, Infix, Term};

/// A longer sum or product becomes a balanced tree, which may round differently from working left to right.
const LONGEST_IN_ORDER: usize = 256;

/// `left infix right`, for operands of the right types.
pub(super) fn apply(infix: Infix, left: Expr, right: Expr, span: Span) -> Expr {
    let (op, left, right) = match infix {
        Infix::Implies => (Binary::Or, not(left, span), right),
        Infix::Or => (Binary::Or, left, right),
        Infix::And => (Binary::And, left, right),
        Infix::Iff | Infix::Equal => (Binary::Equal, left, right),
        Infix::NotEqual => (Binary::NotEqual, left, right),
        Infix::Less => (Binary::Less, left, right),
        Infix::LessOrEqual => (Binary::LessOrEqual, left, right),
        Infix::Greater => (Binary::Less, right, left),
        Infix::GreaterOrEqual => (Binary::LessOrEqual, right, left),
        Infix::Add => (Binary::Add, left, right),
        Infix::Subtract => (Binary::Subtract, left, right),
        Infix::Multiply => (Binary::Multiply, left, right),
        Infix::Divide => (Binary::Divide, left, right),
        Infix::Power => (Binary::Power, left, right),
    };
    Expr::binary(op, left, right, span)
}

/// Joins one or more operands as a balanced tree.
fn balanced(op: Binary, operands: &[Expr], span: Span) -> Expr {
    Expr::join(op, operands, Value::Int(0), span)
}

impl<'a> Scope<'a> {
    pub(super) fn chain(&mut self, first: &Term<'a>, rest: &[(Infix, Term<'a>)], span: Span) -> Result<Expr> {
        let terms = std::iter::once(first).chain(rest.iter().map(|(_, term)| term));
        let is_long = rest.len() > LONGEST_IN_ORDER;
        match rest.first().map(|(infix, _)| infix) {
            Some(Infix::And) => Ok(balanced(Binary::And, &self.all_typed(terms, Wanted::Bool)?, span)),
            Some(Infix::Or) => Ok(balanced(Binary::Or, &self.all_typed(terms, Wanted::Bool)?, span)),
            Some(Infix::Implies) => {
                let mut operands = self.all_typed(terms, Wanted::Bool)?;
                for premise in &mut operands[..rest.len()] {
                    *premise = not(premise.clone(), span);
                }
                Ok(balanced(Binary::Or, &operands, span))
            }
            Some(Infix::Power) => {
                let mut operands = self.all_typed(terms, Wanted::Number)?;
                let last = operands.remove(rest.len());
                operands
                    .into_iter()
                    .try_rfold(last, |power, base| within_depth(apply(Infix::Power, base, power, span), span))
            }
            Some(Infix::Add | Infix::Subtract) if is_long => {
                let mut operands = self.all_typed(terms, Wanted::Number)?;
                for (operand, (infix, term)) in operands[1..].iter_mut().zip(rest) {
                    if *infix == Infix::Subtract {
                        *operand = Expr::unary(Unary::Negate, operand.clone(), term.span);
                    }
                }
                Ok(balanced(Binary::Add, &operands, span))
            }
            _ if is_long && rest.iter().all(|(infix, _)| *infix == Infix::Multiply) => {
                Ok(balanced(Binary::Multiply, &self.all_typed(terms, Wanted::Number)?, span))
            }
            _ => self.left_to_right(first, rest),
        }
    }

    fn left_to_right(&mut self, first: &Term<'a>, rest: &[(Infix, Term<'a>)]) -> Result<Expr> {
        let mut left = self.lower(first)?;
        let mut span = first.span;
        for (infix, term) in rest {
            let wanted = match infix {
                Infix::Iff => Wanted::Bool,
                Infix::Equal | Infix::NotEqual => Wanted::comparable_with(left.ty()),
                _ => Wanted::Number,
            };
            wanted.check(left.ty(), span)?;
            span = span.to(term.span);
            left = within_depth(apply(*infix, left, self.typed(term, wanted)?, span), span)?;
        }
        Ok(left)
    }

    fn all_typed<'t>(&mut self, terms: impl Iterator<Item = &'t Term<'a>>, wanted: Wanted) -> Result<Vec<Expr>>
    where
        'a: 't,
    {
        terms.map(|term| self.typed(term, wanted)).collect()
    }

    pub(super) fn cases(&mut self, cases: &[(Term<'a>, Term<'a>)], otherwise: &Term<'a>, span: Span) -> Result<Expr> {
        let mut lowered = Vec::with_capacity(cases.len());
        for (condition, value) in cases {
            lowered.push((self.typed(condition, Wanted::Bool)?, self.lower(value)?, value.span));
        }
        let otherwise = self.lower(otherwise)?;
        lowered.into_iter().try_rfold(otherwise, |no, (condition, yes, yes_span)| {
            Wanted::comparable_with(no.ty()).check(yes.ty(), yes_span)?;
            within_depth(Expr::if_else(condition, yes, no, span), span)
        })
    }

    /// The parser has checked the number of arguments.
    pub(super) fn call(&mut self, function: Function, arguments: &[Term<'a>], span: Span) -> Result<Expr> {
        let wanted = if function == Function::Mod { Wanted::Int } else { Wanted::Number };
        let arguments = self.all_typed(arguments.iter(), wanted)?;
        let unary = |op| Expr::unary(op, arguments[0].clone(), span);
        let binary = |op| Expr::binary(op, arguments[0].clone(), arguments[1].clone(), span);
        Ok(match function {
            Function::Min => balanced(Binary::Min, &arguments, span),
            Function::Max => balanced(Binary::Max, &arguments, span),
            Function::Floor => unary(Unary::Floor),
            Function::Ceil => unary(Unary::Ceil),
            Function::Round => unary(Unary::Round),
            Function::Pow => binary(Binary::Power),
            Function::Mod => binary(Binary::Modulo),
            Function::Log => binary(Binary::Log),
        })
    }
}
