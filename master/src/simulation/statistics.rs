//! Confidence intervals from independent replications.

use sojourn_model::Interval;
use statrs::distribution::{ContinuousCDF, StudentsT};

use super::Confidence;

pub const PROBABILITIES: Interval = Interval::new(0.0, 1.0);

/// The relative error that long sums may gather.
pub const ROUNDING: f64 = 1e-10;

/// Student's quantiles hardly change beyond this.
const MAX_FREEDOM: usize = 1000;

/// How sure an interval over some number of replications is to be.
#[derive(Clone, Copy)]
pub struct Level {
    /// The chance of missing on each side.
    tail: f64,
    pub standard_errors: f64,
}

impl Level {
    /// `risk` is the chance of missing.
    pub fn new(risk: f64, replications: usize) -> Self {
        let freedom = (replications - 1).min(MAX_FREEDOM) as f64;
        let student = StudentsT::new(0.0, 1.0, freedom).expect("there are several replications");
        Self { tail: risk / 2.0, standard_errors: -student.inverse_cdf(risk / 2.0) }
    }

    /// For a `value` that all of `trials` independent trials gave: a few of the next might give anything in `range`.
    pub fn unanimous(self, value: f64, trials: u64, range: Interval) -> Confidence {
        let others = -(self.tail.ln() / trials as f64).exp_m1();
        Confidence { value, low: value - others * (value - range.low), high: value + others * (range.high - value) }
    }
}

#[derive(Clone, Copy)]
pub struct Estimate {
    pub mean: f64,
    pub standard_error: f64,
    /// How fast the estimate's variance grows with the true mean, judging by the skew.
    variance_slope: f64,
}

impl Estimate {
    pub fn of_mean(values: &[f64]) -> Self {
        Self::of_ratio(values.iter().map(|&value| (value, 1.0)))
    }

    /// The ratio of the sums, from each replication's numerator and denominator.
    pub fn of_ratio(parts: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let (count, above, below) =
            parts.clone().fold((0.0, 0.0, 0.0), |sums, part| (sums.0 + 1.0, sums.1 + part.0, sums.2 + part.1));
        let mean = above / below;
        let residuals = parts.map(|(above, weight)| (above - mean * weight) / below);
        // Scaled, so that cubes neither overflow nor vanish.
        let scale = residuals.clone().fold(0.0, |largest, residual| residual.abs().max(largest));
        if scale == 0.0 {
            return Self { mean, standard_error: 0.0, variance_slope: 0.0 };
        }
        let (squares, cubes) =
            residuals.map(|residual| residual / scale).fold((0.0, 0.0), |sums, x| (sums.0 + x * x, sums.1 + x * x * x));
        let standard_error = scale * f64::sqrt(squares * count / (count - 1.0));
        Self { mean, standard_error, variance_slope: scale * cubes / squares }
    }

    /// Student's interval, stretched on the side of the skew as a score interval is. Without that it would be far too
    /// short for an event that only a few replications saw.
    pub fn interval(self, level: Level) -> Confidence {
        let plain = level.standard_errors * self.standard_error + ROUNDING * self.mean.abs();
        let shift = level.standard_errors.powi(2) * self.variance_slope.abs() / 2.0;
        let stretched = shift + shift.hypot(plain);
        let (below, above) = if self.variance_slope < 0.0 { (stretched, plain) } else { (plain, stretched) };
        Confidence { value: self.mean, low: self.mean - below, high: self.mean + above }
    }
}
