//! The time from a set of sources to a set of targets, in a Markov or semi-Markov chain.
//!
//! Everything is computed forwards, on the transposed generator of the states between the two sets. A source that is
//! also a target keeps its transitions out and loses those in, so a passage takes at least one jump. A semi-Markov
//! state has one delay, and its rates are its probabilities divided by the mean of that.

mod moments;
mod probes;
mod steps;
#[cfg(test)]
mod tests;
mod transforms;

pub use probes::Probes;
use serde::{Deserialize, Serialize};
pub use steps::Stepper;
pub use transforms::Transforms;

use crate::subchain::{Subchain, pick};
use crate::{Chain, Delay, Halt, LongRun, Reduction, Team, parallel};

/// Where a passage starts.
pub enum Start<'a, 'b> {
    /// With these probabilities, by row.
    Given(Vec<f64>),
    /// Where the probes lead.
    Probed(Probes),
    /// In these states, weighted by how often the chain enters each, to the given relative precision.
    Entered(&'a mut LongRun<'b>, Vec<bool>, f64),
}

/// The delays of the states that are not exponential.
#[derive(Default)]
pub struct Delays {
    /// By row, an index into `distinct`. Empty in a Markov chain.
    pub of_row: Vec<Option<u32>>,
    pub distinct: Vec<Delay>,
}

/// What the graph says of a passage.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outline {
    pub sources: u64,
    /// The states between sources and targets, and their transitions. There are none if no target can be reached.
    pub between: u64,
    pub entries: u64,
    /// The largest exit rate among them.
    pub rate: f64,
    pub markov: bool,
    /// Whether the density has no jump or kink.
    pub smooth: bool,
    /// The shortest delay that is fixed or nearly so.
    pub grain: Option<f64>,
    pub density_at_zero: Option<f64>,
    /// Whether every passage ends.
    pub certain: bool,
}

pub struct Passage {
    subchain: Subchain,
    /// By row of the subchain: the probability of starting there, and the rate into the targets.
    start: Vec<f64>,
    arrive: Vec<f64>,
    /// The largest relative error in `start`.
    start_error: f64,
    delays: Delays,
    pub outline: Outline,
}

impl Passage {
    /// A state that is both a target and avoided is a target. `delays` gives those of some rows of the chain.
    pub fn new<E: From<Halt>>(
        team: &dyn Team,
        chain: &Chain,
        start: Start,
        targets: &[bool],
        avoided: &[bool],
        delays: impl FnOnce(&[u32]) -> Result<Delays, E>,
    ) -> Result<Passage, E> {
        let (matrix, rows) = (&chain.matrix, chain.matrix.rows());
        let is_open = |row: usize| !targets[row] && !avoided[row];
        let can_arrive = matrix.reaching(team, |row| targets[row], is_open)?;

        let (sources, (start, start_error)) = match start {
            Start::Given(start) => (parallel::collect(rows, |row| start[row] > 0.0), (start, 0.0)),
            Start::Probed(probes) => (probes.sources, (probes.weights, probes.error)),
            Start::Entered(long_run, sources, precision) => {
                (long_run.entered_sources(&sources)?, long_run.entries(&sources, precision)?)
            }
        };
        let reached = matrix.reached(team, |row| sources[row], is_open)?;
        let is_between = |row: usize| reached[row] && (can_arrive[row] || !is_open(row)) && chain.holding[row] > 0.0;

        let arrive = matrix.column_sums(team, |row| targets[row])?;
        let stray = matrix.column_sums(team, |row| !(targets[row] || is_between(row) && is_open(row)))?;
        let may_fail = team.any((0..rows).any(|row| if is_between(row) { stray[row] > 0.0 } else { sources[row] }))?;
        let may_arrive = team.any((0..rows).any(|row| is_between(row) && arrive[row] > 0.0))?;
        let subchain = Subchain::new(team, chain, |row| may_arrive && is_between(row), is_open)?;
        let (start, arrive, delays) =
            (pick(&subchain.rows, &start), pick(&subchain.rows, &arrive), delays(&subchain.rows)?);

        let at_zero = start.iter().zip(&arrive).map(|(start, arrive)| start * arrive).sum();
        let counts = [sources.iter().filter(|&&source| source).count(), start.len(), subchain.matrix.entries()]
            .map(|count| count as f64);
        let [sources, between, entries, at_zero] =
            team.reduced(Reduction::Sum, [counts[0], counts[1], counts[2], at_zero])?;
        let markov = !team.any(delays.of_row.iter().any(Option::is_some))?;
        let outline = Outline {
            sources: sources as u64,
            between: between as u64,
            entries: entries as u64,
            rate: team.max(subchain.holding.iter().map(|holding| 1.0 / holding).fold(0.0, f64::max))?,
            markov,
            smooth: !team.any(!delays.distinct.iter().all(Delay::is_smooth))?,
            grain: Some(-team.max(-delays.distinct.iter().map(Delay::grain).fold(f64::INFINITY, f64::min))?)
                .filter(|grain| grain.is_finite()),
            density_at_zero: markov.then_some(at_zero),
            certain: !may_fail,
        };
        Ok(Passage { subchain, start, start_error, arrive, delays, outline })
    }

    /// The rows of the chain in which the passage starts and may go on, with their probabilities.
    pub fn starts(&self) -> impl Iterator<Item = (usize, f64)> {
        self.subchain
            .rows
            .iter()
            .zip(&self.start)
            .filter(|(_, weight)| **weight > 0.0)
            .map(|(&row, &weight)| (row as usize, weight))
    }

    /// The index of a row's delay, unless it is exponential.
    #[inline]
    fn delay_of(&self, row: usize) -> Option<usize> {
        Some((*self.delays.of_row.get(row)?)? as usize)
    }
}
