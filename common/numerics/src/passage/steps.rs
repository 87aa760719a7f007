//! A passage by uniformization.

use super::Passage;
use crate::inversion::Step;
use crate::uniformization::Walk;
use crate::{Halt, Reduction, Team};

/// A run of steps that can be continued.
pub struct Stepper(Walk);

impl Stepper {
    pub fn new(team: &dyn Team, passage: &Passage) -> Result<Self, Halt> {
        let subchain = &passage.subchain;
        Walk::new(team, &subchain.matrix, &subchain.holding, passage.outline.rate, &passage.start).map(Stepper)
    }

    /// The next `count` steps. Only halos are swapped on the way; the sums take one round trip for all of them.
    pub fn advance(&mut self, team: &dyn Team, passage: &Passage, count: usize) -> Result<Vec<Step>, Halt> {
        let arrive = &passage.arrive[..];
        let step = |_| self.0.step(team, &passage.subchain.matrix, |row, before, after| [before * arrive[row], after]);
        let mut sums: Vec<[f64; 2]> = (0..count).map(step).collect::<Result<_, _>>()?;
        team.reduce(Reduction::Sum, sums.as_flattened_mut())?;
        Ok(sums.into_iter().map(|[flow, remaining]| Step { arrived: flow / passage.outline.rate, remaining }).collect())
    }
}
