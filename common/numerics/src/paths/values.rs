//! A value for each state, with its error.

use crate::{Chain, Estimate, Halt, Reduction, StateValue, TINY, Team, parallel};

/// A value that is not exact is above 0 and under `greatest`, and its error is `relative` times itself plus `absolute`.
#[derive(Clone)]
pub struct Values {
    pub(super) values: Vec<f64>,
    pub(super) exact: Vec<bool>,
    pub(super) greatest: f64,
    pub(super) relative: f64,
    pub(super) absolute: f64,
}

pub(super) fn overflow() -> Halt {
    Halt::Unsolved("the expected reward is outside the range of a double".into())
}

impl Values {
    pub(super) fn exactly(values: Vec<f64>, greatest: f64) -> Self {
        Values { exact: vec![true; values.len()], values, greatest, relative: 0.0, absolute: 0.0 }
    }

    pub(super) fn indicator(holds: &[bool]) -> Self {
        Self::exactly(parallel::collect(holds.len(), |row| f64::from(holds[row])), 1.0)
    }

    pub fn at(&self, row: usize) -> StateValue {
        match self.values[row] {
            mean if self.exact[row] => StateValue { mean, error: 0.0, least: mean, greatest: mean },
            mean => self.inexact(mean),
        }
    }

    fn inexact(&self, mean: f64) -> StateValue {
        StateValue { mean, error: self.relative * mean + self.absolute, least: 0.0, greatest: self.greatest }
    }

    pub(super) fn is(&self, row: usize, value: f64) -> bool {
        self.exact[row] && self.values[row] == value
    }

    /// Gives each row for which there is one its exact `value`.
    pub(super) fn settle(&mut self, value: impl Fn(usize) -> Option<f64> + Sync) {
        parallel::update(&mut self.values, |row, old| *old = value(row).unwrap_or(*old));
        parallel::update(&mut self.exact, |row, exact| *exact |= value(row).is_some());
    }

    /// Takes the values of the rows that are not exact from `found`. Only the errors of those `needed` count.
    pub(super) fn fill(&mut self, team: &dyn Team, found: &Estimate, needed: Option<&[u32]>) -> Result<(), Halt> {
        let exact = &self.exact;
        parallel::update(&mut self.values, |row, value| *value = if exact[row] { *value } else { found.values[row] });
        let beyond_tiny = |row: usize| (found.errors[row] - TINY).max(0.0) / found.values[row].max(TINY);
        let relative = |row: usize| [if exact[row] { 0.0 } else { beyond_tiny(row) }];
        let [worst] = match needed {
            Some(rows) => parallel::reduce(Reduction::Max, rows.len(), |index| relative(rows[index] as usize)),
            None => parallel::reduce(Reduction::Max, exact.len(), relative),
        };
        (self.relative, self.absolute) = (team.max(worst)?.max(0.0), TINY);
        Ok(())
    }

    /// With nothing known of the values that are not exact, but that they are inside their range.
    pub(super) fn unknown(mut self) -> Self {
        let exact = &self.exact;
        parallel::update(&mut self.values, |row, value| *value = if exact[row] { *value } else { 0.5 });
        Values { absolute: f64::INFINITY, ..self }
    }

    pub(super) fn check_range(&self, team: &dyn Team) -> Result<(), Halt> {
        let has_overflowed = |(value, exact): (&f64, &bool)| !exact && !value.is_finite();
        if team.any(self.values.iter().zip(&self.exact).any(has_overflowed))? { Err(overflow()) } else { Ok(()) }
    }

    /// The mean under the initial distribution, counting only the rows that are `chosen`.
    pub(super) fn initially(
        &self,
        team: &dyn Team,
        chain: &Chain,
        chosen: impl Fn(usize) -> bool,
    ) -> Result<StateValue, Halt> {
        let starts = || chain.initial.iter().map(|&row| row as usize).zip(chain.initial_weights.iter().flatten());
        let mean =
            team.sum(starts().filter(|(row, _)| chosen(*row)).map(|(row, weight)| weight * self.values[row]).sum())?;
        let ends = starts().map(|(row, _)| self.at(row)).map(|value| [-value.least, value.greatest]);
        let ends = ends.fold([f64::NEG_INFINITY; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])]);
        let [least, greatest] = team.reduced(Reduction::Max, ends)?;
        let rounding = f64::EPSILON * team.sum(chain.initial.len() as f64)? * mean;
        Ok(StateValue { mean, error: self.inexact(mean).error + rounding, least: -least, greatest })
    }
}
