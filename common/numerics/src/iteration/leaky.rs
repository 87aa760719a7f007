//! Systems on states that the chain leaves for good, solved to relative accuracy with a proven bound.
//!
//! The inverse of such a system has no negative entry. So if `w` satisfies `A w ≥ z / 2` and each residual is at most
//! `ε z`, the error is at most `2 ε w`: a bound that no slow mode can escape. Where the source is positive in every
//! row, it can stand for `z`, and the solution itself for `w`, which spares a second solve.

use super::checkpoint::{self, Pace};
use super::scale::{LEAST, Scale};
use super::{Corrector, Estimate, MAX_ROUNDS, ROUNDING, TINY};
use crate::{Halt, Reduction, Team, parallel};

/// The accuracy of the first attempt, relative to the precision: enough if the chain leaves within this many steps.
const EXPECTED_STEPS: f64 = 1e3;

const MOST_REDUCTION: f64 = 1e-10;

/// Each value counts as at least this, which leaves room above [`LEAST`] for its residual.
pub(crate) const FLOOR: f64 = 1e8 * LEAST;

/// Solves `z = holding · M z + source` from `start`, which holds the values of the fixed rows. Nothing is negative.
pub(crate) fn solve(
    corrector: &mut Corrector,
    start: Vec<f64>,
    source: &(impl Fn(usize) -> f64 + Sync),
    precision: f64,
) -> Result<Estimate, Halt> {
    solve_for(corrector, [start, Vec::new()], source, Aim { precision, needed: None, label: None })
}

#[derive(Clone, Copy)]
pub(crate) struct Aim<'a> {
    pub precision: f64,
    /// The rows that have to meet the precision, unless all have to.
    pub needed: Option<&'a [u32]>,
    /// That of the iterate's checkpoints, if it has any. It then has a row for each state of the chain.
    pub label: Option<&'a str>,
}

/// The same with more choice. The second start, unless it is empty, is for `w`.
pub(crate) fn solve_for(
    corrector: &mut Corrector,
    [mut z, mut w]: [Vec<f64>; 2],
    source: &(dyn Fn(usize) -> f64 + Sync),
    Aim { precision, needed, label }: Aim,
) -> Result<Estimate, Halt> {
    let (team, holding) = (corrector.team, corrector.holding);
    if let Some(saved) = label.map_or(Ok(None), |label| checkpoint::restore(team, label))? {
        // Only a start: the run that saved it may have decided a nested threshold otherwise, and so had other fixed rows.
        parallel::update(&mut z, |row, z| *z = if holding[row] > 0.0 { saved[row] } else { *z });
    }
    let rounding = corrector.matrix.rounding(team)?;
    let largest = |term: &(dyn Fn(usize) -> f64 + Sync)| greatest(team, holding, None, term);
    // Values far under the least that is needed take no relative accuracy.
    let floor = |z: &[f64]| match needed {
        Some(_) => Ok((-greatest(team, holding, needed, &|row| -z[row])?).clamp(0.0, f64::MAX) + FLOOR),
        None => Ok(FLOOR),
    };
    let mut tolerance = (precision / EXPECTED_STEPS).max(4.0 * ROUNDING);
    loop {
        converge(corrector, &mut z, source, label, &floor, &|_, size| tolerance * size)?;
        let (residual, least) = (corrector.residual(&z, &source)?, floor(&z)?);
        let size = |row: usize| if holding[row] > 0.0 { z[row] + least } else { 0.0 };
        let off = |row: usize| residual[row].abs() + rounding * (z[row] + residual[row].abs());
        let epsilon = largest(&|row| off(row) / size(row))?.max(0.0);
        let errors = if largest(&|row| size(row) / source(row))? * rounding.max(4.0 * ROUNDING) <= precision / 8.0 {
            let share = largest(&|row| off(row) / source(row))?.max(0.0);
            let relative = if share < 0.5 { share / (1.0 - share) } else { 2.0 * share };
            parallel::collect(z.len(), |row| if holding[row] > 0.0 { (relative + rounding) * z[row] } else { 0.0 })
        } else {
            w.resize(z.len(), 0.0);
            converge(corrector, &mut w, &size, None, &|_| Ok(0.0), &|row, _| size(row) / 4.0)?;
            // The residual of `w` is rounded too, and may take another quarter.
            if largest(&|row| rounding * w[row] / size(row))? > 0.25 {
                return Err(too_slow());
            }
            parallel::collect(z.len(), |row| 2.0 * epsilon * w[row])
        };
        let shortfall = greatest(team, holding, needed, &|row| errors[row] / (precision * z[row] + TINY))?;
        if shortfall <= 1.0 {
            return Ok(Estimate { values: z, errors });
        }
        let tighter = (epsilon / (2.0 * shortfall)).min(tolerance / 2.0);
        if shortfall.is_nan() || tighter < rounding.max(4.0 * ROUNDING) / 2.0 {
            return Err(too_slow());
        }
        tolerance = tighter;
    }
}

fn too_slow() -> Halt {
    Halt::Unsolved("the chain leaves its transient states too slowly for iteration to find where it ends".into())
}

/// The greatest `term` in the rows that are not fixed, or in those of them among `rows`.
fn greatest(
    team: &dyn Team,
    holding: &[f64],
    rows: Option<&[u32]>,
    term: &(dyn Fn(usize) -> f64 + Sync),
) -> Result<f64, Halt> {
    let of = |row: usize| [if holding[row] > 0.0 { term(row) } else { f64::NEG_INFINITY }];
    let [own] = match rows {
        Some(rows) => parallel::reduce(Reduction::Max, rows.len(), |index| of(rows[index] as usize)),
        None => parallel::reduce(Reduction::Max, holding.len(), of),
    };
    team.max(own)
}

/// Refines `z` until no row's residual is above `allowed(row, z[row] + floor(z))`.
fn converge(
    corrector: &mut Corrector,
    z: &mut [f64],
    source: &(dyn Fn(usize) -> f64 + Sync),
    label: Option<&str>,
    floor: &dyn Fn(&[f64]) -> Result<f64, Halt>,
    allowed: &(impl Fn(usize, f64) -> f64 + Sync),
) -> Result<(), Halt> {
    let team = corrector.team;
    corrector.sweep(z, &source)?;
    let (mut pace, mut rounds) = (Pace::start(), 0);
    let mut residual = corrector.residual(z, &source)?;
    while rounds < MAX_ROUNDS {
        let least = floor(z)?;
        // The rows that are still off set the scale, so each round goes on where the last one's accuracy ended.
        let excess = |row: usize| match (residual[row].abs(), allowed(row, z[row] + least)) {
            (off, allowed) if off <= allowed => [0.0; 2],
            (off, allowed) => [off / allowed, z[row].max(off)],
        };
        let [shortfall, level] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, z.len(), excess))?;
        if shortfall <= 1.0 {
            return Ok(());
        }
        let scale = Scale::new(z.len(), |row| z[row].max(level));
        let [before, size] = scale.view().norms(team, [&residual, z])?;
        let wanted = (0.01 / shortfall).max(ROUNDING * size / before).clamp(MOST_REDUCTION, 0.1);
        let allowance = if label.is_some() { pace.allowance(team)? } else { u64::MAX };
        let (change, outcome) =
            corrector.correct(residual, scale.view(), before / size.max(before), wanted, allowance)?;
        parallel::update(z, |row, z| *z = (*z + change[row]).max(0.0));
        corrector.sweep(z, &source)?;
        residual = corrector.residual(z, &source)?;
        let [after, _] = scale.view().norms(team, [&residual, z])?;
        if !pace.cut_short(&outcome, allowance, after / before) {
            rounds += 1;
            corrector.ladder.review(&outcome, after / before)?;
        }
        label.map_or(Ok(()), |label| checkpoint::save_if_due(team, label, z))?;
    }
    Err(corrector.ladder.failure("did not converge in"))
}
