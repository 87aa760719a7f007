//! The weight of each step of a walk in a result.

use crate::Halt;
use crate::inversion::poisson;

/// The most steps of a run.
const MAX_STEPS: f64 = 1e9;

/// The Poisson probability that is left out. The steps up to the mean are taken anyway, and a run ends as soon as the
/// [`Coefficients::rest`] is small enough, so this costs nothing.
const NEGLECTED: f64 = 1e-300;

pub(crate) struct Coefficients {
    /// Each of the `first` steps has the weight `before`, and the next ones have the `values`.
    first: usize,
    before: f64,
    values: Vec<f64>,
    /// The sum of the values from each on, and at last that of the weights left out.
    rests: Vec<f64>,
}

impl Coefficients {
    /// For the value at `time`, in a walk with `rate` steps in a unit of time, or exactly one if there is no rate.
    pub fn at(time: f64, rate: Option<f64>) -> Result<Self, Halt> {
        let mean = mean_steps(time, rate)?;
        if rate.is_none() || time == 0.0 {
            return Ok(Self::new(mean as usize, 0.0, vec![1.0], 0.0));
        }
        let poisson::Weights { first, values } = poisson::weights(mean, NEGLECTED);
        Ok(Self::new(first, 0.0, values, NEGLECTED))
    }

    /// For the integral up to `time`: the mean time for which the walk has taken just so many steps.
    pub fn up_to(time: f64, rate: Option<f64>) -> Result<Self, Halt> {
        let at = Self::at(time, rate)?;
        let interval = 1.0 / rate.unwrap_or(1.0);
        let values = at.rests[1..at.values.len()].iter().map(|rest| rest * interval).collect();
        Ok(Self::new(at.first, interval, values, at.rests[at.values.len()] * at.end() as f64 * 2.0 * interval))
    }

    fn new(first: usize, before: f64, values: Vec<f64>, neglected: f64) -> Self {
        let mut rests = vec![neglected; values.len() + 1];
        (0..values.len()).rev().for_each(|index| rests[index] = rests[index + 1] + values[index]);
        Coefficients { first, before, values, rests }
    }

    #[inline]
    pub fn of(&self, step: usize) -> f64 {
        step.checked_sub(self.first).map_or(self.before, |index| self.values.get(index).copied().unwrap_or(0.0))
    }

    /// The weight of all steps but the first `count`.
    pub fn rest(&self, count: usize) -> f64 {
        let index = count.saturating_sub(self.first).min(self.values.len());
        self.rests[index] + self.before * self.first.saturating_sub(count) as f64
    }

    /// The number of steps that have a weight, step 0 among them.
    pub fn end(&self) -> usize {
        self.first + self.values.len()
    }

    /// The fewest steps, from `first` on, whose rest is at most `allowed`; or else all.
    pub fn count_for(&self, allowed: f64) -> usize {
        self.first + self.rests.partition_point(|&rest| rest > allowed).min(self.values.len())
    }

    /// How many steps to take between two looks at whether they are enough.
    pub fn stride(&self) -> usize {
        (self.first / 64).max(self.values.len() / 128).min(self.values.len().max(1 << 12) / 4) + 4
    }

    /// A bound on the relative rounding error of a weight, and of a sum of weighted terms.
    pub fn rounding(&self) -> f64 {
        f64::EPSILON * (3 * self.values.len() + if self.before > 0.0 { self.first } else { 0 }) as f64
    }
}

fn mean_steps(time: f64, rate: Option<f64>) -> Result<f64, Halt> {
    match time * rate.unwrap_or(1.0) {
        mean @ 0.0..=MAX_STEPS => Ok(mean),
        _ => Err(Halt::Unsolved(format!("time {time} is over {MAX_STEPS:e} steps of uniformization away"))),
    }
}
