//! Typed expressions over a state, and what they mean.
//!
//! Every value is computed as an `f64`: a 32-bit int is exact in one, and a Boolean is 0 or 1.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::counting::{binomial, factorial};
use crate::{Diagnostic, Interval, Span, Table};

/// The deepest expression that a language may hand over, formulas expanded.
pub const MAX_DEPTH: u32 = 20_000;

/// The stack for a thread that walks or drops expressions. Only the part in use costs memory.
pub const STACK_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Bool(bool),
    Int(i32),
    Real(f64),
}

impl Value {
    /// Reads a computed number as a value of type `ty`.
    pub fn of(ty: Type, number: f64) -> Self {
        match ty {
            Type::Bool => Value::Bool(number != 0.0),
            Type::Int => Value::Int(number as i32),
            Type::Real => Value::Real(number),
        }
    }

    pub fn ty(self) -> Type {
        match self {
            Value::Bool(_) => Type::Bool,
            Value::Int(_) => Type::Int,
            Value::Real(_) => Type::Real,
        }
    }

    pub fn number(self) -> f64 {
        match self {
            Value::Bool(value) => f64::from(value),
            Value::Int(value) => f64::from(value),
            Value::Real(value) => value,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(value) => write!(out, "{value}"),
            Value::Int(value) => write!(out, "{value}"),
            Value::Real(value) => write!(out, "{value:?}"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Not,
    Negate,
    Floor,
    Ceil,
    /// To the nearest int, halves upwards.
    Round,
    /// To the next int towards 0.
    Truncate,
    /// The same int, and a fault unless it fits a signed integer of this many bits.
    Narrow(u8),
    Sqrt,
    Exp,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    /// A real, and NaN unless the operand is whole and not negative.
    Factorial,
    /// The same number as a real; a Boolean becomes 0 or 1.
    ToReal,
    /// The same number as a real, and a fault if it is negative or not finite.
    Reward,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, a: f64) -> f64 {
        // Adding 0 turns -0 into 0, which an int cannot tell apart.
        match self {
            Unary::Not => f64::from(a == 0.0),
            Unary::Negate => 0.0 - a,
            Unary::Floor => a.floor() + 0.0,
            Unary::Ceil => a.ceil() + 0.0,
            Unary::Round => a.floor() + f64::from(a - a.floor() >= 0.5),
            Unary::Truncate => a.trunc() + 0.0,
            Unary::Sqrt => a.sqrt() + 0.0,
            Unary::Exp => a.exp(),
            Unary::Sin => a.sin() + 0.0,
            Unary::Cos => a.cos() + 0.0,
            Unary::Tan => a.tan() + 0.0,
            Unary::Asin => a.asin() + 0.0,
            Unary::Acos => a.acos() + 0.0,
            Unary::Atan => a.atan() + 0.0,
            Unary::Factorial => factorial(a),
            Unary::ToReal | Unary::Reward | Unary::Narrow(_) => a,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    /// Always gives a real.
    Divide,
    /// On two ints, an int, and a fault if the exponent is negative.
    Power,
    /// Never negative, and a fault unless the divisor is positive.
    Modulo,
    /// Of ints, cut towards 0 as in C, and a fault if the divisor is 0.
    Quotient,
    /// What `Quotient` leaves, so with the sign of the dividend. It takes reals too, and then gives NaN for a divisor of 0.
    Remainder,
    BitAnd,
    BitOr,
    BitXor,
    /// Of ints, and a fault unless the second is from 0 to 31.
    ShiftLeft,
    /// Likewise. It rounds down.
    ShiftRight,
    /// The second operand is the base.
    Log,
    /// Always gives a real: NaN unless both operands are whole and the first is not negative.
    Binomial,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    NotEqual,
    /// Skips its second operand, faults included, when the first decides.
    And,
    /// Skips its second operand, faults included, when the first decides.
    Or,
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b + 0.0,
            Binary::Divide => a / b,
            Binary::Power => a.powf(b),
            Binary::Modulo => a - b * (a / b).floor(),
            Binary::Quotient => (a / b).trunc() + 0.0,
            Binary::Remainder => a - b * (a / b).trunc(),
            Binary::BitAnd => f64::from(a as i32 & b as i32),
            Binary::BitOr => f64::from(a as i32 | b as i32),
            Binary::BitXor => f64::from(a as i32 ^ b as i32),
            Binary::ShiftLeft => a * f64::from(1u32 << (b as u32).min(31)),
            Binary::ShiftRight => (a / f64::from(1u32 << (b as u32).min(31))).floor(),
            Binary::Log => a.ln() / b.ln(),
            Binary::Binomial => binomial(a, b),
            // Unlike `f64::min`, these keep a NaN, so that it is reported where it is used.
            Binary::Min if a < b || a.is_nan() => a,
            Binary::Max if a > b || a.is_nan() => a,
            Binary::Min | Binary::Max => b,
            Binary::Less => f64::from(a < b),
            Binary::LessOrEqual => f64::from(a <= b),
            Binary::Equal => f64::from(a == b),
            Binary::NotEqual => f64::from(a != b),
            Binary::And => f64::from(a != 0.0 && b != 0.0),
            Binary::Or => f64::from(a != 0.0 || b != 0.0),
        }
    }

    pub(crate) fn gives_bool(self) -> bool {
        use Binary::*;
        matches!(self, Less | LessOrEqual | Equal | NotEqual | And | Or)
    }
}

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

    /// The value in one state. This defines the meaning that the compiled form has to match.
    ///
    /// `state` and `operators` must cover every variable and operator that is evaluated.
    pub fn evaluate(&self, state: &[i32], operators: &[f64]) -> Result<f64, Diagnostic> {
        self.evaluate_with(state, operators, &mut Memo::default())
    }

    fn evaluate_with(&self, state: &[i32], operators: &[f64], memo: &mut Memo<f64>) -> Result<f64, Diagnostic> {
        if let Some(known) = memo.get(self) {
            return Ok(known);
        }
        let mut value = |operand: &Expr| operand.evaluate_with(state, operators, memo);
        let fault = |message: String| Err(Diagnostic::at(self.span(), message));
        let result = match self.node() {
            Node::Constant(number) => *number,
            Node::Variable(index) => f64::from(state[*index]),
            Node::Operator(index) => operators[*index],
            Node::Passing(_) => f64::NAN,
            Node::Lookup(table, index) => table.get(value(index)?),
            Node::If(condition, yes, no) => {
                let taken = if value(condition)? != 0.0 { yes } else { no };
                value(taken)?
            }
            Node::Unary(op, operand) => {
                let a = value(operand)?;
                if *op == Unary::Reward && !(0.0..f64::INFINITY).contains(&a) {
                    return fault(format!("this reward is {a:?}, but a reward must be finite and not negative"));
                }
                if let Unary::Narrow(bits) = op
                    && !Interval::of_bits(*bits).contains(a)
                {
                    return fault(format!("the value {a} does not fit an integer of {bits} bits"));
                }
                op.apply(a)
            }
            Node::Binary(op, left, right) => {
                let a = value(left)?;
                let decided = matches!((op, a != 0.0), (Binary::And, false) | (Binary::Or, true));
                let b = if decided { a } else { value(right)? };
                match op {
                    Binary::Modulo if b <= 0.0 => {
                        return fault(format!("the divisor of mod is {b}, but must be positive"));
                    }
                    Binary::Quotient | Binary::Remainder if self.ty() == Type::Int && b == 0.0 => {
                        return fault("an integer is divided by zero".into());
                    }
                    Binary::ShiftLeft | Binary::ShiftRight if !Interval::SHIFTS.contains(b) => {
                        return fault(format!("this shifts by {b} bits, but a shift must be by 0 to 31"));
                    }
                    Binary::Power if self.ty() == Type::Int && b < 0.0 => {
                        return fault(format!(
                            "an int is raised to the negative power {b}; write the base as a double"
                        ));
                    }
                    _ => op.apply(a, b),
                }
            }
        };
        if self.ty() == Type::Int && !(f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&result) {
            return fault(format!("the result, {result:?}, does not fit a 32-bit int"));
        }
        memo.set(self, result);
        Ok(result)
    }
}

/// The results of one walk for large shared nodes, without which the walk could take exponential time.
pub(crate) struct Memo<T>(Option<foldhash::HashMap<usize, T>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: Copy> Memo<T> {
    /// Anything smaller is quicker to walk again than to remember.
    const LEAST_SIZE: u64 = 32;

    pub fn get(&self, expr: &Expr) -> Option<T> {
        self.0.as_ref().filter(|_| expr.size() >= Self::LEAST_SIZE)?.get(&expr.identity()).copied()
    }

    pub fn set(&mut self, expr: &Expr, result: T) {
        if expr.size() >= Self::LEAST_SIZE && Arc::strong_count(&expr.0) > 1 {
            self.0.get_or_insert_default().insert(expr.identity(), result);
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
