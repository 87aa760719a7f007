//! What a simulation finds.

use sojourn_model::{Interval, Type, Value};

/// An estimate with its confidence interval. Any of the three may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Confidence {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

impl Confidence {
    pub(super) const CERTAIN: Self = Self { value: 1.0, low: 1.0, high: 1.0 };
    pub(super) const INFINITE: Self = Self { value: f64::INFINITY, low: f64::INFINITY, high: f64::INFINITY };

    pub fn half_width(&self) -> f64 {
        if self.low == self.high { 0.0 } else { (self.high - self.low) / 2.0 }
    }

    pub(super) fn meets(self, precision: f64) -> bool {
        self.half_width() < f64::INFINITY && self.half_width() <= precision * self.value.abs()
    }

    pub(super) fn within(self, range: Interval) -> Self {
        let [value, low, high] = [self.value, self.low, self.high].map(|x| x.max(range.low).min(range.high));
        Self { value, low, high }
    }
}

#[derive(Clone, Debug)]
pub struct Simulation {
    /// The constants that the user set.
    pub constants: Vec<(String, Value)>,
    /// Those of a queueing network, and those of them that can be its bottleneck.
    pub stations: Vec<String>,
    pub bottleneck_candidates: Vec<String>,
    pub results: Vec<Measured>,
    pub passages: Vec<SampledPassage>,
    pub jumps: u64,
    pub seconds: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Measured {
    pub name: String,
    pub value: MeasuredValue,
}

#[derive(Clone, Debug, PartialEq)]
pub enum MeasuredValue {
    Number(Confidence),
    /// `None` if the intervals do not decide.
    Bool(Option<bool>),
    /// The values that were seen, which have the given type, in ascending order and with their probabilities.
    Distribution(Type, Vec<(f64, Confidence)>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct SampledPassage {
    pub name: String,
    pub samples: u64,
    /// Of ever reaching a target; 1 if the passage is conditional.
    pub probability: Confidence,
    /// For a conditional passage, the share that arrive. The moments, curve and quantiles are of those alone.
    pub completed: Option<Confidence>,
    /// Raw, from the first. Infinite once a passage that counts has failed; if some were only cut off, `low` is finite.
    pub moments: Vec<Confidence>,
    pub times: Vec<f64>,
    /// The mean density in a narrow bin around each time.
    pub pdf: Vec<f64>,
    pub cdf: Vec<Confidence>,
    /// Each probability with its time.
    pub quantiles: Vec<(f64, Confidence)>,
}
