//! How a step treats each row.

use crate::{Chain, Halt, Reduction, Team, parallel};

/// In `stay`, a row that keeps nothing.
pub(super) const CLOSED: f64 = -1.0;

pub(crate) struct Pace {
    /// The probability that a step leaves a state where it is.
    pub(super) stay: Vec<f64>,
    /// The steps in a unit of time, unless the chain is discrete.
    pub rate: Option<f64>,
}

impl Pace {
    /// What enters a row that is not `open` is lost, so those rows do not raise the rate.
    pub fn of(
        team: &dyn Team,
        chain: &Chain,
        discrete: bool,
        open: impl Fn(usize) -> bool + Sync,
    ) -> Result<Self, Halt> {
        if !discrete {
            return Self::uniformized(team, &chain.holding, open);
        }
        let mut stay = chain.loop_rates();
        parallel::update(&mut stay, |row, stay| *stay = if open(row) { *stay } else { CLOSED });
        Ok(Pace { stay, rate: None })
    }

    pub fn uniformized(team: &dyn Team, holding: &[f64], open: impl Fn(usize) -> bool + Sync) -> Result<Self, Halt> {
        let exit_rate = |row: usize| if open(row) && holding[row] > 0.0 { 1.0 / holding[row] } else { 0.0 };
        let fastest = team.max(parallel::reduce(Reduction::Max, holding.len(), |row| [exit_rate(row)])[0])?;
        let rate = if fastest > 0.0 { fastest } else { 1.0 / f64::MAX.sqrt() };
        // What rounding leaves of a certain jump is no chance of staying.
        let stay = |row: usize| Some(1.0 - exit_rate(row) / rate).filter(|&stay| stay > f64::EPSILON).unwrap_or(0.0);
        Ok(Pace {
            stay: parallel::collect(holding.len(), |row| if open(row) { stay(row) } else { CLOSED }),
            rate: Some(rate),
        })
    }
}
