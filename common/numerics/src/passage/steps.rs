//! Uniformization: the passage as a discrete chain that steps at the largest exit rate.

use super::Passage;
use crate::inversion::Step;
use crate::matrix::rate_sum;
use crate::{Halt, Reduction, Team, parallel};

/// A run of steps that can be continued.
pub struct Stepper {
    /// The probabilities after the latest step are in its `old` region.
    buffer: Vec<f64>,
    next: Vec<f64>,
    /// The probability that a step leaves a state where it is.
    stay: Vec<f64>,
}

impl Stepper {
    pub fn new(passage: &Passage) -> Self {
        let (rows, holding) = (passage.start.len(), &passage.subchain.holding);
        let mut buffer = vec![0.0; passage.subchain.matrix.buffer_len()];
        buffer[rows..2 * rows].copy_from_slice(&passage.start);
        let stay = parallel::collect(rows, |row| 1.0 - 1.0 / holding[row] / passage.outline.rate);
        Stepper { buffer, next: vec![0.0; rows], stay }
    }

    /// The next `count` steps. Only halos are swapped on the way; the sums take one round trip for all of them.
    pub fn advance(&mut self, team: &dyn Team, passage: &Passage, count: usize) -> Result<Vec<Step>, Halt> {
        let Stepper { buffer, next, stay } = self;
        let (rows, stay, interval) = (next.len(), &stay[..], 1.0 / passage.outline.rate);
        let rule = rate_sum(move |row, inflow: f64, old: f64, next: &mut f64| {
            *next = stay[row] * old + interval * inflow;
            old
        });
        let mut sums = Vec::with_capacity(count);
        for _ in 0..count {
            team.afford(0)?;
            passage.subchain.matrix.whole(team, buffer, next, &rule)?;
            sums.push(parallel::update_and_sum(&mut buffer[rows..2 * rows], |row, old| {
                let arrived = *old * passage.arrive[row] * interval;
                // Subnormal numbers are slow, and far under anything that is reported.
                *old = if next[row] < 1e-300 { 0.0 } else { next[row] };
                [arrived, *old]
            }));
        }
        team.reduce(Reduction::Sum, sums.as_flattened_mut())?;
        Ok(sums.into_iter().map(|[arrived, remaining]| Step { arrived, remaining }).collect())
    }
}
