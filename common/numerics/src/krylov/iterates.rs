//! The current and the best iterate of a method whose residual does not fall steadily.

use std::mem;

use bytemuck::zeroed_vec;

use super::blocks::combine;
use super::{Outcome, Reason, Run, Scalar, System};

/// How far rounding moves the true residual from the recurred one, relative to the product of a step.
const DRIFT: f64 = 2.0 * f64::EPSILON;
/// A run that stalls this far above its first residual is reported as diverging.
const DIVERGED: f64 = 1e6;

pub struct Iterates<T> {
    best: Vec<T>,
    /// The current iterate, unless that is the best. The two trade places, so neither is ever copied whole.
    other: Vec<T>,
    at_best: bool,
    /// The norm of the current residual.
    pub residual: f64,
    pub best_residual: f64,
    /// The best residual plus its drift. On a singular system a huge iterate can seem to have a tiny residual.
    best_bound: f64,
    best_products: u64,
    /// The fewest products without a new best that count as a stall.
    patience: u64,
    /// The lengths of all steps so far, added up.
    travelled: f64,
    /// The most that the matrix has been seen to stretch a vector.
    gain: f64,
}

/// Where a step starts from.
pub struct Origin<'a, T>(Option<&'a [T]>);

impl<T: Scalar> Origin<'_, T> {
    /// Sets `next`, the block of the next iterate that starts at `first_row`, to the current one plus `terms`.
    pub fn step<const N: usize>(&self, first_row: usize, next: &mut [T], terms: [(T, &[T]); N]) {
        if let Some(current) = self.0 {
            next.copy_from_slice(&current[first_row..][..next.len()]);
        }
        combine(next, T::ONE, terms);
    }
}

impl<T: Scalar> Iterates<T> {
    pub fn new(rows: usize, residual: f64, patience: u64) -> Self {
        Self {
            best: zeroed_vec(rows),
            other: zeroed_vec(rows),
            at_best: true,
            residual,
            best_residual: residual,
            best_bound: residual,
            best_products: 0,
            patience,
            travelled: 0.0,
            gain: 0.0,
        }
    }

    /// The start of the next step and the storage for its end. [`Self::judge`] follows.
    pub fn advance(&mut self) -> (Origin<'_, T>, &mut [T]) {
        (Origin(self.at_best.then_some(&self.best)), &mut self.other)
    }

    /// Accounts for a step of `weight` times a vector of norm `length`, whose product has norm `image`.
    pub fn travel(&mut self, weight: T, length: f64, image: f64) {
        self.travelled += weight.modulus() * length;
        if length > 0.0 {
            self.gain = self.gain.max(image / length);
        }
    }

    /// Takes in the residual norm after a step, and says why to stop, if at all.
    pub fn judge<S: System<T>>(&mut self, run: &mut Run<S>, residual: f64) -> Option<Reason> {
        self.residual = residual;
        self.at_best = false;
        let drift = DRIFT * self.gain * self.travelled;
        if !(residual + drift).is_finite() {
            return Some(Reason::Diverged);
        }
        run.observe(residual);
        if residual + drift < self.best_bound {
            mem::swap(&mut self.best, &mut self.other);
            self.at_best = true;
            (self.best_residual, self.best_bound, self.best_products) = (residual, residual + drift, run.products);
            return run.converged(residual).then_some(Reason::Converged);
        }
        let stalled =
            drift >= self.best_bound || run.products - self.best_products > self.patience.max(self.best_products);
        stalled.then_some(if residual > DIVERGED * run.first { Reason::Diverged } else { Reason::Stalled })
    }

    pub fn finish<S>(self, run: &Run<S>, reason: Reason) -> (Vec<T>, Outcome) {
        (self.best, run.outcome(reason, self.best_residual))
    }
}
