//! Numbers with the precision of `f64` and a range that no chain can exhaust.

use std::ops::{AddAssign, Div, Mul};

const fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

/// The radix is large so that most operations meet equal exponents and need no rescaling.
const RADIX: f64 = power_of_two(512);
const INVERSE_RADIX: f64 = power_of_two(-512);
const MIN_MANTISSA: f64 = power_of_two(-256);
const MAX_MANTISSA: f64 = power_of_two(256);

/// `mantissa * RADIX ^ exponent`, not negative. Each value has one form, so the fields compare in order.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Extended {
    exponent: i64,
    mantissa: f64,
}

impl Extended {
    /// Its exponent is below any other, yet can be doubled.
    pub const ZERO: Self = Self { exponent: i64::MIN / 4, mantissa: 0.0 };

    /// From a mantissa that is zero or at most one radix out of range.
    #[inline]
    fn new(mantissa: f64, exponent: i64) -> Self {
        if mantissa >= MAX_MANTISSA {
            Self { exponent: exponent + 1, mantissa: mantissa * INVERSE_RADIX }
        } else if mantissa >= MIN_MANTISSA {
            Self { exponent, mantissa }
        } else if mantissa == 0.0 {
            Self::ZERO
        } else {
            Self { exponent: exponent - 1, mantissa: mantissa * RADIX }
        }
    }

    /// The nearest `f64`, which may be 0.
    #[inline]
    pub fn to_f64(self) -> f64 {
        match self.exponent {
            ..-2 => 0.0,
            -2 => self.mantissa * INVERSE_RADIX * INVERSE_RADIX,
            -1 => self.mantissa * INVERSE_RADIX,
            0 => self.mantissa,
            1 => self.mantissa * RADIX,
            2 => self.mantissa * RADIX * RADIX,
            3.. => f64::INFINITY,
        }
    }
}

impl From<f64> for Extended {
    #[inline]
    fn from(value: f64) -> Self {
        if (MIN_MANTISSA..MAX_MANTISSA).contains(&value) {
            return Self { exponent: 0, mantissa: value };
        }
        assert!((0.0..f64::INFINITY).contains(&value), "{value} is negative or not finite");
        let nearer = Self::new(value, 0);
        Self::new(nearer.mantissa, nearer.exponent)
    }
}

impl AddAssign for Extended {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = match self.exponent - other.exponent {
            0 => Self::new(self.mantissa + other.mantissa, self.exponent),
            1 => Self::new(self.mantissa + other.mantissa * INVERSE_RADIX, self.exponent),
            -1 => Self::new(self.mantissa * INVERSE_RADIX + other.mantissa, other.exponent),
            2.. => *self,
            ..-1 => other,
        };
    }
}

impl Mul for Extended {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl Div for Extended {
    type Output = Self;

    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}
