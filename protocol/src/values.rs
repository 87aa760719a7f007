//! Computed values with their bounds, as slaves and master pass and merge them.

use serde::{Deserialize, Serialize};
use sojourn_model::Interval;

/// A computed number, and where the true one lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounded {
    pub value: f64,
    pub bounds: Interval,
}

impl Bounded {
    pub fn exact(value: f64) -> Self {
        Bounded { value, bounds: Interval::point(value) }
    }

    pub fn is_exact(self) -> bool {
        self.bounds.low == self.bounds.high
    }

    /// An exact value such as 0.9 is exact as a decimal only, and a difference could bring out its last bit.
    pub fn for_arithmetic(self) -> Bounded {
        let is_binary = !self.value.is_finite() || (self.value * f64::from(1 << 20)).fract() == 0.0;
        let slack = 2.0 * f64::EPSILON * self.value.abs();
        match self.is_exact() && !is_binary {
            true => Bounded { bounds: Interval::new(self.value - slack, self.value + slack), ..self },
            false => self,
        }
    }

    pub fn error(self) -> f64 {
        if self.is_exact() { 0.0 } else { (self.bounds.high - self.value).max(self.value - self.bounds.low) }
    }

    /// Applies a function that does not fall when either argument rises.
    pub fn combine(self, other: Bounded, monotone: impl Fn(f64, f64) -> f64) -> Bounded {
        let bounds = Interval {
            low: monotone(self.bounds.low, other.bounds.low),
            high: monotone(self.bounds.high, other.bounds.high),
        };
        Bounded { value: monotone(self.value, other.value), bounds }
    }
}

/// One value of a distribution.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bucket {
    pub value: f64,
    pub probability: f64,
    pub error: f64,
}

/// The values of an expression over a set of states that is not empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub count: u64,
    /// Whether the set may be wrong, because its condition is undecided in some state.
    pub doubtful: bool,
    pub sum: Bounded,
    pub min: Bounded,
    pub max: Bounded,
    /// The least state in the declared order, and its value.
    pub first: (Vec<i32>, Bounded),
}

impl Summary {
    pub fn of(state: Vec<i32>, value: Bounded, doubtful: bool) -> Self {
        Summary { count: 1, doubtful, sum: value.for_arithmetic(), min: value, max: value, first: (state, value) }
    }

    pub fn merge(self, other: Summary) -> Summary {
        Summary {
            count: self.count + other.count,
            doubtful: self.doubtful || other.doubtful,
            sum: self.sum.combine(other.sum, |a, b| a + b),
            min: self.min.combine(other.min, f64::min),
            max: self.max.combine(other.max, f64::max),
            first: if self.first.0 <= other.first.0 { self.first } else { other.first },
        }
    }
}
