//! Systems on states that the chain leaves for good, solved to relative accuracy in every entry.
//!
//! The inverse of such a system has no negative entry. So if `w` satisfies `A w ≥ z / 2` and each residual is at most
//! `ε z`, the error is at most `2 ε w`: a bound that no slow mode can escape.

use super::scale::{LEAST, Scale};
use super::{Corrector, Estimate, MAX_ROUNDS, ROUNDING, TINY};
use crate::{Halt, Reduction, parallel};

/// The accuracy of the first attempt, relative to the precision: enough if the chain leaves within this many steps.
const EXPECTED_STEPS: f64 = 1e3;

const MOST_REDUCTION: f64 = 1e-8;

/// Solves `z = holding · M z + source` from `start`, which holds the values of the fixed rows. Nothing is negative.
pub(crate) fn solve(
    corrector: &mut Corrector,
    start: Vec<f64>,
    source: &(impl Fn(usize) -> f64 + Sync),
    precision: f64,
) -> Result<Estimate, Halt> {
    let (team, holding) = (corrector.team, corrector.holding);
    let rows = holding.len();
    let mut z = start;
    let mut tolerance = (precision / EXPECTED_STEPS).max(4.0 * ROUNDING);
    let mut w = vec![0.0; rows];
    loop {
        converge(corrector, &mut z, source, &|_, z| tolerance * (z + LEAST / ROUNDING.sqrt()))?;
        let size = |row: usize| if holding[row] > 0.0 { z[row] + LEAST / ROUNDING.sqrt() } else { 0.0 };
        converge(corrector, &mut w, &size, &|row, _| size(row) / 2.0)?;
        let residual = corrector.residual(&z, source)?;
        let relative = |row: usize| [if holding[row] > 0.0 { residual[row].abs() / size(row) } else { 0.0 }];
        let [epsilon] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, rows, relative))?;
        let errors = parallel::collect(rows, |row| 2.0 * (epsilon + ROUNDING) * w[row]);
        let excess = |row: usize| [errors[row] / (precision * z[row] + TINY)];
        let [shortfall] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, rows, excess))?;
        if shortfall <= 1.0 {
            return Ok(Estimate { values: z, errors });
        }
        tolerance = (epsilon + ROUNDING) / (2.0 * shortfall);
        if tolerance.is_nan() || tolerance < 2.0 * ROUNDING {
            return Err(Halt::Unsolved(
                "the chain leaves its transient states too slowly for iteration to find where it ends".into(),
            ));
        }
    }
}

/// Refines `z` until no row's residual is above `allowed(row, z[row])`.
fn converge(
    corrector: &mut Corrector,
    z: &mut [f64],
    source: &(impl Fn(usize) -> f64 + Sync),
    allowed: &(impl Fn(usize, f64) -> f64 + Sync),
) -> Result<(), Halt> {
    let team = corrector.team;
    corrector.sweep(z, source)?;
    let mut residual = corrector.residual(z, source)?;
    for _ in 0..MAX_ROUNDS {
        // The rows that are still off set the floor, so each round goes on where the last one's accuracy ended.
        let excess = |row: usize| match residual[row].abs() {
            off if off <= allowed(row, z[row]) => [0.0; 2],
            off => [off / allowed(row, z[row]), z[row].max(off)],
        };
        let [shortfall, floor] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, z.len(), excess))?;
        if shortfall <= 1.0 {
            return Ok(());
        }
        let scale = Scale::new(z.len(), |row| z[row].max(floor));
        let [before, size] = scale.view().norms(team, [&residual, z])?;
        let wanted = (0.01 / shortfall).max(ROUNDING * size / before).clamp(MOST_REDUCTION, 0.1);
        let (change, outcome) = corrector.correct(residual, scale.view(), before / size.max(before), wanted)?;
        parallel::update(z, |row, z| *z = (*z + change[row]).max(0.0));
        corrector.sweep(z, source)?;
        residual = corrector.residual(z, source)?;
        let [after, _] = scale.view().norms(team, [&residual, z])?;
        corrector.ladder.review(&outcome, after / before)?;
    }
    Err(corrector.ladder.failure("did not converge in"))
}
