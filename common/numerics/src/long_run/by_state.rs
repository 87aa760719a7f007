//! The long-run mean from every state, where the chain has several bottom components.

use super::LongRun;
use crate::iteration::{Corrector, leaky};
use crate::{Estimate, Halt, Reduction, Verdict, parallel};

/// A mean, with the range of the values that it is a mean of. It lies strictly inside that, unless that is a point.
#[derive(Clone, Copy, Debug, PartialEq, bytemuck::Zeroable)]
pub struct StateValue {
    pub mean: f64,
    pub error: f64,
    pub least: f64,
    pub greatest: f64,
}

impl LongRun<'_> {
    /// The long-run mean of `measure`, which has to be finite and not negative on the bottom components, from each state.
    pub fn by_state(&mut self, measure: &[f64], precision: f64) -> Result<Vec<StateValue>, Halt> {
        let (team, rows) = (self.team, measure.len());
        let outgoing = self.chain.matrix.transpose(team)?;
        // Each state's least value, negated, and greatest, over the components that it can reach.
        let own = |row: usize| self.classes.of(row).map_or([f64::NEG_INFINITY; 2], |_| [-measure[row], measure[row]]);
        let mut ranges = parallel::collect(rows, own);
        outgoing.settle(team, &mut ranges, |own, _, next| [own[0].max(next[0]), own[1].max(next[1])], |_| Ok(false))?;
        let is_known = |row: usize| -ranges[row][0] == ranges[row][1];

        let (found, relative_error) = self.with_fallback(|this| {
            let (means, relative_error) = this.class_means(&|row| measure[row], precision / 4.0)?;
            let start = parallel::collect(rows, |row| match this.classes.of(row) {
                _ if is_known(row) => ranges[row][1],
                class => class.map_or(0.0, |class| means[class]),
            });
            if let Some(direct) = &this.direct {
                return Ok((
                    direct.apply(team, start, |direct, start| {
                        (direct.expected(start), direct.relative_error(this.settings.certify))
                    })?,
                    relative_error,
                ));
            }
            let holding = this.holding_where(|row| this.classes.of(row).is_none() && !is_known(row));
            let mut corrector = Corrector::new(team, this.driver, &outgoing, &holding, &mut this.ladder)?;
            Ok((leaky::solve(&mut corrector, start, &|_| 0.0, precision / 4.0)?, relative_error))
        })?;
        let Estimate { values, errors } = found;
        Ok(parallel::collect(rows, |row| StateValue {
            mean: values[row],
            error: errors[row] + relative_error * values[row],
            least: -ranges[row][0],
            greatest: ranges[row][1],
        }))
    }

    /// The mean of `measure` in each component, and the largest relative error among them.
    fn class_means(
        &mut self,
        measure: &(dyn Fn(usize) -> f64 + Sync),
        precision: f64,
    ) -> Result<(Vec<f64>, f64), Halt> {
        let team = self.team;
        let weights = self.classes.combine(team, Reduction::Sum, measure)?;
        let mut result = (Vec::new(), 0.0);
        self.refine_within(precision, &mut |within, classes| {
            let means = classes.combine(team, Reduction::Sum, |row| measure(row) * within.values[row])?;
            let deviation = |row: usize| classes.of(row).map_or(0.0, |class| (measure(row) - means[class]).abs());
            let errors = classes.combine(team, Reduction::Sum, |row| deviation(row) * within.errors[row])?;
            let verdicts =
                (0..means.len()).map(|class| Verdict::on(means[class], errors[class], weights[class], precision));
            let own = verdicts.fold(Verdict::MET, Verdict::and);
            let [shortfall, floor] = team.reduced(Reduction::Max, [own.shortfall, -own.floor])?;
            result = (means, shortfall * precision + 4.0 * f64::EPSILON);
            Ok(Verdict { shortfall, floor: -floor })
        })?;
        Ok(result)
    }
}
