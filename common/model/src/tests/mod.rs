//! Seeded comparisons of the compiled forms with plain definitions.

mod bounds;
mod evaluator;
mod expander;
mod initial;
mod layout;
mod random;
mod vanishing;

use crate::{Binary, ChainKind, Expr, Initial, Layout, Model, Span, Type, Value, Variable};

const NOWHERE: Span = Span { source: 0, start: 0, end: 0 };

fn int(value: i32) -> Expr {
    Expr::constant(Value::Int(value), NOWHERE)
}

fn real(value: f64) -> Expr {
    Expr::constant(Value::Real(value), NOWHERE)
}

fn var(index: usize) -> Expr {
    Expr::variable(index, Type::Int, NOWHERE)
}

fn binary(op: Binary, a: Expr, b: Expr) -> Expr {
    Expr::binary(op, a, b, NOWHERE)
}

fn ints(ranges: &[(i32, i32)]) -> Vec<Variable> {
    let variable = |(index, &(low, high))| Variable { name: format!("x{index}"), ty: Type::Int, low, high };
    ranges.iter().enumerate().map(variable).collect()
}

fn model_over(variables: Vec<Variable>) -> Model {
    let initial = Initial::State(variables.iter().map(|variable| variable.low).collect());
    Model { variables, initial, ..Model::new(ChainKind::Continuous) }
}

fn pack(layout: &Layout, states: &[Vec<i32>]) -> Vec<u64> {
    let mut packed = vec![u64::MAX; states.len() * layout.words()];
    for (values, state) in states.iter().zip(packed.chunks_mut(layout.words())) {
        layout.pack(values, state);
    }
    packed
}

/// The value of `x0`, as a tree of more than 2^100 nodes.
fn heavily_shared() -> Expr {
    (0..100).fold(var(0), |shared, _| binary(Binary::Max, shared.clone(), shared))
}
