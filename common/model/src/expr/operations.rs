//! The operations on one and two numbers.

use crate::counting::{binomial, factorial};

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

    pub fn gives_bool(self) -> bool {
        use Binary::*;
        matches!(self, Less | LessOrEqual | Equal | NotEqual | And | Or)
    }
}
