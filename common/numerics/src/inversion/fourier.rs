//! The Fourier series of a damped density, summed in Euler's way: as a weighted mean of its partial sums.
//!
//! Abate and Whitt give each time a period of its own and average a dozen sums with binomial weights. Here one period
//! serves an octave of times, and the bell of weights widens with the series, which keeps the convergence exponential
//! at any distance from a jump.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::point::{Estimate, Point};
use super::{NOISE_MARGIN, Question, Sample};

/// The sum is compared with those of these shares of its terms. With its factor, each difference covers the slowest
/// case, that of a time right at a jump.
const COMPARISONS: [(f64, f64); 2] = [(0.75, 8.0), (0.875, 16.0)];

pub struct Series {
    period: f64,
    /// The density is damped by exp(-damping) over one period, and later periods alias onto the first by as much.
    damping: f64,
    samples: Vec<Sample>,
    weights: Vec<f64>,
    shorter_weights: [Vec<f64>; 2],
}

/// A sum with its error, by what would reduce it.
#[derive(Clone, Copy)]
pub struct Sum {
    value: f64,
    /// Falls with more terms.
    pub truncation: f64,
    /// The errors of the samples, amplified by undoing the damping. Falls with a longer period.
    pub noise: f64,
    aliasing: f64,
}

impl Sum {
    fn estimate(self) -> Estimate {
        Estimate { value: self.value, error: self.truncation + self.noise + self.aliasing }
    }
}

pub struct Sums {
    pub pdf: Sum,
    pub cdf: Sum,
    pub amplification: f64,
}

impl Sums {
    pub fn point(&self, probability: f64) -> Point {
        Point::new(self.pdf.estimate(), self.cdf.estimate(), probability)
    }
}

impl Series {
    pub fn new(period: f64, question: &Question) -> Self {
        // A short period can hold a density far above 1 / mean.
        let shortness = (question.unit() / period).ln().round().clamp(0.0, 30.0);
        let damping = (10.0 - question.precision.ln()).clamp(18.0, 36.0) + shortness;
        Self { period, damping, samples: Vec::new(), weights: Vec::new(), shorter_weights: Default::default() }
    }

    pub fn terms(&self) -> usize {
        self.samples.len()
    }

    pub fn period(&self) -> f64 {
        self.period
    }

    /// Where the transform is sampled for this many cycles in a period.
    pub fn s_value(&self, cycles: f64) -> Complex64 {
        Complex64::new(self.damping, TAU * cycles) / self.period
    }

    pub fn first_sample(&self) -> Sample {
        self.samples[0]
    }

    pub fn extend(&mut self, samples: impl Iterator<Item = Sample>) {
        self.samples.extend(samples);
        let terms = self.terms() as f64;
        let sharpness = self.damping + 2.0 * (terms / 64.0).ln();
        self.weights = term_weights(self.terms(), sharpness);
        self.shorter_weights = COMPARISONS.map(|(share, _)| term_weights((share * terms) as usize, sharpness));
    }

    pub fn at(&self, time: f64, probability: f64) -> Sums {
        let phase = time / self.period;
        let amplification = (self.damping * phase).exp();
        let (mut pdf, mut cdf) = (Accumulator::default(), Accumulator::default());
        for (k, (sample, &weight)) in self.samples.iter().zip(&self.weights).enumerate() {
            let cycles = k as f64;
            // All terms but the first stand for their conjugates too.
            let size = if k == 0 { amplification } else { 2.0 * amplification };
            // Whole turns are dropped before rounding, which would otherwise grow with k.
            let factor = Complex64::from_polar(size, TAU * cycles.mul_add(phase, -(cycles * phase).round()));
            let dropped = self.shorter_weights.each_ref().map(|shorter| weight - shorter.get(k).unwrap_or(&0.0));
            pdf.add(sample, factor, weight, dropped);
            cdf.add(sample, factor / Complex64::new(self.damping, TAU * cycles), weight, dropped);
        }

        let aliased = 1.0 / self.damping.exp_m1();
        // A peak one period later is no higher than this if the series resolves it, and shows as truncation if not.
        let highest_peak = probability * self.terms() as f64 / (4.0 * self.period);
        let pdf = pdf.finish(1.0 / self.period, aliased * highest_peak);
        // In later periods the cdf lies between its present value and the probability.
        let mut cdf = cdf.finish(1.0, 0.0);
        cdf.aliasing = aliased * (probability - cdf.value).abs();
        cdf.value -= aliased * probability;
        Sums { pdf, cdf, amplification }
    }
}

#[derive(Default)]
struct Accumulator {
    sum: f64,
    /// Complex, because a real part passes through zero where the error does not.
    differences: [Complex64; 2],
    squared_noise: f64,
}

impl Accumulator {
    fn add(&mut self, sample: &Sample, factor: Complex64, weight: f64, dropped: [f64; 2]) {
        let term = sample.value * factor;
        self.sum += weight * term.re;
        self.squared_noise += (weight * sample.error).powi(2) * factor.norm_sqr();
        for (difference, dropped) in self.differences.iter_mut().zip(dropped) {
            *difference += dropped * term;
        }
    }

    fn finish(self, scale: f64, aliasing: f64) -> Sum {
        let covered =
            self.differences.iter().zip(COMPARISONS).map(|(difference, (_, factor))| factor * difference.norm());
        Sum {
            value: scale * self.sum,
            truncation: scale * covered.fold(0.0, f64::max),
            noise: scale * NOISE_MARGIN * self.squared_noise.sqrt(),
            aliasing,
        }
    }
}

/// The weight of each term in a bell-shaped mean of the last two thirds of the partial sums. The bell, the
/// exponential of a semicircle, leaks about exp(-sharpness) and is narrower than a binomial one that leaks as little.
fn term_weights(terms: usize, sharpness: f64) -> Vec<f64> {
    let whole = terms / 3;
    let mut weights = vec![0.0; terms];
    let mut total = 0.0;
    for k in (0..terms).rev() {
        if k >= whole {
            let place = (2 * (k - whole) + 1) as f64 / (terms - whole) as f64 - 1.0;
            total += (sharpness * ((1.0 - place * place).sqrt() - 1.0)).exp();
        }
        weights[k] = total;
    }
    weights.iter().map(|weight| weight / total).collect()
}
