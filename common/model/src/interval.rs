//! Interval arithmetic that encloses what the operations compute in floating point.
//!
//! Rounding is monotonic, so the basic operations need no outward rounding.

use serde::{Deserialize, Serialize};

use crate::{Binary, Type, Unary};

/// A closed range of numbers. The whole line also stands for NaN; no other interval does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const UNKNOWN: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    pub(crate) const FALSE: Self = Self::new(0.0, 0.0);
    pub(crate) const TRUE: Self = Self::new(1.0, 1.0);
    pub(crate) const INT: Self = Self::new(i32::MIN as f64, i32::MAX as f64);
    pub(crate) const SHIFTS: Self = Self::new(0.0, 31.0);
    /// What a rate or a reward may be.
    pub(crate) const NOT_NEGATIVE: Self = Self::new(0.0, f64::MAX);
    pub(crate) const POSITIVE: Self = Self::new(0f64.next_up(), f64::MAX);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub fn point(x: f64) -> Self {
        if x.is_nan() { Self::UNKNOWN } else { Self::new(x, x) }
    }

    pub(crate) fn of_ints(low: i32, high: i32) -> Self {
        Self::new(low.into(), high.into())
    }

    /// What a signed integer of 1 to 32 bits can hold.
    pub(crate) fn of_bits(bits: u8) -> Self {
        Self::of_ints(i32::MIN >> (32 - bits), i32::MAX >> (32 - bits))
    }

    /// The only value. The two zeros count as different, as a division can tell them apart.
    pub(crate) fn single(self) -> Option<f64> {
        (self.low.to_bits() == self.high.to_bits()).then_some(self.low)
    }

    #[inline(always)]
    pub fn contains(self, x: f64) -> bool {
        (self.low <= x) & (x <= self.high)
    }

    pub(crate) fn is_inside(self, outer: Self) -> bool {
        self != Self::UNKNOWN && outer.low <= self.low && self.high <= outer.high
    }

    pub(crate) fn intersection(self, other: Self) -> Option<Self> {
        let common = Self::new(self.low.max(other.low), self.high.min(other.high));
        (common.low <= common.high).then_some(common)
    }

    pub(crate) fn may_hold(self) -> bool {
        self != Self::FALSE
    }

    pub(crate) fn may_fail(self) -> bool {
        self.contains(0.0)
    }

    fn boolean(may_hold: bool, may_fail: bool) -> Self {
        Self::new(f64::from(!may_fail), f64::from(may_hold))
    }

    fn hull(values: &[f64]) -> Self {
        if values.iter().any(|value| value.is_nan()) {
            return Self::UNKNOWN;
        }
        let empty = Self::new(f64::INFINITY, f64::NEG_INFINITY);
        values.iter().fold(empty, |hull, &value| Self::new(hull.low.min(value), hull.high.max(value)))
    }

    /// Lets an end at zero stand for both zeros. Only a real can be -0.
    fn with_both_zeros(self, ty: Type) -> Self {
        if ty == Type::Real && self == Self::FALSE { Self::new(-0.0, 0.0) } else { self }
    }

    /// Allows for a library function that is not rounded correctly, without crossing zero.
    fn widened(self) -> Self {
        let low = if self.low == 0.0 { 0.0 } else { self.low.next_down() };
        Self::new(low, self.high.next_up())
    }

    fn is_finite(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    /// For an `op` that is monotonic in each operand.
    fn corners(op: Binary, a: Self, b: Self) -> Self {
        Self::hull(&[(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)].map(|(a, b)| op.apply(a, b)))
    }

    pub(crate) fn unary(op: Unary, a: Self) -> Self {
        match op {
            Unary::Not => Self::boolean(a.may_fail(), a.may_hold()),
            Unary::ToReal | Unary::Reward | Unary::Narrow(_) => a,
            Unary::Sin | Unary::Cos | Unary::Tan | Unary::Asin | Unary::Acos | Unary::Atan | Unary::Factorial => {
                a.single().map_or(Self::UNKNOWN, |a| Self::point(op.apply(a)))
            }
            Unary::Exp if a == Self::UNKNOWN => a,
            Unary::Exp if a.single().is_none() => Self::new(a.low.exp(), a.high.exp()).widened(),
            _ => Self::hull(&[op.apply(a.low), op.apply(a.high)]),
        }
    }

    /// `ty` is the type of the result.
    pub(crate) fn binary(op: Binary, ty: Type, a: Self, b: Self) -> Self {
        if let (Some(a), Some(b)) = (a.single(), b.single()) {
            return Self::point(op.apply(a, b));
        }
        let may_be_nan = a == Self::UNKNOWN || b == Self::UNKNOWN;
        let (may_equal, may_differ) = (a.intersection(b).is_some(), a.low != b.high || a.high != b.low);
        let zero_times_infinity = |a: Self, b: Self| a.contains(0.0) && !b.is_finite();
        let result = match op {
            Binary::And => Self::boolean(a.may_hold() && b.may_hold(), a.may_fail() || b.may_fail()),
            Binary::Or => Self::boolean(a.may_hold() || b.may_hold(), a.may_fail() && b.may_fail()),
            Binary::Less => Self::boolean(a.low < b.high, a.high >= b.low),
            Binary::LessOrEqual => Self::boolean(a.low <= b.high, a.high > b.low || may_be_nan),
            Binary::Equal => Self::boolean(may_equal, may_differ),
            Binary::NotEqual => Self::boolean(may_differ, may_equal),
            _ if may_be_nan => Self::UNKNOWN,
            Binary::Multiply if zero_times_infinity(a, b) || zero_times_infinity(b, a) => Self::UNKNOWN,
            Binary::Divide | Binary::Quotient | Binary::Remainder if b.contains(0.0) => Self::UNKNOWN,
            Binary::Quotient | Binary::ShiftLeft | Binary::ShiftRight => Self::corners(op, a, b),
            Binary::Remainder if ty != Type::Int => Self::UNKNOWN,
            Binary::Remainder => {
                let largest = b.low.abs().max(b.high.abs()).max(1.0) - 1.0;
                Self::new(a.low.clamp(-largest, 0.0) + 0.0, a.high.clamp(0.0, largest))
            }
            Binary::BitAnd | Binary::BitOr | Binary::BitXor => Self::bitwise(op, a, b),
            Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide | Binary::Min | Binary::Max => {
                Self::corners(op, a, b)
            }
            Binary::Power if ty == Type::Int => Self::power(a, b),
            Binary::Power => Self::power(a, b).widened(),
            Binary::Modulo if ty == Type::Int => Self::modulo(a, b),
            Binary::Log if a.low > 0.0 && b.low > 0.0 => Self::binary(Binary::Divide, ty, a.ln(), b.ln()),
            Binary::Modulo | Binary::Log | Binary::Binomial => Self::UNKNOWN,
        };
        result.with_both_zeros(ty)
    }

    /// `ty` is the type of the result.
    pub(crate) fn if_else(ty: Type, condition: Self, yes: Self, no: Self) -> Self {
        match (condition.may_hold(), condition.may_fail()) {
            (true, false) => yes,
            (false, _) => no,
            _ => Self::hull(&[yes.low, yes.high, no.low, no.high]).with_both_zeros(ty),
        }
    }

    fn bitwise(op: Binary, a: Self, b: Self) -> Self {
        match (op, a.low >= 0.0, b.low >= 0.0) {
            (Binary::BitAnd, true, true) => Self::new(0.0, a.high.min(b.high)),
            (Binary::BitAnd, true, false) => Self::new(0.0, a.high),
            (Binary::BitAnd, false, true) => Self::new(0.0, b.high),
            (_, true, true) => Self::new(0.0, ((a.high.max(b.high) as u64 + 1).next_power_of_two() - 1) as f64),
            _ => Self::INT,
        }
    }

    fn ln(self) -> Self {
        Self::new(self.low.ln(), self.high.ln()).widened()
    }

    fn power(base: Self, exponent: Self) -> Self {
        let corners = Self::corners(Binary::Power, base, exponent);
        let is_natural = exponent.single().is_some_and(|power| power >= 0.0 && power.fract() == 0.0);
        if base.low > 0.0 || (base.low == 0.0 && exponent.low >= 0.0) {
            corners
        } else if is_natural {
            // An even power turns at 0.
            Self::hull(&[corners.low, corners.high, base.high.min(0.0).powf(exponent.low)])
        } else {
            Self::UNKNOWN
        }
    }

    fn modulo(a: Self, divisor: Self) -> Self {
        match divisor.single() {
            Some(n) if n > 0.0 && (a.low / n).floor() == (a.high / n).floor() => {
                Self::corners(Binary::Modulo, a, divisor)
            }
            _ => Self::new(0.0, (divisor.high - 1.0).max(0.0)),
        }
    }
}
