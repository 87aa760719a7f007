//! Proven errors for the long run, where iteration has only estimated them.

use super::{ClassGoal, LongRun};
use crate::iteration::{Corrector, bracket, leaky};
use crate::multilevel::Aggregation;
use crate::{Estimate, Halt, Matrix, Reduction, SUMS, parallel};

/// The precision of the second solve behind a bound.
const ROUGH: f64 = 1e-2;

impl LongRun<'_> {
    /// Works on the distribution within each component until `goal` is met.
    pub(super) fn refine_within(&mut self, precision: f64, goal: &mut ClassGoal) -> Result<(), Halt> {
        self.estimate_within(precision, goal)?;
        if !self.proving || self.direct.is_some() {
            return Ok(());
        }
        let proven = self.prove_entries(precision / 8.0)?;
        match goal(&proven, &self.classes)?.is_met() {
            true => Ok(()),
            false => Err(Halt::Unsolved("the bounds on the long-run probabilities did not close".into())),
        }
    }

    /// Runs `work` with errors that are only estimated, whatever the settings say.
    pub fn unproven<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let proving = std::mem::replace(&mut self.proving, false);
        let result = work(self);
        self.proving = proving;
        result
    }

    /// With its busiest state held fixed, a component is a set that the chain leaves, and so has a bound in every entry.
    fn prove_entries(&mut self, precision: f64) -> Result<Estimate, Halt> {
        let (team, classes, chain) = (self.team, &self.classes, self.chain);
        let start = self.within.as_ref().map_or_else(Vec::new, |within| within.values.clone());
        let roots = classes.greatest(team, |row| start[row] * chain.exit_rate(row))?;
        let holding = self.holding_where(|row| classes.of(row).is_some_and(|class| classes.index(row) != roots[class]));
        let mut steps = Vec::new();
        if self.settling.aggregates {
            // Any vector will do for the bound, which is checked, and the Krylov methods would be as slow to find it.
            let (matrix, cycles) = (&chain.matrix, &mut self.settling.cycles);
            let aggregation = Aggregation { team, matrix, holding: &holding, precision: ROUGH, cycles };
            steps = aggregation.times(&|row| (start[row] + leaky::FLOOR) * chain.exit_rate(row), &[])?.values;
        }
        self.ladder.renew();
        let mut corrector = Corrector::new(team, self.driver, &chain.matrix, &holding, &mut self.ladder)?;
        let Estimate { mut values, mut errors } = leaky::solve_for(
            &mut corrector,
            [start, steps],
            &|_| 0.0,
            leaky::Aim { precision, needed: None, label: None },
        )?;
        let totals = classes.combine(team, Reduction::Sum, |row| values[row])?;
        let doubts = classes.combine(team, Reduction::Sum, |row| errors[row])?;
        let summing = SUMS + if classes.count() > 1 { f64::EPSILON * team.sum(values.len() as f64)? } else { 0.0 };
        parallel::update(&mut values, |row, x| *x = classes.of(row).map_or(0.0, |class| *x / totals[class]));
        parallel::update(&mut errors, |row, error| {
            let of_class = |class: usize| (*error + values[row] * doubts[class]) / (totals[class] - doubts[class]);
            *error = 1.01 * classes.of(row).map_or(0.0, of_class) + summing * values[row];
        });
        Ok(Estimate { values, errors })
    }

    /// Proven bounds on the mean of a finite `measure` in a chain with one bottom component. `mean` is its estimate, and
    /// the work ends when they are within `tolerance` of that, or get no closer. `outgoing` is the transposed matrix.
    pub fn bracket(&mut self, outgoing: &Matrix, measure: &[f64], mean: f64, tolerance: f64) -> Result<[f64; 2], Halt> {
        let holding = self.holding_where(|row| self.classes.of(row).is_some());
        let mut ladder = self.ladder.clone();
        ladder.renew();
        let mut corrector = Corrector::new(self.team, self.driver, outgoing, &holding, &mut ladder)?;
        let offsets = bracket::close(&mut corrector, &|row| holding[row] * (measure[row] - mean), tolerance)?;
        self.ladder.products = ladder.products;
        Ok([(mean + offsets[0]).next_down(), (mean + offsets[1]).next_up()])
    }
}
