//! The density, distribution and quantiles of a passage time, from its Laplace transform or from the steps of a
//! uniformized chain.
//!
//! Each method only gives the curve, with its error, at the times put to it. The choice of times, the search for
//! quantiles and the verdict on accuracy are shared.

mod curve;
mod euler;
mod fourier;
mod laguerre;
mod laguerre_series;
mod point;
pub mod poisson;
mod quantiles;
#[cfg(test)]
mod tests;
mod uniformization;

use num_complex::Complex64;

pub use euler::euler;
pub use laguerre::laguerre;
pub use uniformization::{expected_steps, uniformization};

/// What is wanted of a passage time, and what is known of it already.
#[derive(Clone, Debug, PartialEq)]
pub struct Question {
    /// `None` picks about 200 round times that show the whole curve.
    pub times: Option<Vec<f64>>,
    pub quantiles: Vec<f64>,
    /// Relative. A point of the curve may instead be within a twentieth of it absolutely, in units of the mean.
    pub precision: f64,
    /// Of ever arriving: positive, and exactly 1 if that is certain.
    pub probability: f64,
    /// Of the passages that end, as is the deviation.
    pub mean: f64,
    pub deviation: f64,
    pub density_at_zero: Option<f64>,
}

impl Question {
    /// The mean, unless every passage is instant.
    fn unit(&self) -> f64 {
        if self.mean > 0.0 { self.mean } else { 1.0 }
    }
}

/// A value of a Laplace transform, with its absolute error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub value: Complex64,
    pub error: f64,
}

/// The Laplace transform of a passage time's density.
pub trait Transform {
    type Error;

    /// L(s) for Re s > 0, each to about 1e-6 times the precision absolutely, or as rounding allows.
    ///
    /// Values are costly, so they are asked for in few, large lists with neighbours adjacent. The same question asks
    /// for the same bits of s, and Laguerre's points do not depend on the times.
    fn at(&mut self, points: &[Complex64]) -> Result<Vec<Sample>, Self::Error>;

    /// The least `Delay::grain` among the chain's delays. Many repeats of a fixed delay make a staircase that passes
    /// for a smooth curve at all low frequencies, so the inversion has to be told where to look.
    fn grain(&self) -> f64 {
        f64::INFINITY
    }
}

/// One step of a uniformized chain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Step {
    /// The probability of arriving in this step.
    pub arrived: f64,
    /// The probability of being still on the way after it.
    pub remaining: f64,
}

/// The run of a uniformized chain from the sources.
pub trait Steps {
    type Error;

    /// The rate of uniformization.
    fn rate(&self) -> f64;

    /// At least the first `count` steps, or fewer once `remaining` is below 1e-280. Asking for more continues the run.
    fn first(&mut self, count: usize) -> Result<&[Step], Self::Error>;
}

#[derive(Clone, Debug, PartialEq)]
pub struct Curve {
    pub times: Vec<f64>,
    pub pdf: Vec<f64>,
    pub cdf: Vec<f64>,
    /// The largest absolute error, as is `cdf_error`.
    pub pdf_error: f64,
    pub cdf_error: f64,
    pub quantiles: Vec<Quantile>,
    /// Whether every point and quantile meets the precision.
    pub accurate: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quantile {
    pub p: f64,
    /// Infinite if `p` is not below the probability of arriving.
    pub time: f64,
    pub error: f64,
}

/// Sample errors count as independent, and their combined effect as at most this many times their root sum of squares.
const NOISE_MARGIN: f64 = 3.0;

/// The transform at `points`, with errors that include rounding. A value that is no number counts as unknown.
fn sample<T: Transform>(transform: &mut T, points: &[Complex64], mean: f64) -> Result<Vec<Sample>, T::Error> {
    let checked = |(Sample { value, error }, s): (Sample, &Complex64)| {
        if !value.is_finite() || !error.is_finite() {
            return Sample { value: Complex64::ZERO, error: 1.0 };
        }
        // Rounding s itself turns the phase of L(s).
        let roundings = 8.0 + (s.norm() * mean).min(1e3);
        Sample { value, error: error + roundings * f64::EPSILON * value.norm() }
    };
    Ok(transform.at(points)?.into_iter().zip(points).map(checked).collect())
}
