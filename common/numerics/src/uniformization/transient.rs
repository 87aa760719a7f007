//! The whole distribution at given times.

use super::{Coefficients, LEAST, Pace, Walk};
use crate::{Chain, Estimate, Goal, Halt, SUMS, Support, Team, parallel};

/// The probability that is left out of each Poisson series, at each attempt. Only rare events need the later ones.
const NEGLECTED: [f64; 3] = [1e-24, 1e-90, 1e-300];

/// A single state may lose this share of that in a step.
const DROPPED: f64 = 1e-10;

const LABEL: &str = "transient";

/// The distribution at later and later times, from the initial one. Each time goes on from the one before.
pub struct Transient<'a> {
    team: &'a dyn Team,
    chain: &'a Chain,
    certify: bool,
    walk: Walk,
    /// The time of the vector that the walk was last loaded with, and that vector's errors.
    time: f64,
    relative: f64,
    missing: f64,
    /// An index into `NEGLECTED`.
    attempt: usize,
}

impl<'a> Transient<'a> {
    /// In a `discrete` chain, times are numbers of steps.
    pub fn new(team: &'a dyn Team, chain: &'a Chain, discrete: bool, certify: bool) -> Result<Self, Halt> {
        let pace = Pace::of(team, chain, discrete, |row| chain.reachable.has(row))?;
        let walk = Walk::new(team, &chain.matrix, pace, Vec::new())?;
        let mut this = Transient { team, chain, certify, walk, time: 0.0, relative: 0.0, missing: 0.0, attempt: 0 };
        this.rewind().map(|()| this)
    }

    /// The steps taken.
    pub fn products(&self) -> u64 {
        self.walk.products
    }

    /// Works on the distribution at `time` until `goal` is met. The last one that `goal` saw is the result.
    pub fn distribution(&mut self, time: f64, goal: &mut Goal) -> Result<(), Halt> {
        if time < self.time {
            self.rewind()?;
        }
        self.resume(time)?;
        loop {
            let values = self.advance(time)?;
            // In continuous time every state is possible at once.
            let is_everywhere = self.walk.rate().is_some() && time > 0.0;
            let support =
                Support::new(values.len(), |row| is_everywhere && self.chain.reachable.has(row) || values[row] > 0.0);
            let (relative, missing) = (self.relative + if self.certify { SUMS } else { f64::EPSILON }, self.missing);
            let estimate =
                Estimate { errors: parallel::collect(values.len(), |row| relative * values[row] + missing), values };
            // A goal may sharpen its estimate by what it has seen before.
            if goal(&estimate, &support)?.is_met() || goal(&estimate, &support)?.is_met() {
                return Ok(());
            }
            if !is_everywhere || self.attempt + 1 == NEGLECTED.len() {
                return Err(Halt::Unsolved("rounding errors keep uniformization from the precision asked".into()));
            }
            self.attempt += 1;
            self.rewind()?;
        }
    }

    fn rewind(&mut self) -> Result<(), Halt> {
        (self.time, self.relative, self.missing) = (0.0, 0.0, 0.0);
        // In a discrete chain, the values tell which states are possible.
        self.walk.threshold = self.walk.rate().map_or(0.0, |_| DROPPED * NEGLECTED[self.attempt]).max(LEAST);
        self.walk.load(self.team, self.chain.initial_probabilities())
    }

    /// Finishes the stretch that an earlier run was on, if that ends by `time`.
    fn resume(&mut self, time: f64) -> Result<(), Halt> {
        let fits = |_, [_, end, .., attempt]: [f64; 5]| end <= time && (attempt as usize) < NEGLECTED.len();
        if self.walk.products == 0
            && let Some([start, end, relative, missing, attempt]) = self.walk.restore(self.team, LABEL, fits)?
        {
            (self.time, self.relative, self.missing, self.attempt) = (start, relative, missing, attempt as usize);
            self.advance(end)?;
        }
        Ok(())
    }

    fn advance(&mut self, time: f64) -> Result<Vec<f64>, Halt> {
        let Transient { team, chain, walk, .. } = self;
        let weights = Coefficients::at(time - self.time, walk.rate())?;
        let count = weights.count_for(NEGLECTED[self.attempt]);
        loop {
            walk.mix(*team, &chain.matrix, &weights, count.min(walk.taken + 1 + walk.stride.min(weights.stride())))?;
            if walk.taken + 1 >= count {
                break;
            }
            walk.save(*team, LABEL, &[self.time, time, self.relative, self.missing, self.attempt as f64])?;
        }
        // Rounding errors of different steps add up like a random walk, but for that of the chance of staying.
        self.relative += match self.certify {
            true => 1.01 * (chain.matrix.rounding(*team)? * count as f64 + weights.rounding()),
            false => f64::EPSILON * (count - 1) as f64,
        };
        (self.time, self.missing) = (time, self.missing + 2.0 * (weights.rest(count) + walk.dropped(*team)?));
        let values = walk.sum(*team)?;
        walk.load(*team, values.clone()).map(|()| values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{Sketch, assert_close, on_team};
    use crate::{Reduction, Verdict};

    /// The probability of `state` at each time.
    fn probabilities(sketch: &Sketch, discrete: bool, state: usize, times: &[f64]) -> Vec<f64> {
        let mut results = on_team(2, 1, |team| {
            let (chain, own) = (sketch.share(team), sketch.states_of(team.rank(), 2));
            let mut transient = Transient::new(team, &chain, discrete, false).unwrap();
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
