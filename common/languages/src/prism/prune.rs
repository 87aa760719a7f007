//! Keeps only the operators that the queries need, and equal ones once: each costs a solve.

use std::collections::{HashMap, HashSet};
use std::mem::{Discriminant, discriminant};
use std::sync::Arc;

use sojourn_model::{Binary, Expr, Node, Operator, OperatorKind, Query, Unary};

/// Renumbers the operators in `queries` to match the list returned.
pub fn needed_operators(operators: Vec<Operator>, queries: &mut [Query]) -> Vec<Operator> {
    if operators.is_empty() {
        return operators;
    }
    let needed = needed(&operators, queries);
    let mut rewriter = Rewriter::default();
    let mut kept = Vec::new();
    let mut kept_by_content = HashMap::new();
    for (index, mut operator) in operators.into_iter().enumerate().filter(|(index, _)| needed.contains(index)) {
        let shapes: Vec<_> = operator.kind.operands_mut().into_iter().map(|expr| rewriter.rewrite(expr)).collect();
        let new_index = *kept_by_content.entry((parameters(&operator.kind), shapes)).or_insert(kept.len());
        if new_index == kept.len() {
            kept.push(operator);
        }
        rewriter.new_indices.insert(index, new_index);
    }
    for query in queries {
        rewriter.rewrite(&mut query.expr);
    }
    kept
}

fn needed(operators: &[Operator], queries: &[Query]) -> HashSet<usize> {
    let (mut needed, mut seen) = (HashSet::new(), HashSet::new());
    let mut pending: Vec<_> = queries.iter().map(|query| query.expr.clone()).collect();
    while let Some(expr) = pending.pop() {
        match expr.node() {
            node if !seen.insert(address(node)) => {}
            Node::Operator(index) => {
                needed.insert(*index);
                pending.extend(operators[*index].kind.operands());
            }
            node => pending.extend(node.operands().cloned()),
        }
    }
    needed
}

fn address(node: &Node) -> usize {
    std::ptr::from_ref(node).addr()
}

/// Everything about an operator but its operands.
fn parameters(kind: &OperatorKind) -> (Discriminant<OperatorKind>, [u64; 3]) {
    let numbers = match *kind {
        OperatorKind::LongRun(_) | OperatorKind::Next(_) | OperatorKind::Reach { .. } => [0; 3],
        OperatorKind::Until { window, negated, .. } => [window.from.to_bits(), window.to.to_bits(), negated.into()],
        OperatorKind::Instant { time, .. } | OperatorKind::Cumulative { horizon: time, .. } => [time.to_bits(), 0, 0],
        OperatorKind::Filter { filter, .. } => [filter as u64, 0, 0],
    };
    (discriminant(kind), numbers)
}

/// A node without its place, and with its operands as the numbers of their shapes.
#[derive(PartialEq, Eq, Hash)]
enum Shape {
    Constant(u64),
    Variable(usize),
    Operator(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    If(usize, usize, usize),
    Passing(usize),
    /// The table's address, and the index.
    Lookup(usize, usize),
}

struct Rewritten {
    /// Held so that no other node takes its address.
    _original: Expr,
    expr: Expr,
    shape: usize,
}

#[derive(Default)]
struct Rewriter {
    new_indices: HashMap<usize, usize>,
    shapes: HashMap<(Shape, u8), usize>,
    by_address: HashMap<usize, Rewritten>,
}

impl Rewriter {
    /// Renumbers the operators in `expr`, and returns a number that only equal expressions share.
    fn rewrite(&mut self, expr: &mut Expr) -> usize {
        let original = expr.clone();
        if let Some(known) = self.by_address.get(&address(original.node())) {
            *expr = known.expr.clone();
            return known.shape;
        }
        let mut parts: Vec<_> = original.node().operands().cloned().collect();
        let shapes: Vec<_> = parts.iter_mut().map(|part| self.rewrite(part)).collect();
        let changed =
            original.node().operands().zip(&parts).any(|(old, new)| address(old.node()) != address(new.node()));
        let span = original.span();
        let mut parts = parts.into_iter();
        let mut rebuilt = changed.then(|| original.rebuilt(span, |old| parts.next().unwrap_or_else(|| old.clone())));
        let shape = match *original.node() {
            Node::Constant(number) => Shape::Constant(number.to_bits()),
            Node::Variable(index) => Shape::Variable(index),
            Node::Operator(index) => {
                let index = self.new_indices[&index];
                rebuilt = Some(Expr::operator(index, original.ty(), span));
                Shape::Operator(index)
            }
            Node::Unary(op, _) => Shape::Unary(op, shapes[0]),
            Node::Binary(op, ..) => Shape::Binary(op, shapes[0], shapes[1]),
            Node::If(..) => Shape::If(shapes[0], shapes[1], shapes[2]),
            Node::Passing(_) => Shape::Passing(shapes[0]),
            Node::Lookup(ref table, _) => Shape::Lookup(Arc::as_ptr(table) as usize, shapes[0]),
        };
        if let Some(rebuilt) = rebuilt {
            *expr = rebuilt;
        }
        let unused = self.shapes.len();
        let shape = *self.shapes.entry((shape, original.ty() as u8)).or_insert(unused);
        self.by_address.insert(address(original.node()), Rewritten { _original: original, expr: expr.clone(), shape });
        shape
    }
}
