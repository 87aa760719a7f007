//! Restarted GMRES with classical Gram-Schmidt and one sum over processes a step.
//!
//! A new basis vector's norm comes first from Pythagoras, which is good enough to decide whether to stop. Errors
//! in such norms compound from step to step, so the measured norm travels with the next step's sum and replaces it.

use std::mem;

use bytemuck::zeroed_vec;

use super::blocks::{BLOCK_ROWS, add_weighted, combine, dot, pass};
use super::hessenberg::Hessenberg;
use super::{Outcome, Reason, Run, Scalar, System};

/// Orthogonalise again when less than this share of a product's squared norm is new.
const CANCELLATION: f64 = 1e-4;
/// Relative to the matrix, anything smaller is rounding error.
const NOISE: f64 = 16.0 * f64::EPSILON;

pub fn solve<T: Scalar, S: System<T>>(
    mut run: Run<S>,
    rhs: Vec<T>,
    restart: usize,
) -> Result<(Vec<T>, Outcome), S::Error> {
    let mut solution = zeroed_vec(rhs.len());
    let mut space = Space { rows: rhs.len(), basis: vec![rhs], norms: Vec::new(), overlap: Vec::new(), gain: 0.0 };
    let mut residual = run.first;
    let mut failure = None;
    let reason = loop {
        if run.converged(residual) {
            break Reason::Converged;
        }
        if !run.affords(1) {
            break Reason::Exhausted;
        }
        if let Some(reason) = failure {
            break reason;
        }
        let (hessenberg, broke_down) = space.build(&mut run, residual, restart)?;
        let weights = space.trusted_solution(&hessenberg);
        let width = weights.len();
        let cause = if broke_down { Reason::Breakdown } else { Reason::Stalled };
        if width == 0 {
            break cause;
        }
        let square = space.form_iterate(&hessenberg, weights, &solution);
        let reached = run.sum(square)?[0].re().sqrt();
        // A cycle cut short by an estimate that proved a little hopeful has not stalled.
        let whole = !run.converged(hessenberg.residual_norm(width));
        let improved = reached < residual;
        if !improved || (whole && reached > run.plan.stall * residual) {
            failure = Some(cause);
        }
        if improved {
            mem::swap(&mut solution, &mut space.basis[width]);
            residual = reached;
        }
    };
    Ok((solution, run.outcome(reason, residual)))
}

/// The Krylov space of one cycle, in storage that is reused by the next.
struct Space<T> {
    rows: usize,
    /// Orthogonal but not normalised. The first is the residual at the start of the cycle.
    basis: Vec<Vec<T>>,
    norms: Vec<f64>,
    /// The multiples of the earlier vectors still to be added to the newest to make it orthogonal. Those of a
    /// cycle's last vector are folded into the residual's weights, which saves a pass.
    overlap: Vec<T>,
    /// The most that the matrix has been seen to stretch a vector.
    gain: f64,
}

impl<T: Scalar> Space<T> {
    /// Runs the Arnoldi process. Also returns whether it ended for want of a usable new direction.
    fn build<S: System<T>>(
        &mut self,
        run: &mut Run<S>,
        residual: f64,
        restart: usize,
    ) -> Result<(Hessenberg<T>, bool), S::Error> {
        let mut hessenberg = Hessenberg::new(residual);
        self.norms = vec![residual];
        let mut unsummed_square = T::ZERO;
        let mut subdiagonal = 0.0;
        loop {
            let step = hessenberg.width();
            if self.basis.len() == step + 1 {
                self.basis.push(zeroed_vec(self.rows));
            }
            let (known, fresh) = self.basis.split_at_mut(step + 1);
            run.apply(&known[step], &mut fresh[0])?;
            self.overlap.clear();
            let mut sums = self.project(step + 1);
            sums.push(unsummed_square);
            let sums = run.sum(sums)?;
            if step > 0 {
                self.norms[step] = sums[step + 2].re().sqrt();
                if !self.norms[step].is_normal() {
                    self.norms[step] = 1.0;
                    return Ok((hessenberg, true));
                }
                hessenberg.revise(subdiagonal * self.norms[step]);
            }
            let square = sums[step + 1].re();
            if !square.is_finite() {
                return Ok((hessenberg, true));
            }

            let mut column = vec![T::ZERO; step + 1];
            let mut new_square = self.record_overlap(&sums, &mut column);
            // Cancelling twice means that the space is invariant, or that its basis is no longer orthogonal.
            let mut spent = false;
            if new_square < CANCELLATION * square {
                let sums = run.sum(self.project(step + 1))?;
                new_square = self.record_overlap(&sums, &mut column);
                spent = new_square < 0.5 * sums[step + 1].re();
            }
            let new_norm = new_square.abs().sqrt();
            subdiagonal = new_norm / self.norms[step];
            self.gain = self.gain.max(square.sqrt() / self.norms[step]);
            if !hessenberg.push(column, subdiagonal, NOISE * self.gain) {
                self.overlap.clear();
                return Ok((hessenberg, true));
            }
            self.norms.push(new_norm);

            let estimate = hessenberg.residual_norm(step + 1);
            run.observe(estimate);
            spent |= subdiagonal <= NOISE * self.gain;
            if spent || run.converged(estimate) || step + 1 == restart || !run.affords(1) {
                return Ok((hessenberg, false));
            }
            unsummed_square = self.orthogonalise(step + 1);
        }
    }

    /// Removes the recorded overlap from vector `newest`, and returns this process's part of its inner products with
    /// each vector up to itself.
    fn project(&mut self, newest: usize) -> Vec<T> {
        let (known, fresh) = self.basis.split_at_mut(newest);
        pass(self.rows, [&mut fresh[0]], newest + 1, |rows, [fresh], sums| {
            add_weighted(fresh, &self.overlap, known, &rows);
            for (sum, vector) in sums.iter_mut().zip(&*known) {
                *sum += dot(&vector[rows.clone()], fresh);
            }
            sums[newest] += dot(fresh, fresh);
        })
    }

    /// Adds the summed inner products to `column`, and returns the squared norm of what they leave unexplained.
    fn record_overlap(&mut self, sums: &[T], column: &mut [T]) -> f64 {
        let source_norm = self.norms[column.len() - 1];
        let mut square = sums[column.len()].re();
        self.overlap.clear();
        for ((entry, &product), &norm) in column.iter_mut().zip(sums).zip(&self.norms) {
            let component = product / norm;
            *entry += component / source_norm;
            square -= component.modulus().powi(2);
            self.overlap.push(-component / norm);
        }
        square
    }

    /// Removes the recorded overlap from vector `newest`, and returns this process's part of its squared norm.
    /// Scaling to about 1 is free here, and keeps a long cycle from underflowing.
    fn orthogonalise(&mut self, newest: usize) -> T {
        let (known, fresh) = self.basis.split_at_mut(newest);
        let scale = T::from_real(mem::replace(&mut self.norms[newest], 1.0).recip());
        pass(self.rows, [&mut fresh[0]], 1, |rows, [fresh], sums| {
            add_weighted(fresh, &self.overlap, known, &rows);
            combine(fresh, scale, []);
            sums[0] += dot(fresh, fresh);
        })[0]
    }

    /// The solution with the least residual once its rounding error is counted. A nearly singular matrix offers
    /// huge ones that only seem better.
    fn trusted_solution(&self, hessenberg: &Hessenberg<T>) -> Vec<T> {
        let (mut best, mut best_bound) = (Vec::new(), hessenberg.residual_norm(0));
        for width in (1..=hessenberg.width()).rev() {
            let residual = hessenberg.residual_norm(width);
            if residual >= best_bound {
                break;
            }
            let weights = hessenberg.solution(width);
            let bound = residual + NOISE * self.gain * weights.iter().map(|weight| weight.modulus()).sum::<f64>();
            if bound < best_bound {
                (best, best_bound) = (weights, bound);
            }
        }
        best
    }

    /// Leaves the next residual in the first basis vector, and the next iterate in the one after those that `weights`
    /// covers, so that `solution` survives a bad cycle. Returns this process's part of the residual's squared norm.
    fn form_iterate(&mut self, hessenberg: &Hessenberg<T>, mut weights: Vec<T>, solution: &[T]) -> Vec<T> {
        let width = weights.len();
        let mut remainder = hessenberg.residual(width);
        for vector in [&mut weights, &mut remainder] {
            vector.iter_mut().zip(&self.norms[..width]).for_each(|(weight, &norm)| *weight = *weight / norm);
        }
        // A last vector that still has its overlap is a plain product, whose weight needs no estimated norm.
        let unfinished = self.overlap.len() == width;
        let last_weight = if unfinished { -weights[width - 1] } else { remainder[width] / self.norms[width] };
        if unfinished {
            remainder.iter_mut().zip(&self.overlap).for_each(|(weight, &overlap)| *weight += last_weight * overlap);
        }
        let [first, middle @ .., last] = &mut self.basis[..=width] else { unreachable!("a solution has a weight") };
        pass(self.rows, [first, last], 1, |rows, [first, last], sums| {
            let mut buffer = [T::ZERO; BLOCK_ROWS];
            let iterate = &mut buffer[..rows.len()];
            combine(iterate, T::ONE, [(T::ONE, &solution[rows.clone()]), (weights[0], first)]);
            add_weighted(iterate, &weights[1..], middle, &rows);
            combine(first, remainder[0], [(last_weight, last)]);
            add_weighted(first, &remainder[1..width], middle, &rows);
            last.copy_from_slice(iterate);
            sums[0] += dot(first, first);
        })
    }
}
