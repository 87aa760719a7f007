//! The complex systems behind a passage time's transform, a batch at a time.
//!
//! A unit of flow that is misplaced changes the transform by at most 1, since Re s > 0. So the flow in the residual is
//! a bound on the transform's error, however slowly the chain mixes.

use super::scale::Scale;
use super::{BATCH, Batch, Corrector, MAX_ROUNDS, ROUNDING};
use crate::{Halt, Reduction, parallel};

/// A residual within this many roundings cannot be lowered.
const NOISE: f64 = 4.0;

const MOST_REDUCTION: f64 = 1e-13;

/// Refines `x` until each system's error is within `tolerance`, or rounding stops it, and returns those errors.
/// `means` are the states' mean holding times.
pub(crate) fn solve(
    corrector: &mut Corrector<Batch>,
    x: &mut [Batch],
    source: &(impl Fn(usize) -> Batch + Sync),
    means: &[f64],
    tolerance: f64,
) -> Result<[f64; BATCH], Halt> {
    let team = corrector.team;
    let scale = Scale::new(means.len(), |row| means[row]);
    let flows = |vector: &[Batch]| {
        let terms = |row: usize| vector[row].0.map(|value| value.l1_norm() / means[row]);
        team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, means.len(), terms))
    };
    let largest = |values: [f64; BATCH]| values.into_iter().fold(0.0, |a, b| Reduction::Max.apply(a, b));
    let mut last_round = None;
    for _ in 0..MAX_ROUNDS {
        let residual = corrector.residual(x, source)?;
        let (errors, rounding) = (flows(&residual)?, flows(x)?.map(|flow| ROUNDING * flow));
        let (error, reachable) = (largest(errors), tolerance.max(NOISE * largest(rounding)));
        if error <= reachable {
            return Ok(std::array::from_fn(|lane| errors[lane] + rounding[lane]));
        }
        if let Some((outcome, before)) = last_round {
            corrector.ladder.review(&outcome, error / before)?;
        }
        let wanted = (0.2 * reachable / error).clamp(MOST_REDUCTION, 0.1);
        let (change, outcome) = corrector.correct(residual, scale.view(), error, wanted, u64::MAX)?;
        parallel::update(x, |row, x| *x = *x + change[row]);
        last_round = Some((outcome, error));
    }
    Err(corrector.ladder.failure("did not converge in"))
}
