//! Uniformization: a chain as a discrete one that steps at its largest exit rate.

use crate::inversion::poisson;
use crate::matrix::Padded;
use crate::{Chain, Estimate, Goal, Halt, Matrix, Reduction, Support, Team, parallel};

/// The probability that is left out of each Poisson series, at each attempt. Only rare events need the later ones.
const NEGLECTED: [f64; 3] = [1e-24, 1e-90, 1e-300];

/// The most steps of a run.
const MAX_STEPS: f64 = 1e9;

/// Subnormal numbers are slow, and far under anything that is reported.
const LEAST: f64 = 1e-300;

/// A vector of probabilities that takes steps.
pub(crate) struct Walk {
    now: Padded<f64>,
    next: Vec<f64>,
    /// The probability that a step leaves a state where it is.
    stay: Vec<f64>,
    interval: f64,
}

impl Walk {
    pub fn new(team: &dyn Team, matrix: &Matrix, holding: &[f64], rate: f64, start: &[f64]) -> Result<Self, Halt> {
        team.afford(16 * start.len() as u64)?;
        // What rounding leaves of a certain jump is no chance of staying.
        let stay = |row: usize| if holding[row] > 0.0 { 1.0 - 1.0 / holding[row] / rate } else { 1.0 };
        let stay = parallel::collect(start.len(), |row| {
            Some(stay(row)).filter(|&stay| stay > 4.0 * f64::EPSILON).unwrap_or(0.0)
        });
        let mut walk =
            Walk { now: Padded::zeros(team, matrix)?, next: vec![0.0; start.len()], stay, interval: 1.0 / rate };
        walk.load(start);
        Ok(walk)
    }

    fn load(&mut self, probabilities: &[f64]) {
        self.now.copy_from_slice(probabilities);
    }

    fn probabilities(&self) -> &[f64] {
        &self.now
    }

    /// Takes a step, and returns this member's sums of `terms(row, probability before, probability after)`.
    pub fn step<const N: usize>(
        &mut self,
        team: &dyn Team,
        matrix: &Matrix,
        terms: impl Fn(usize, f64, f64) -> [f64; N] + Sync,
    ) -> Result<[f64; N], Halt> {
        team.afford(0)?;
        let (stay, interval) = (&self.stay[..], self.interval);
        matrix.multiply(team, &mut self.now, &mut self.next, |rows, old, next| {
            rows.zip(old).zip(next).for_each(|((row, old), next)| *next = stay[row] * old + interval * *next);
        })?;
        let next = &self.next[..];
        Ok(parallel::update_and_reduce(Reduction::Sum, &mut self.now, |row, old| {
            let before = std::mem::replace(old, if next[row] < LEAST { 0.0 } else { next[row] });
            terms(row, before, *old)
        }))
    }
}

/// The distribution at later and later times, from the initial one. Each time goes on from the one before.
pub struct Transient<'a> {
    team: &'a dyn Team,
    chain: &'a Chain,
    /// In a discrete chain, times are numbers of steps.
    discrete: bool,
    rate: f64,
    walk: Walk,
    time: f64,
    /// An index into `NEGLECTED`.
    attempt: usize,
    /// The steps and series since time 0, which the errors grow with.
    steps: u64,
    series: u64,
    /// All steps taken.
    pub products: u64,
}

impl<'a> Transient<'a> {
    pub fn new(team: &'a dyn Team, chain: &'a Chain, discrete: bool) -> Result<Self, Halt> {
        let exit_rate = |row: usize| [if chain.holding[row] > 0.0 { 1.0 / chain.holding[row] } else { 0.0 }];
        let [fastest] =
            team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, chain.holding.len(), exit_rate))?;
        let rate = if discrete { 1.0 } else { fastest.max(LEAST) };
        let walk = Walk::new(team, &chain.matrix, &chain.holding, rate, &chain.initial_probabilities())?;
        Ok(Transient { team, chain, discrete, rate, walk, time: 0.0, attempt: 0, steps: 0, series: 0, products: 0 })
    }

    /// Works on the distribution at `time` until `goal` is met. The last one that `goal` saw is the result.
    pub fn distribution(&mut self, time: f64, goal: &mut Goal) -> Result<(), Halt> {
        if !(0.0..=MAX_STEPS).contains(&(time * self.rate)) {
            return Err(Halt::Unsolved(format!("time {time} is over {MAX_STEPS:e} steps of uniformization away")));
        }
        if time < self.time {
            self.rewind();
        }
        loop {
            self.advance(time)?;
            let values = self.walk.probabilities().to_vec();
            // In continuous time every state is possible at once.
            let is_everywhere = !self.discrete && time > 0.0;
            let support = Support::new(values.len(), |row| is_everywhere || values[row] > 0.0);
            // Rounding errors of different steps add up like a random walk, but for that of the chance of staying.
            let (relative, missing) =
                (f64::EPSILON * (1 + self.steps) as f64, NEGLECTED[self.attempt] * self.series as f64);
            let estimate =
                Estimate { errors: parallel::collect(values.len(), |row| relative * values[row] + missing), values };
            // A goal may sharpen its estimate by what it has seen before.
            if goal(&estimate, &support)?.is_met() || goal(&estimate, &support)?.is_met() {
                return Ok(());
            }
            if self.series == 0 || self.attempt + 1 == NEGLECTED.len() {
                return Err(Halt::Unsolved("rounding errors keep uniformization from the precision asked".into()));
            }
            self.attempt += 1;
            self.rewind();
        }
    }

    fn rewind(&mut self) {
        self.walk.load(&self.chain.initial_probabilities());
        (self.time, self.steps, self.series) = (0.0, 0, 0);
    }

    fn advance(&mut self, time: f64) -> Result<(), Halt> {
        let mean = (time - std::mem::replace(&mut self.time, time)) * self.rate;
        if self.discrete || mean == 0.0 {
            return (0..mean as u64).try_for_each(|_| self.step());
        }
        let poisson::Weights { first, values } = poisson::weights(mean, NEGLECTED[self.attempt]);
        (0..first).try_for_each(|_| self.step())?;
        let mut sum = vec![0.0; self.chain.holding.len()];
        for (index, weight) in values.into_iter().enumerate() {
            if index > 0 {
                self.step()?;
            }
            let probabilities = self.walk.probabilities();
            parallel::update(&mut sum, |row, sum| *sum += weight * probabilities[row]);
        }
        self.walk.load(&sum);
        self.series += 1;
        Ok(())
    }

    fn step(&mut self) -> Result<(), Halt> {
        (self.steps, self.products) = (self.steps + 1, self.products + 1);
        self.team.report_steps(self.products);
        self.walk.step(self.team, &self.chain.matrix, |_, _, _| []).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Verdict;
    use crate::testing::{Sketch, assert_close, on_team};

    /// The probability of `state` at each time.
    fn probabilities(sketch: &Sketch, discrete: bool, state: usize, times: &[f64]) -> Vec<f64> {
        let mut results = on_team(2, 1, |team| {
            let (chain, own) = (sketch.share(team), sketch.states_of(team.rank(), 2));
            let mut transient = Transient::new(team, &chain, discrete).unwrap();
            let at = |&time: &f64| {
                let mut found = 0.0;
                let goal: &mut Goal = &mut |estimate, _| {
                    let here =
                        own.binary_search(&state).map_or([0.0; 2], |row| [estimate.values[row], estimate.errors[row]]);
                    let [value, error] = team.reduced(Reduction::Sum, here)?;
                    found = value;
                    Ok(Verdict::on(value, error, 1.0, 1e-9))
                };
                transient.distribution(time, goal).unwrap();
                found
            };
            times.iter().map(at).collect()
        });
        results.swap_remove(0)
    }

    #[test]
    fn a_counter_is_poisson_even_where_that_is_rare_and_when_time_goes_back() {
        let sketch = Sketch { states: 32, edges: (0..31).map(|state| (state, state + 1, 2.0)).collect() };
        let times = [0.0, 1e-4, 0.5, 15.0, 3.0, 150.0];
        for (found, time) in probabilities(&sketch, false, 30, &times).into_iter().zip(times) {
            assert_close(
                found,
                (1..=30).fold((-2.0 * time).exp(), |term, count| term * 2.0 * time / f64::from(count)),
                1e-9,
            );
        }
    }

    #[test]
    fn a_discrete_ring_keeps_its_period() {
        let sketch = Sketch { states: 7, edges: (0..7).map(|state| (state, (state + 1) % 7, 1.0)).collect() };
        assert_eq!(probabilities(&sketch, true, 6, &[5.0, 6.0, 7.0, 706.0]), [0.0, 1.0, 0.0, 1.0]);
    }
}
