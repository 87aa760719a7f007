//! Typed expressions over a state.
//!
//! Every value is computed as an `f64`: a 32-bit int is exact in one, and a Boolean is 0 or 1.

mod evaluation;
mod operations;
mod shorthand;
mod value;

use std::sync::Arc;

pub(crate) use self::evaluation::Memo;
pub use self::operations::{Binary, Unary};
pub use self::value::{Type, Value};
use crate::{Span, Table};

/// The deepest expression that a language may hand over, formulas expanded.
pub const MAX_DEPTH: u32 = 20_000;

/// The stack for a thread that walks or drops expressions. Only the part in use costs memory.
pub const STACK_BYTES: usize = 256 << 20;

#[derive(Debug)]
pub enum Node {
    Constant(f64),
    /// An index into [`crate::Model::variables`].
    Variable(usize),
    /// The value, in this state, of one of [`crate::Problem::operators`].
    Operator(usize),
    Unary(Unary, Expr),
    Binary(Binary, Expr, Expr),
    /// Condition, value if it holds, value if not. Only the branch taken can fault.
    If(Expr, Expr, Expr),
    /// How often per unit of time some immediate commands fire on the ways out of this state, given the sum of their
    /// weights in each vanishing state. Only an [`crate::Evaluator`] can work this out; elsewhere it is NaN.
    Passing(Expr),
    /// A table, and an index into it.
    Lookup(Arc<Table>, Expr),
}

#[derive(Debug)]
struct Inner {
    node: Node,
    ty: Type,
    span: Span,
    depth: u32,
    size: u64,
}

/// A shared, immutable expression. The constructors work out the type and fold constants; checking the operands'
/// types is the language's job. A constant that faults stays unfolded, since it may never be evaluated.
#[derive(Clone, Debug)]
pub struct Expr(Arc<Inner>);

impl Expr {
    pub(crate) fn new(node: Node, ty: Type, span: Span) -> Self {
        let (depth, size) = node.operands().fold((0, 0u64), |(depth, size), operand| {
            (operand.depth().max(depth), size.saturating_add(operand.size()))
        });
        let foldable = depth == 1
            && !matches!(node, Node::Passing(_))
            && node.operands().all(|operand| operand.constant_value().is_some());
        let expr = Expr(Arc::new(Inner { node, ty, span, depth: depth + 1, size: size.saturating_add(1) }));
        match foldable.then(|| expr.evaluate(&[], &[])) {
            Some(Ok(number)) => Expr::constant(Value::of(ty, number), span),
            _ => expr,
        }
    }

    pub fn constant(value: Value, span: Span) -> Self {
        Expr::new(Node::Constant(value.number()), value.ty(), span)
    }

    pub fn variable(index: usize, ty: Type, span: Span) -> Self {
        Expr::new(Node::Variable(index), ty, span)
    }

    pub fn operator(index: usize, ty: Type, span: Span) -> Self {
        Expr::new(Node::Operator(index), ty, span)
    }

    pub fn unary(op: Unary, operand: Expr, span: Span) -> Self {
        let ty = match op {
            Unary::Not => Type::Bool,
            Unary::Negate => operand.ty(),
            Unary::Floor | Unary::Ceil | Unary::Round | Unary::Truncate | Unary::Narrow(_) => Type::Int,
            Unary::ToReal | Unary::Reward | Unary::Sqrt | Unary::Exp | Unary::Factorial => Type::Real,
            Unary::Sin | Unary::Cos | Unary::Tan | Unary::Asin | Unary::Acos | Unary::Atan => Type::Real,
        };
        Expr::new(Node::Unary(op, operand), ty, span)
    }

    pub fn binary(op: Binary, left: Expr, right: Expr, span: Span) -> Self {
        match (op, left.constant_value()) {
            (Binary::And, Some(Value::Bool(false))) | (Binary::Or, Some(Value::Bool(true))) => return left,
            (Binary::And | Binary::Or, Some(Value::Bool(_))) => return right,
            _ => {}
        }
        let ty = match op {
            _ if op.gives_bool() => Type::Bool,
            Binary::Divide | Binary::Log | Binary::Binomial => Type::Real,
            _ if left.ty() == Type::Int && right.ty() == Type::Int => Type::Int,
            _ => Type::Real,
        };
        Expr::new(Node::Binary(op, left, right), ty, span)
    }

    pub fn if_else(condition: Expr, yes: Expr, no: Expr, span: Span) -> Self {
        let ty = if yes.ty() == no.ty() { yes.ty() } else { Type::Real };
        let taken = match condition.constant_value() {
            Some(Value::Bool(true)) => yes,
            Some(_) => no,
            None => return Expr::new(Node::If(condition, yes, no), ty, span),
        };
        if taken.ty() == ty { taken } else { Expr::unary(Unary::ToReal, taken, span) }
    }

    /// Joins `terms` in order with an associative `op`, as a tree of logarithmic depth.
    pub fn join(op: Binary, terms: &[Expr], if_none: Value, span: Span) -> Self {
        match terms {
            [] => Expr::constant(if_none, span),
            [only] => only.clone(),
            _ => {
                let (left, right) = terms.split_at(terms.len() / 2);
                Expr::binary(op, Expr::join(op, left, if_none, span), Expr::join(op, right, if_none, span), span)
            }
        }
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub fn ty(&self) -> Type {
        self.0.ty
    }

    pub fn span(&self) -> Span {
        self.0.span
    }

    pub fn depth(&self) -> u32 {
        self.0.depth
    }

    /// The number of nodes, counting a shared one at each use.
    pub fn size(&self) -> u64 {
        self.0.size
    }

    pub fn constant_value(&self) -> Option<Value> {
        match self.node() {
            Node::Constant(number) => Some(Value::of(self.ty(), *number)),
            _ => None,
        }
    }

    /// The same for clones of one expression, while any of them lives.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }

    /// Calls `visit` once on each distinct node.
    pub fn for_each_node(&self, visit: impl FnMut(&Node)) {
        Expr::for_each_node_of(vec![self], visit);
    }

    pub(crate) fn for_each_node_of(mut pending: Vec<&Expr>, mut visit: impl FnMut(&Node)) {
        let mut seen = foldhash::HashSet::default();
        while let Some(expr) = pending.pop() {
            if seen.insert(expr.identity()) {
                visit(expr.node());
                pending.extend(expr.node().operands());
            }
        }
    }

    /// The same operation at `span`, on what `replace` makes of each operand.
    pub fn rebuilt(&self, span: Span, mut replace: impl FnMut(&Expr) -> Expr) -> Expr {
        match self.node() {
            Node::Constant(number) => Expr::new(Node::Constant(*number), self.ty(), span),
            Node::Variable(index) => Expr::variable(*index, self.ty(), span),
            Node::Operator(index) => Expr::operator(*index, self.ty(), span),
            Node::Unary(op, a) => Expr::unary(*op, replace(a), span),
            Node::Binary(op, a, b) => Expr::binary(*op, replace(a), replace(b), span),
            Node::If(a, b, c) => Expr::if_else(replace(a), replace(b), replace(c), span),
            Node::Passing(weight) => Expr::new(Node::Passing(replace(weight)), self.ty(), span),
            Node::Lookup(table, index) => Expr::new(Node::Lookup(table.clone(), replace(index)), self.ty(), span),
        }
    }
}

impl Node {
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        match self {
            Node::Constant(_) | Node::Variable(_) | Node::Operator(_) => [None; 3],
            Node::Unary(_, a) | Node::Passing(a) | Node::Lookup(_, a) => [Some(a), None, None],
            Node::Binary(_, a, b) => [Some(a), Some(b), None],
            Node::If(a, b, c) => [Some(a), Some(b), Some(c)],
        }
        .into_iter()
        .flatten()
    }
}
