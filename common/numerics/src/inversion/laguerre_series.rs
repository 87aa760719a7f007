//! A density as a series of Laguerre functions: f(t) is the sum of q_n l_n(bt), for a scale b.
//!
//! The q_n are the Taylor coefficients of Q(z) = b / (1 - z) * L(b/2 * (1 + z) / (1 - z)). Q is sampled on a circle at
//! equal angles that start a third of a turn round. Such sets nest as they double, and keep away from z = 1, where
//! errors are amplified. No two of their points are conjugate, so m samples give 2m real coefficients.

use std::convert::Infallible;
use std::f64::consts::TAU;

use num_complex::Complex64;
use rustfft::FftPlanner;

use super::point::{Estimate, Method, Point, Request};
use super::{NOISE_MARGIN, Sample};

/// So near 1 that the noise in the last of 2048 coefficients is only e^2 times that in the first.
const RADIUS: f64 = 1.0 - 1.0 / 1024.0;

fn circle_point(index: usize, count: usize) -> Complex64 {
    Complex64::from_polar(RADIUS, TAU * (1.0 / 3.0 + index as f64 / count as f64))
}

/// Where L is sampled for point `index` of `count`, a power of two.
pub fn s_value(scale: f64, index: usize, count: usize) -> Complex64 {
    let z = circle_point(index, count);
    scale / 2.0 * (1.0 + z) / (1.0 - z)
}

/// The coefficients that one set of samples gives, divided by the scale so that they have no unit.
pub struct Coefficients {
    pub values: Vec<f64>,
    /// What the samples' errors can do to the first coefficient of the density, and to that of its integral.
    density_noise: f64,
    tail_noise: f64,
}

impl Coefficients {
    pub fn new(samples: &[Sample]) -> Self {
        let count = samples.len();
        let circle = || samples.iter().enumerate().map(|(index, sample)| (sample, circle_point(index, count)));
        let mut spectrum: Vec<_> = circle().map(|(sample, z)| sample.value / (1.0 - z)).collect();
        FftPlanner::new().plan_fft_forward(count).process(&mut spectrum);

        // Entry n holds coefficient n plus coefficient n + count, the latter turned off the real axis.
        let thirds = |n: usize| Complex64::cis(TAU * (n % 3) as f64 / 3.0);
        let turn = thirds(count);
        let mut values = vec![0.0; 2 * count];
        for (n, entry) in spectrum.iter().enumerate() {
            let both = entry * thirds(n).conj() / count as f64;
            let later = both.im / turn.im;
            values[n] = (both.re - later * turn.re) * growth(n);
            values[n + count] = later * growth(n + count);
        }

        let noise = |pole: f64| {
            let squares: f64 = circle().map(|(sample, z)| sample.error.powi(2) / (pole - z).norm_sqr()).sum();
            NOISE_MARGIN * squares.sqrt() / (count as f64 * turn.im.abs())
        };
        Self { values, density_noise: noise(1.0), tail_noise: 2.0 * noise(-1.0) }
    }

    /// The number of coefficients up to the last that stands out of the noise.
    fn significant(&self) -> usize {
        let stands_out = |n: &usize| self.values[*n].abs() > self.density_noise * growth(*n);
        (0..self.values.len()).rfind(stands_out).map_or(0, |last| last + 1)
    }

    /// Whether the whole last quarter is noise.
    pub fn reach_the_floor(&self) -> bool {
        4 * self.significant() <= 3 * self.values.len()
    }

    /// The sum of the sizes in one of the four quarters.
    pub fn quarter(&self, index: usize) -> f64 {
        let length = self.values.len() / 4;
        self.values[index * length..][..length].iter().map(|value| value.abs()).sum()
    }

    /// The sum of sizes that noise alone could give the last quarter.
    pub fn floor(&self) -> f64 {
        self.density_noise * growth(self.values.len()) * (self.values.len() / 4) as f64
    }
}

fn growth(n: usize) -> f64 {
    RADIUS.powi(-(n as i32))
}

pub struct Series {
    scale: f64,
    density: Vec<f64>,
    /// The coefficients of the probability of arriving after t.
    tail: Vec<f64>,
    /// The integral of the series.
    mass: f64,
    /// How far that is from the probability of arriving: what a part too slow to show could hold.
    pub missing_mass: f64,
    /// What a part too fast to show could hold.
    hidden_mass: f64,
    density_noise: f64,
    tail_noise: f64,
    /// The sum of the sizes of the coefficients left out.
    truncation: f64,
}

impl Series {
    /// The series of coefficients that have reached the floor, or whose last quarter is under half the one before.
    pub fn new(coefficients: &Coefficients, scale: f64, probability: f64) -> Self {
        let all = coefficients.values.len();
        let significant = coefficients.significant();
        let (kept, truncation) = if coefficients.reach_the_floor() {
            // The decay goes on under the noise for a while.
            let kept = (significant * 5 / 4 + 4).min(all);
            (kept, coefficients.density_noise * growth(kept) * (2.0 + significant as f64 / 50.0))
        } else {
            // Doubled, because what is left out also aliases onto what is kept.
            (all, 2.0 * coefficients.quarter(3))
        };
        let density = coefficients.values[..kept].to_vec();

        // The integral of l_n from x up is 2 (l_n - 2 l_(n-1) + 2 l_(n-2) - ...).
        let mut tail = vec![0.0; kept];
        let mut alternating = 0.0;
        for (tail, value) in tail.iter_mut().zip(&density).rev() {
            *tail = 2.0 * (value - 2.0 * alternating);
            alternating = value - alternating;
        }
        let mass = 2.0 * alternating;
        let density_noise = coefficients.density_noise * growth(kept);
        Self {
            scale,
            density,
            tail,
            mass,
            missing_mass: (probability - mass).abs(),
            hidden_mass: density_noise.max(coefficients.quarter(3) / (all / 4) as f64),
            density_noise,
            tail_noise: coefficients.tail_noise * growth(kept),
            truncation,
        }
    }

    /// How far noise and truncation alone could take the integral from the probability.
    pub fn mass_error(&self) -> f64 {
        8.0 * self.truncation + 4.0 * self.tail_noise
    }

    fn at(&self, time: f64) -> Point {
        let x = self.scale * time;
        let functions = laguerre_functions(x, self.density.len());
        let sum = |coefficients: &[f64]| -> f64 { coefficients.iter().zip(&functions).map(|(q, l)| q * l).sum() };
        let sizes: f64 = functions.iter().map(|value| value.abs()).sum();
        // A part too slow to show is spread over more than the span of the functions kept.
        let slow_rate = 8.0 / self.density.len() as f64;

        let fast = if x > 0.0 { self.hidden_mass / x } else { 0.0 };
        let density_error = self.density_noise * sizes + self.truncation + fast + self.missing_mass * slow_rate;
        let integral_error = self.tail_noise * sizes + self.mass_error();
        let tail = sum(&self.tail);
        Point {
            pdf: Estimate { value: self.scale * sum(&self.density), error: self.scale * density_error },
            cdf: Estimate {
                value: self.mass - tail,
                error: integral_error + 2.0 * self.missing_mass * (slow_rate * x).min(1.0),
            },
            tail: Estimate { value: tail, error: integral_error + 2.0 * self.missing_mass },
        }
    }
}

impl Method for Series {
    type Error = Infallible;

    fn points(&mut self, requests: &[Request]) -> Result<Vec<Point>, Infallible> {
        Ok(requests.iter().map(|request| self.at(request.time)).collect())
    }
}

/// exp(-x/2) L_n(x) for n below `count`. The exponential underflows where the polynomials overflow, so it is kept as
/// a logarithm and takes over their growth.
fn laguerre_functions(x: f64, count: usize) -> Vec<f64> {
    const LARGE: f64 = 1e100;
    let mut logarithm = -x / 2.0;
    let mut factor = logarithm.exp();
    let (mut previous, mut current) = (0.0, 1.0);
    let next = |n: usize| {
        let (n, value) = (n as f64, current * factor);
        (previous, current) = (current, ((2.0 * n + 1.0 - x) * current - n * previous) / (n + 1.0));
        if current.abs() > LARGE {
            (previous, current) = (previous / LARGE, current / LARGE);
            logarithm += LARGE.ln();
            factor = logarithm.exp();
        }
        value
    };
    (0..count).map(next).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn functions_survive_large_arguments() {
        // Their generating function at z = -1, summed with a smooth cut-off, is 1/2 for every x.
        for x in [0.0, 3.0, 2000.0, 5000.0] {
            let functions = laguerre_functions(x, 8000);
            let term =
                |(n, value): (usize, &f64)| value * (-1f64).powi(n as i32) * (-(n as f64 / 5000.0).powi(16)).exp();
            assert!((functions.iter().enumerate().map(term).sum::<f64>() - 0.5).abs() < 1e-8, "{x}");
        }
        assert!(laguerre_functions(1e18, 2048).iter().all(|&value| value == 0.0));
    }
}
