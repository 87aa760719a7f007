//! `filter(...)`.

use sojourn_model::{Binary, Diagnostic, Expr, Filter, Node, OperatorKind, Span, Type, Unary, Value};

use super::Wanted;
use super::arithmetic::apply;
use crate::Result;
use crate::prism::scope::Scope;
use crate::prism::syntax::{self, Infix};
use crate::suggest::with_nearest;

/// For `argmin` and `argmax`, a double this close to the extreme, in relative terms, attains it.
const TIE_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy)]
enum Operation {
    Reduce(Filter),
    /// Whether a state attains the minimum or the maximum.
    Attains(Filter),
    /// The value itself. PRISM also prints or keeps the vector.
    Identity,
}

const OPERATIONS: [(&str, Operation); 15] = [
    ("min", Operation::Reduce(Filter::Min)),
    ("max", Operation::Reduce(Filter::Max)),
    ("sum", Operation::Reduce(Filter::Sum)),
    ("avg", Operation::Reduce(Filter::Average)),
    ("count", Operation::Reduce(Filter::Count)),
    ("forall", Operation::Reduce(Filter::ForAll)),
    ("exists", Operation::Reduce(Filter::Exists)),
    ("first", Operation::Reduce(Filter::First)),
    ("state", Operation::Reduce(Filter::State)),
    ("range", Operation::Reduce(Filter::Range)),
    ("argmin", Operation::Attains(Filter::Min)),
    ("argmax", Operation::Attains(Filter::Max)),
    ("print", Operation::Identity),
    ("printall", Operation::Identity),
    ("store", Operation::Identity),
];

impl<'a> Scope<'a> {
    pub(super) fn filter(&mut self, written: &syntax::Filter<'a>, span: Span) -> Result<Expr> {
        let name = written.operation;
        let Some(&(_, operation)) = OPERATIONS.iter().find(|(known, _)| *known == name.text) else {
            let fault = Diagnostic::at(name.span, format!("unknown filter `{}`", name.text));
            return Err(with_nearest(fault, name.text, OPERATIONS.map(|(known, _)| known)));
        };
        let value = match operation {
            Operation::Identity | Operation::Reduce(Filter::First | Filter::State) => self.lower(&written.value),
            Operation::Reduce(Filter::Count | Filter::ForAll | Filter::Exists) => {
                self.typed(&written.value, Wanted::Bool)
            }
            _ => self.typed(&written.value, Wanted::Number),
        }?;
        let states = match &written.states {
            Some(states) => self.typed(states, Wanted::Bool)?,
            None => Expr::constant(Value::Bool(true), span),
        };
        Ok(match operation {
            Operation::Identity => value,
            Operation::Reduce(filter) => self.reduce(filter, value, states, span),
            Operation::Attains(filter) => {
                let extreme = self.reduce(filter, value.clone(), states.clone(), span);
                apply(Infix::And, states, ties(value, extreme, span), span)
            }
        })
    }

    fn reduce(&mut self, filter: Filter, value: Expr, states: Expr, span: Span) -> Expr {
        let ty = match filter {
            Filter::Count => Type::Int,
            Filter::Average => Type::Real,
            _ => value.ty(),
        };
        self.operator(OperatorKind::Filter { filter, value, states }, ty, span)
    }

    pub(super) fn is_range(&self, expr: &Expr) -> bool {
        let Node::Operator(index) = expr.node() else { return false };
        matches!(self.operators[*index].kind, OperatorKind::Filter { filter: Filter::Range, .. })
    }
}

fn ties(value: Expr, extreme: Expr, span: Span) -> Expr {
    let equal = apply(Infix::Equal, value.clone(), extreme.clone(), span);
    if value.ty() == Type::Int {
        return equal;
    }
    let magnitude = |of: Expr| Expr::binary(Binary::Max, Expr::unary(Unary::Negate, of.clone(), span), of, span);
    let gap = magnitude(apply(Infix::Subtract, value, extreme.clone(), span));
    let allowed = apply(Infix::Multiply, magnitude(extreme), Expr::constant(Value::Real(TIE_TOLERANCE), span), span);
    // Strictly less, so that no finite value ties with an infinite one.
    apply(Infix::Or, apply(Infix::Less, gap, allowed, span), equal, span)
}
