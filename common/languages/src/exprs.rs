//! What every language does with the expressions that it builds.

use sojourn_model::{Binary, Diagnostic, Expr, Node, Span, Type, Unary};

use crate::Result;
use crate::limits::MAX_DEPTH;

pub fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "a Boolean",
        Type::Int => "an int",
        Type::Real => "a double",
    }
}

/// The value of `expr` if it is constant, or its fault if it has that in every state.
pub fn fixed_value(mut expr: &Expr) -> Option<Result<f64>> {
    // Constants are folded unless they fault, so only the first operand that is left can show which this is.
    while let Some(operand) = expr.node().operands().find(|operand| operand.constant_value().is_none()) {
        expr = operand;
    }
    (!matches!(expr.node(), Node::Variable(_) | Node::Operator(_))).then(|| expr.evaluate(&[], &[]))
}

pub fn constant_number(expr: &Expr, span: Span) -> Result<f64> {
    fixed_value(expr).unwrap_or_else(|| Err(Diagnostic::at(span, "this must be constant, but it depends on the state")))
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::at(span, format!("with its names expanded, this is nested more than {MAX_DEPTH} levels deep"))
}

pub fn within_depth(expr: Expr, span: Span) -> Result<Expr> {
    if expr.depth() > MAX_DEPTH { Err(too_deep(span)) } else { Ok(expr) }
}

/// The same expression, with its faults reported at `span`.
pub fn placed(expr: Expr, span: Span) -> Expr {
    if expr.span() == span { expr } else { expr.rebuilt(span, Expr::clone) }
}

pub fn absolute(value: &Expr, span: Span) -> Expr {
    Expr::binary(Binary::Max, value.clone(), Expr::unary(Unary::Negate, value.clone(), span), span)
}

pub fn natural_log(value: &Expr, span: Span) -> Expr {
    Expr::binary(Binary::Log, value.clone(), Expr::real(std::f64::consts::E), span)
}

pub fn too_large_for_int(span: Span) -> Diagnostic {
    Diagnostic::at(span, "this number does not fit a 32-bit int").note("add `.0` to make it a double")
}

pub fn wrong_count(function: &str, wanted: usize, given: usize, span: Span) -> Diagnostic {
    let plural = if wanted == 1 { "" } else { "s" };
    Diagnostic::at(span, format!("`{function}` takes {wanted} argument{plural}, not {given}"))
}

/// What it costs to walk `expr`.
pub fn distinct_nodes(expr: &Expr) -> usize {
    let mut nodes = 0;
    expr.for_each_node(|_| nodes += 1);
    nodes
}
