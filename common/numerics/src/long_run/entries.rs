//! How often the chain enters each of some states: the weights of a passage's sources.

use super::LongRun;
use crate::subchain::{Occupancy, Subchain, pick};
use crate::{Estimate, Halt, Reduction, TINY, Team, Verdict, parallel};

/// Each weight may be this many times less accurate than the weights are together.
const EACH: f64 = 10.0;

/// Judges the weights `rate(row)` times the probability, and gives their largest relative error. Even the least has to
/// be accurate, since a rare source may be the only one that arrives, or the one that makes a high moment.
pub(crate) fn judge_weights(
    team: &dyn Team,
    estimate: &Estimate,
    rate: &(impl Fn(usize) -> f64 + Sync),
    precision: f64,
) -> Result<(Verdict, f64), Halt> {
    let Estimate { values, errors } = estimate;
    let sums = |row: usize| [values[row], errors[row], 1.0].map(|term| term * rate(row));
    let [flow, error, weight] = team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, values.len(), sums))?;
    let worst = |row: usize| match rate(row) > 0.0 && errors[row] > 0.0 {
        true => [errors[row] / (values[row] + TINY / precision), -values[row]],
        false => [0.0, -1.0],
    };
    let [relative, least] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, values.len(), worst))?;
    let each = Verdict { shortfall: relative / (EACH * precision), floor: -least };
    Ok((Verdict::on(flow, error, weight, precision).and(each), relative))
}

impl LongRun<'_> {
    /// Weights that add up to 1: by the rate at which the long run enters each source or, if it enters none, by the
    /// expected number of visits. Also returns the largest relative error among them.
    pub(crate) fn entries(&mut self, sources: &[bool], precision: f64) -> Result<(Vec<f64>, f64), Halt> {
        let (team, holding) = (self.team, &self.chain.holding);
        let rate = |row: usize| if sources[row] && holding[row] > 0.0 { 1.0 / holding[row] } else { 0.0 };
        let (mut weights, mut error) = (Vec::new(), precision);
        if self.any_recurs(sources)? {
            self.distribution(precision, &mut |estimate, _| {
                weights = parallel::collect(sources.len(), |row| estimate.values[row] * rate(row));
                let verdict;
                (verdict, error) = judge_weights(team, estimate, &rate, precision)?;
                Ok(verdict)
            })?;
        } else {
            // What is left of the sources in the bottom components is absorbing, and is entered at most once.
            weights = self.with_fallback(|this| this.entered(precision))?.values;
            parallel::update(&mut weights, |row, weight| *weight *= f64::from(sources[row] && holding[row] == 0.0));
            let classes = &self.classes;
            let transient = Subchain::new(team, self.chain, |row| classes.of(row).is_none(), |_| true)?;
            let initial = pick(&transient.rows, &self.chain.initial_probabilities());
            let time =
                Occupancy::new(team, self.driver, &transient, &self.settings)?.solve(&|row| initial[row], precision)?;
            transient
                .rows
                .iter()
                .zip(time.values)
                .for_each(|(&row, time)| weights[row as usize] = time * rate(row as usize));
        }
        let total = team.sum(weights.iter().sum())?;
        if total < TINY / precision {
            return Err(Halt::Unsolved("the sources are entered too rarely for their weights to be worked out".into()));
        }
        parallel::update(&mut weights, |_, weight| *weight /= total);
        Ok((weights, error))
    }

    /// The sources that [`LongRun::entries`] gives a weight above 0, whether or not an `f64` can hold it.
    pub(crate) fn entered_sources(&self, sources: &[bool]) -> Result<Vec<bool>, Halt> {
        let any_recurs = self.any_recurs(sources)?;
        Ok((0..sources.len()).map(|row| sources[row] && (self.recurs(row) || !any_recurs)).collect())
    }

    /// Whether the weights are the same from every initial state, or there is a distribution over those.
    pub fn can_weigh(&self, sources: &[bool]) -> Result<bool, Halt> {
        Ok(self.chain.initial_weights.is_some() || (self.is_unique() && self.any_recurs(sources)?))
    }

    /// Whether the long run enters a state again and again.
    fn recurs(&self, row: usize) -> bool {
        self.chain.holding[row] > 0.0 && self.is_visited(row)
    }

    fn any_recurs(&self, sources: &[bool]) -> Result<bool, Halt> {
        self.team.any((0..sources.len()).any(|row| sources[row] && self.recurs(row)))
    }
}
