//! The functions of both editors.

use sojourn_model::{Binary, Expr, Span, Unary, Value};

use super::{condition, number};
use crate::Result;
use crate::exprs::{absolute, natural_log, wrong_count};
use crate::net::text::Text;
use crate::suggest::with_nearest;

#[derive(Clone, Copy)]
pub enum Function {
    If,
    Abs,
    NaturalLog,
    Unary(Unary),
    Binary(Binary),
    /// Of any number of arguments.
    Extreme(Binary),
}

const FUNCTIONS: [(&str, Function); 23] = [
    ("If", Function::If),
    ("Abs", Function::Abs),
    ("Log", Function::NaturalLog),
    ("Min", Function::Extreme(Binary::Min)),
    ("Max", Function::Extreme(Binary::Max)),
    ("Mod", Function::Binary(Binary::Remainder)),
    ("Pow", Function::Binary(Binary::Power)),
    ("Fract", Function::Binary(Binary::Divide)),
    ("Binomial", Function::Binary(Binary::Binomial)),
    ("Floor", Function::Unary(Unary::Floor)),
    ("floor", Function::Unary(Unary::Floor)),
    ("Ceil", Function::Unary(Unary::Ceil)),
    ("ceil", Function::Unary(Unary::Ceil)),
    ("Round", Function::Unary(Unary::Round)),
    ("Sqrt", Function::Unary(Unary::Sqrt)),
    ("Exp", Function::Unary(Unary::Exp)),
    ("Factorial", Function::Unary(Unary::Factorial)),
    ("Sin", Function::Unary(Unary::Sin)),
    ("Cos", Function::Unary(Unary::Cos)),
    ("Tan", Function::Unary(Unary::Tan)),
    ("Asin", Function::Unary(Unary::Asin)),
    ("Acos", Function::Unary(Unary::Acos)),
    ("Atan", Function::Unary(Unary::Atan)),
];

pub fn named(name: Text<'_>) -> Result<Function> {
    let found = FUNCTIONS.iter().find(|(known, _)| *known == name.value);
    found.map(|(_, function)| *function).ok_or_else(|| {
        let fault = name.fault(format!("unknown function `{}`", name.value));
        with_nearest(fault, name.value, FUNCTIONS.map(|(known, _)| known))
    })
}

impl Function {
    pub fn call(self, name: &str, arguments: &[Expr], span: Span) -> Result<Expr> {
        let numbers = arguments.iter().skip(usize::from(matches!(self, Self::If)));
        let numbers = numbers.cloned().map(number).collect::<Result<Vec<_>>>()?;
        let binary = |op, a: &Expr, b: &Expr| Expr::binary(op, a.clone(), b.clone(), span);
        Ok(match (self, &numbers[..]) {
            (Self::If, [yes, no]) => Expr::if_else(condition(arguments[0].clone())?, yes.clone(), no.clone(), span),
            (Self::Abs, [a]) => absolute(a, span),
            (Self::NaturalLog, [a]) => natural_log(a, span),
            (Self::Unary(op), [a]) => Expr::unary(op, a.clone(), span),
            // As reals, so that an exponent may be negative and a result large.
            (Self::Binary(op @ Binary::Power), [a, b]) => binary(op, &a.to_real(), b),
            (Self::Binary(op), [a, b]) => binary(op, a, b),
            (Self::Extreme(op), _) => Expr::join(op, &numbers, Value::Int(0), span),
            (Self::If, _) => return Err(wrong_count(name, 3, arguments.len(), span)),
            (Self::Binary(_), _) => return Err(wrong_count(name, 2, arguments.len(), span)),
            _ => return Err(wrong_count(name, 1, arguments.len(), span)),
        })
    }
}
