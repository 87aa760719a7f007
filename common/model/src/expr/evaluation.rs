//! What an expression means in one state, and where it faults.

use std::sync::Arc;

use crate::{Binary, Diagnostic, Expr, Interval, Node, Type, Unary};

impl Expr {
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
        let fault = |message: String| Diagnostic::at(self.span(), message);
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
            Node::Unary(op, operand) => checked_unary(*op, value(operand)?).map_err(fault)?,
            Node::Binary(op, left, right) => {
                let a = value(left)?;
                let decided = matches!((op, a != 0.0), (Binary::And, false) | (Binary::Or, true));
                let b = if decided { a } else { value(right)? };
                checked_binary(*op, self.ty(), a, b).map_err(fault)?
            }
        };
        if self.ty() == Type::Int && !(f64::from(i32::MIN)..=f64::from(i32::MAX)).contains(&result) {
            return Err(fault(format!("the result, {result:?}, does not fit a 32-bit int")));
        }
        memo.set(self, result);
        Ok(result)
    }
}

fn checked_unary(op: Unary, a: f64) -> Result<f64, String> {
    match op {
        Unary::Reward if !(0.0..f64::INFINITY).contains(&a) => {
            Err(format!("this reward is {a:?}, but a reward must be finite and not negative"))
        }
        Unary::Narrow(bits) if !Interval::of_bits(bits).contains(a) => {
            Err(format!("the value {a} does not fit an integer of {bits} bits"))
        }
        _ => Ok(op.apply(a)),
    }
}

/// `ty` is that of the result.
fn checked_binary(op: Binary, ty: Type, a: f64, b: f64) -> Result<f64, String> {
    match op {
        Binary::Modulo if b <= 0.0 => Err(format!("the divisor of mod is {b}, but must be positive")),
        Binary::Quotient | Binary::Remainder if ty == Type::Int && b == 0.0 => {
            Err("an integer is divided by zero".into())
        }
        Binary::ShiftLeft | Binary::ShiftRight if !Interval::SHIFTS.contains(b) => {
            Err(format!("this shifts by {b} bits, but a shift must be by 0 to 31"))
        }
        Binary::Power if ty == Type::Int && b < 0.0 => {
            Err(format!("an int is raised to the negative power {b}; write the base as a double"))
        }
        _ => Ok(op.apply(a, b)),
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
