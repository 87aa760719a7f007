//! The Poisson-equation bracket on a long-run mean.
//!
//! Since π Q = 0, the mean of r is also that of r + Q h, for any h at all, and so lies between the least and the
//! greatest entry of that. Solving Q h = g - r, for an estimate g of the mean, brings the two together.

use super::scale::Scale;
use super::{Corrector, MAX_ROUNDS};
use crate::{Halt, Reduction, parallel};

const MOST_REDUCTION: f64 = 1e-10;

/// Bounds on how far the mean is from its estimate. The corrector has the generator itself, and `source` is the holding
/// time times the measure less that estimate. A bracket that does not close within `tolerance` is given as it is.
pub(crate) fn close(
    corrector: &mut Corrector,
    source: &(impl Fn(usize) -> f64 + Sync),
    tolerance: f64,
) -> Result<[f64; 2], Halt> {
    let (team, holding) = (corrector.team, corrector.holding);
    let (rows, rounding) = (holding.len(), corrector.matrix.rounding(team)?);
    let scale = Scale::new(rows, |row| if holding[row] > 0.0 { holding[row] } else { 1.0 });
    let (mut h, mut best) = (vec![0.0; rows], [f64::NEG_INFINITY, f64::INFINITY]);
    let mut last_round = None;
    for _ in 0..MAX_ROUNDS {
        let residual = corrector.residual(&h, source)?;
        let largest = team.max(parallel::reduce(Reduction::Max, rows, |row| [h[row].abs()])[0])?;
        let ends = |row: usize| {
            let noise = rounding * (2.0 * largest + source(row).abs());
            let ends = [noise - residual[row], noise + residual[row], noise];
            if holding[row] > 0.0 { ends.map(|end| end / holding[row]) } else { [f64::NEG_INFINITY; 3] }
        };
        let [below, above, noise] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, rows, ends))?;
        best = [best[0].max(-below), best[1].min(above)];
        let [norm, _] = scale.view().norms(team, [&residual, &h])?;
        if best[0].abs().max(best[1].abs()) <= tolerance || below + above <= 8.0 * noise || norm.is_nan() {
            break;
        }
        if last_round.is_some_and(|(outcome, before)| corrector.ladder.review(&outcome, norm / before).is_err()) {
            break;
        }
        let width = below.max(above);
        let wanted = (0.1 * tolerance.max(noise) / width).clamp(MOST_REDUCTION, 0.1);
        let (change, outcome) = corrector.correct(residual, scale.view(), width, wanted, u64::MAX)?;
        parallel::update(&mut h, |row, h| *h += change[row]);
        last_round = Some((outcome, norm));
    }
    Ok(best)
}
