//! Damped Richardson iteration: with a splitting as the preconditioner, that splitting's sweeps.

use bytemuck::zeroed_vec;

use super::blocks::{combine, dot, pass};
use super::iterates::Iterates;
use super::{Outcome, Reason, Run, Scalar, System};

/// Sweeps carry mass along a queue a few places at a time, and the residual need not fall until it arrives.
const PATIENCE: u64 = 2000;

pub fn solve<T: Scalar, S: System<T>>(
    mut run: Run<S>,
    mut residual: Vec<T>,
    damping: f64,
) -> Result<(Vec<T>, Outcome), S::Error> {
    let len = residual.len();
    let damping = T::from_real(damping);
    let mut iterates = Iterates::new(len, run.first, PATIENCE);
    let mut image = zeroed_vec(len);
    while run.affords(1) {
        run.apply(&residual, &mut image)?;
        let (origin, next) = iterates.advance();
        let sums = run.sum(pass(len, [next, &mut residual], 2, |rows, [next, residual], sums| {
            let image = &image[rows.clone()];
            origin.step(rows.start, next, [(damping, residual)]);
            combine(residual, T::ONE, [(-damping, image)]);
            sums[0] += dot(residual, residual);
            sums[1] += dot(image, image);
        }))?;
        iterates.travel(damping, iterates.residual, sums[1].re().sqrt());
        if let Some(reason) = iterates.judge(&mut run, sums[0].re().sqrt()) {
            return Ok(iterates.finish(&run, reason));
        }
    }
    Ok(iterates.finish(&run, Reason::Exhausted))
}
