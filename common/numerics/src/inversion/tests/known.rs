//! Distributions with closed forms, as noisy transforms and as steps.

use std::convert::Infallible;

use num_complex::Complex64;

use crate::Delay;
use crate::inversion::{Curve, Question, Sample, Step, Steps, Transform};

#[derive(Clone, Copy, Debug)]
pub enum Shape {
    Erlang { stages: u32, rate: f64 },
    Uniform { width: f64 },
    Atom,
}

#[derive(Clone, Copy, Debug)]
pub struct Part {
    pub weight: f64,
    pub shift: f64,
    pub shape: Shape,
}

pub fn erlang(weight: f64, stages: u32, rate: f64) -> Part {
    Part { weight, shift: 0.0, shape: Shape::Erlang { stages, rate } }
}

pub fn uniform(weight: f64, low: f64, high: f64) -> Part {
    Part { weight, shift: low, shape: Shape::Uniform { width: high - low } }
}

pub fn atom(weight: f64, time: f64) -> Part {
    Part { weight, shift: time, shape: Shape::Atom }
}

impl Part {
    fn delay(&self) -> Delay {
        match self.shape {
            Shape::Erlang { stages, rate } => {
                Delay::Sequence(vec![Delay::Fixed(self.shift), Delay::Gamma { rate, shape: f64::from(stages) }])
            }
            Shape::Uniform { width } => Delay::Uniform { low: self.shift, high: self.shift + width },
            Shape::Atom => Delay::Fixed(self.shift),
        }
    }

    /// The density, and the probability of coming later.
    fn at(&self, time: f64) -> (f64, f64) {
        let time = time - self.shift;
        match self.shape {
            _ if time < 0.0 => (0.0, 1.0),
            Shape::Erlang { stages, rate } => {
                let mut logarithm = -rate * time;
                let mut tail = logarithm.exp();
                for k in 1..stages {
                    logarithm += (rate * time / f64::from(k)).ln();
                    tail += logarithm.exp();
                }
                (rate * logarithm.exp(), tail)
            }
            Shape::Uniform { width } if time < width => (1.0 / width, 1.0 - time / width),
            _ => (0.0, 0.0),
        }
    }
}

/// A mixture, whose weights may sum to less than 1.
#[derive(Clone, Debug)]
pub struct Known(pub Vec<Part>);

impl Known {
    fn delay(&self) -> Delay {
        Delay::Mixture(self.0.iter().map(|part| (part.weight, part.delay())).collect())
    }

    fn probability(&self) -> f64 {
        let sum: f64 = self.0.iter().map(|part| part.weight).sum();
        if (sum - 1.0).abs() < 1e-14 { 1.0 } else { sum }
    }

    fn pdf(&self, time: f64) -> f64 {
        self.0.iter().map(|part| part.weight * part.at(time).0).sum()
    }

    fn tail(&self, time: f64) -> f64 {
        self.0.iter().map(|part| part.weight * part.at(time).1).sum()
    }

    pub fn question(&self, times: Option<&[f64]>, quantiles: &[f64]) -> Question {
        let series = self.delay().series(2, 1.0);
        let mean = series[1] / series[0];
        Question {
            times: times.map(<[f64]>::to_vec),
            quantiles: quantiles.to_vec(),
            precision: 1e-6,
            probability: self.probability(),
            mean,
            deviation: (2.0 * series[2] / series[0] - mean * mean).max(0.0).sqrt(),
            density_at_zero: Some(self.pdf(0.0)),
        }
    }

    pub fn transform(&self, noise: f64) -> Noisy {
        let delay = self.delay();
        Noisy { grain: delay.grain(), delay, noise, random: fastrand::Rng::with_seed(7), asked: Vec::new() }
    }

    /// Only for Erlang parts without a shift.
    pub fn steps(&self) -> Phases {
        let branch = |part: &Part| {
            let Shape::Erlang { stages, rate } = part.shape else { panic!("not a Markov chain") };
            let mut phases = vec![0.0; stages as usize];
            phases[0] = part.weight;
            (rate, phases)
        };
        Phases { branches: self.0.iter().map(branch).collect(), taken: Vec::new() }
    }

    /// Panics unless the errors cover the truth, and the precision is met wherever that is claimed.
    pub fn check(&self, question: &Question, curve: &Curve) {
        let &Question { precision, probability, mean, .. } = question;
        for (index, &time) in curve.times.iter().enumerate() {
            let pdf = ("pdf", curve.pdf[index], self.pdf(time), curve.pdf_error, 1.0 / mean);
            let cdf = ("cdf", curve.cdf[index], probability - self.tail(time), curve.cdf_error, 1.0);
            for (name, found, truth, error, scale) in [pdf, cdf] {
                let claimed = if curve.accurate { error.min(precision * truth.max(scale / 20.0)) } else { error };
                let covered = (found - truth).abs() <= claimed + 1e-11 * truth.max(scale);
                assert!(covered, "{name}({time}) = {found} ± {claimed:e}, not {truth}, for {self:?}");
            }
            assert!(curve.pdf[index] >= 0.0 && (0.0..=probability).contains(&curve.cdf[index]));
        }
        for quantile in &curve.quantiles {
            let later = probability - quantile.p;
            assert_eq!(quantile.time.is_infinite(), later <= 0.0);
            if later > 0.0 {
                let (before, after) = (quantile.time - quantile.error, quantile.time + quantile.error);
                let covered = self.tail(before - 1e-10 * after) >= later && self.tail(after + 1e-10 * after) <= later;
                assert!(covered, "{quantile:?} for {self:?}");
                assert!(!curve.accurate || quantile.error <= precision * quantile.time);
            }
        }
    }
}

pub struct Noisy {
    pub delay: Delay,
    pub grain: f64,
    pub asked: Vec<Complex64>,
    noise: f64,
    random: fastrand::Rng,
}

impl Transform for Noisy {
    type Error = Infallible;

    fn at(&mut self, points: &[Complex64]) -> Result<Vec<Sample>, Infallible> {
        assert!(points.iter().all(|s| s.re > 0.0 && s.is_finite()));
        self.asked.extend(points);
        let noisy = |&s: &Complex64| {
            let noise = Complex64::from_polar(self.noise, std::f64::consts::TAU * self.random.f64());
            Sample { value: self.delay.transform(s) + noise, error: self.noise }
        };
        Ok(points.iter().map(noisy).collect())
    }

    fn grain(&self) -> f64 {
        self.grain
    }
}

pub struct Phases {
    /// The rate of each branch, and the probability of being in each of its phases.
    branches: Vec<(f64, Vec<f64>)>,
    pub taken: Vec<Step>,
}

impl Steps for Phases {
    type Error = Infallible;

    fn rate(&self) -> f64 {
        self.branches.iter().map(|branch| branch.0).fold(0.0, f64::max)
    }

    fn first(&mut self, count: usize) -> Result<&[Step], Infallible> {
        let fastest = self.rate();
        while self.taken.len() < count && self.taken.last().is_none_or(|step| step.remaining >= 1e-280) {
            let mut step = Step { arrived: 0.0, remaining: 0.0 };
            for (rate, phases) in &mut self.branches {
                let mut entering = 0.0;
                for phase in phases {
                    let leaving = *phase * (*rate / fastest);
                    *phase = (*phase - leaving) + entering;
                    entering = leaving;
                    step.remaining += *phase;
                }
                step.arrived += entering;
            }
            self.taken.push(step);
        }
        Ok(&self.taken)
    }
}
