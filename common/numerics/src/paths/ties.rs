//! Values that come out with no rounding at all, so that one that equals its threshold can be told to.
//!
//! Textbook models are full of these. The work is done entry by entry, and only on small chains. Here NaN stands for a
//! value that is not known exactly.

use super::{Paths, Values};
use crate::Halt;

/// The most entries that all steps together may touch.
const EFFORT: f64 = 1e5;

/// A value with more decimal digits than this may owe its last ones to the rounding of the model's own numbers.
const DIGITS: usize = 11;

fn add(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if sum - a == b && sum - b == a { sum } else { f64::NAN }
}

fn multiply(a: f64, b: f64) -> f64 {
    let product = a * b;
    let is_exact = a == 0.0 || b == 0.0 || (product > crate::TINY && a.mul_add(b, -product) == 0.0);
    if is_exact { product } else { f64::NAN }
}

fn shortened(value: f64) -> f64 {
    format!("{value:.DIGITS$e}").parse().unwrap_or(f64::NAN)
}

impl Values {
    fn exact_or_nan(&self) -> Vec<f64> {
        self.values.iter().zip(&self.exact).map(|(&value, &exact)| if exact { value } else { f64::NAN }).collect()
    }

    fn adopt(&mut self, found: &[f64]) {
        // The graph has said that the values still open are neither 0 nor the greatest.
        let (exact, inside) = (self.exact.clone(), f64::MIN_POSITIVE..self.greatest);
        self.settle(|row| {
            Some(found[row]).filter(|value| !exact[row] && inside.contains(value) && shortened(*value) == *value)
        });
    }
}

impl Paths<'_> {
    /// How many steps the effort allows.
    fn exact_steps(&self) -> Result<f64, Halt> {
        Ok((EFFORT / (100.0 + self.team.sum((self.chain.matrix.entries() + self.rows()) as f64)?)).floor())
    }

    /// In each `open` row, what is earned until the next jump, and the mean of `values` after it.
    fn exact_step(&mut self, values: &[f64], open: &dyn Fn(usize) -> bool, rates: &[f64]) -> Result<Vec<f64>, Halt> {
        let (team, discrete, loops) = (self.team, self.discrete, self.chain.loop_rates());
        let outgoing = self.outgoing()?;
        let columns = [values, &outgoing.halo().fetch(team, values)?].concat();
        let mean = |row: usize| {
            let (mut sum, mut total) = (rates.get(row).copied().unwrap_or(0.0), 0.0);
            let mut take =
                |column: usize, rate| (sum, total) = (add(sum, multiply(rate, columns[column])), add(total, rate));
            outgoing.for_each_in_row(row, &mut take);
            if loops[row] > 0.0 {
                take(row, loops[row]);
            }
            let total = if discrete { 1.0 } else { total };
            if multiply(sum / total, total) == sum { sum / total } else { f64::NAN }
        };
        Ok((0..values.len()).map(|row| if open(row) { mean(row) } else { values[row] }).collect())
    }

    /// Makes exact what it can of `known`, which is to be the result of so many `steps` from `start`.
    pub(super) fn find_ties_after(
        &mut self,
        known: &mut Values,
        start: impl FnOnce() -> Values,
        (open, rates): (&dyn Fn(usize) -> bool, &[f64]),
        steps: f64,
    ) -> Result<(), Halt> {
        if steps <= self.exact_steps()? {
            let values = (0..steps as u64)
                .try_fold(start().exact_or_nan(), |values, _| self.exact_step(&values, open, rates))?;
            known.adopt(&values);
        }
        Ok(())
    }

    /// The same for the solution of a linear system: short values that satisfy it exactly, as far as they lead.
    pub(super) fn find_ties_at_rest(&mut self, known: &mut Values, rates: &[f64]) -> Result<(), Halt> {
        let (steps, exact) = (self.exact_steps()? as u64, known.exact.clone());
        if steps == 0 {
            return Ok(());
        }
        let mut guesses: Vec<f64> =
            (0..exact.len()).map(|row| if exact[row] { 0.0 } else { shortened(known.values[row]) }).collect();
        for _ in 0..steps {
            let next = self.exact_step(&guesses, &|row| !exact[row], rates)?;
            let is_refuted = |row: usize| !guesses[row].is_nan() && next[row] != guesses[row];
            let refuted: Vec<usize> = (0..exact.len()).filter(|&row| is_refuted(row)).collect();
            if !self.team.any(!refuted.is_empty())? {
                known.adopt(&guesses);
                break;
            }
            refuted.into_iter().for_each(|row| guesses[row] = f64::NAN);
        }
        Ok(())
    }
}
