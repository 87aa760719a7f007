//! What the graph alone says of where the chain may be.

use super::{Paths, Values};
use crate::{Halt, parallel};

impl Paths<'_> {
    pub(super) fn reaching(
        &self,
        goals: impl Fn(usize) -> bool + Sync,
        open: impl Fn(usize) -> bool + Sync,
    ) -> Result<Vec<bool>, Halt> {
        let (goals, open): (&(dyn Fn(usize) -> bool + Sync), &(dyn Fn(usize) -> bool + Sync)) = (&goals, &open);
        self.chain.matrix.reaching(self.team, goals, open)
    }

    /// The states from which one jump, which may be a self-loop, can lead to one that is `marked`.
    fn one_before(&self, marked: &[bool], loops: &[f64]) -> Result<Vec<bool>, Halt> {
        let mut before = self.chain.matrix.before(self.team, marked)?;
        parallel::update(&mut before, |row, before| *before |= marked[row] && loops[row] > 0.0);
        Ok(before)
    }

    /// The states from which a discrete chain may be in a `marked` one after exactly so many steps, if it stops in
    /// those that are not `open`. The sets repeat sooner or later, and Brent's method finds their period.
    pub(super) fn after_steps(&self, mut marked: Vec<bool>, open: &[bool], steps: f64) -> Result<Vec<bool>, Halt> {
        let (loops, mut left) = (self.chain.loop_rates(), steps as u64);
        let (mut earlier, mut since, mut span) = (marked.clone(), 0, 1);
        while left > 0 {
            self.team.afford(0)?;
            let before = self.one_before(&marked, &loops)?;
            parallel::update(&mut marked, |row, marked| *marked = if open[row] { before[row] } else { *marked });
            (left, since) = (left - 1, since + 1);
            if !self.team.any(marked != earlier)? {
                left %= since;
            } else if since == span {
                (earlier, since, span) = (marked.clone(), 0, 2 * span);
            }
        }
        Ok(marked)
    }

    /// The mean of some probabilities after one jump.
    pub(super) fn after_step(&mut self, ends: &Values) -> Result<Values, Halt> {
        let (team, chain, loops) = (self.team, self.chain, self.chain.loop_rates());
        let mut values = self.outgoing()?.product(team, &ends.values)?;
        parallel::update(&mut values, |row, value| {
            *value = (*value + loops[row] * ends.values[row]) / (chain.exit_rate(row) + loops[row]);
        });
        let other_than = |value| self.one_before(&parallel::collect(loops.len(), |row| !ends.is(row, value)), &loops);
        let (may_hold, may_fail) = (other_than(0.0)?, other_than(1.0)?);
        let (relative, exact) = (ends.relative + chain.matrix.rounding(team)?, vec![false; loops.len()]);
        let mut found = Values { values, exact, greatest: 1.0, relative, absolute: ends.absolute + f64::MIN_POSITIVE };
        found.settle(|row| (!may_hold[row] || !may_fail[row]).then_some(f64::from(may_hold[row])));
        self.find_ties_after(&mut found, || ends.clone(), (&|_| true, &[]), 1.0)?;
        Ok(found)
    }
}
