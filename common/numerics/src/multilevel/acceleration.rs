//! Anderson acceleration of the cycles, on the logarithms of the values: those stay positive, and all count alike.

use std::collections::VecDeque;

use faer::Mat;
use faer::linalg::solvers::Solve;

use super::level::in_range;
use crate::{Halt, Reduction, Team, parallel};

/// The most cycles that are combined.
const WINDOW: usize = 6;

/// No extrapolation changes a logarithm by more.
const LONGEST_STEP: f64 = 2.0;

/// Cycles that change less than this act linearly, so that their differences tell how fast they converge.
const LINEAR: f64 = 1e-3;

/// Keeps nearly dependent differences, which are in single precision, from getting huge weights.
const RIDGE: f64 = 1e-7;

/// Of a row: the change that the last cycle made, and the step that was taken after it.
type Last = [f32; 2];

/// Of a row, between two cycles: the difference of their changes, and that of their results.
type Difference = [f32; 2];

#[derive(Default)]
pub(super) struct Acceleration {
    last: Option<Vec<Last>>,
    /// The newest first, each with its changes' inner products with themselves and with the older ones'.
    differences: VecDeque<(Vec<Difference>, [f64; WINDOW])>,
    /// The largest ratio seen of a move to the difference that it made to the change: how slow the cycles can be.
    pub slowness: f64,
}

impl Acceleration {
    /// Forgets the cycles so far, when the next will be of another kind.
    pub fn forget(&mut self) {
        (self.last, self.differences) = (None, VecDeque::new());
    }

    /// Moves `x`, which a cycle made from `before`, to where the recent cycles point. Returns the longest move.
    pub fn extrapolate(
        &mut self,
        team: &dyn Team,
        before: &[f64],
        x: &mut [f64],
        largest_change: f64,
    ) -> Result<f64, Halt> {
        let change = |row: usize| if before[row] > 0.0 { (x[row] / before[row]).ln() as f32 } else { 0.0 };
        let is_short = team.any(2 * size_of_val(x) as u64 > team.spare_memory())?;
        let Some(last) = &mut self.last else {
            self.last = (!is_short).then(|| parallel::collect(x.len(), |row| [change(row), 0.0]));
            return Ok(0.0);
        };
        let reused = if is_short || self.differences.len() == WINDOW { self.differences.pop_back() } else { None };
        let mut newest = match reused {
            Some((difference, _)) => difference,
            None => team.afford(size_of_val(x) as u64).map(|()| vec![[0.0; 2]; x.len()])?,
        };
        parallel::update(&mut newest, |row, difference| *difference = [change(row), 0.0]);
        std::mem::swap(last, &mut newest);
        parallel::update(&mut newest, |row, old| *old = [last[row][0] - old[0], last[row][0] + old[1]]);
        self.differences.push_front((newest, [0.0; WINDOW]));

        let weights = self.weights(team, largest_change < LINEAR)?;
        let (Some(last), differences) = (&mut self.last, &self.differences) else { return Ok(0.0) };
        let [longest] = parallel::update_and_reduce(Reduction::Max, last, |row, [_, step]| {
            let sum: f64 =
                differences.iter().zip(&weights).map(|((one, _), weight)| weight * f64::from(one[row][1])).sum();
            *step = (-sum).clamp(-LONGEST_STEP, LONGEST_STEP) as f32;
            [f64::from(step.abs())]
        });
        parallel::update(x, |row, x| *x = if *x > 0.0 { in_range(*x * f64::from(last[row][1]).exp()) } else { 0.0 });
        team.max(longest.max(0.0))
    }

    /// The combination of the differences that comes closest to the last change.
    fn weights(&mut self, team: &dyn Team, is_linear: bool) -> Result<Vec<f64>, Halt> {
        let (last, differences) = (self.last.as_deref().unwrap_or_default(), &self.differences);
        let terms = |row: usize| {
            let (mut terms, [newest, moved]) = ([0.0; 2 * WINDOW + 1], differences[0].0[row].map(f64::from));
            for (age, (difference, _)) in differences.iter().enumerate() {
                terms[age] = f64::from(difference[row][0]) * newest;
                terms[WINDOW + age] = f64::from(difference[row][0]) * f64::from(last[row][0]);
            }
            terms[2 * WINDOW] = moved * moved;
            terms
        };
        let sums = team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, last.len(), terms))?;
        self.differences[0].1.copy_from_slice(&sums[..WINDOW]);
        if is_linear && sums[0] > 0.0 {
            self.slowness = self.slowness.max((sums[2 * WINDOW] / sums[0]).sqrt());
        }
        let (count, product) =
            (self.differences.len(), |a: usize, b: usize| self.differences[a.min(b)].1[a.abs_diff(b)]);
        let norm = |age: usize| product(age, age).sqrt().max(f64::MIN_POSITIVE);
        let scaled = |a: usize, b: usize| if a == b { 1.0 + RIDGE } else { product(a, b) / norm(a) / norm(b) };
        let known = Mat::from_fn(count, 1, |age, _| sums[WINDOW + age] / norm(age));
        let found = Mat::from_fn(count, count, scaled).partial_piv_lu().solve(known);
        Ok((0..count).map(|age| found[(age, 0)] / norm(age)).collect())
    }
}
