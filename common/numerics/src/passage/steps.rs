//! A passage by uniformization.

use super::Passage;
use crate::inversion::Step;
use crate::subchain::pick;
use crate::uniformization::{Pace, Walk};
use crate::{Halt, Snapshot, Team};

/// A run of steps that can be continued.
pub struct Stepper {
    /// Its meters read the flow into the targets, and the probability that remains.
    walk: Walk,
    /// That of its checkpoints, and the rows of the whole chain that they cover.
    label: String,
    rows: usize,
}

impl Stepper {
    pub fn new(team: &dyn Team, passage: &Passage, label: String, rows: usize) -> Result<Self, Halt> {
        let Passage { subchain, start, arrive, .. } = passage;
        let pace = Pace::uniformized(team, &subchain.holding, |_| true)?;
        let mut walk = Walk::new(team, &subchain.matrix, pace, vec![arrive.clone(), vec![1.0; start.len()]])?;
        walk.load(team, start.clone())?;
        Ok(Stepper { walk, label, rows })
    }

    /// Jumps to a checkpoint that is within the first `known` steps, if there is one. Returns the steps taken by now.
    pub fn resume(&mut self, team: &dyn Team, passage: &Passage, known: u64) -> Result<u64, Halt> {
        if let Some(Snapshot { numbers, vectors }) = team.restore(&self.label)?
            && let (&[taken], [probabilities]) = (&numbers[..], &vectors[..])
            && taken <= known as f64
        {
            self.walk.load(team, pick(&passage.subchain.rows, probabilities))?;
            self.walk.taken = taken as usize;
        }
        Ok(self.walk.taken as u64)
    }

    fn save(&self, team: &dyn Team, passage: &Passage) -> Result<(), Halt> {
        team.afford(8 * self.rows as u64)?;
        let mut probabilities = vec![0.0; self.rows];
        for (&row, probability) in passage.subchain.rows.iter().zip(self.walk.values(team)?) {
            probabilities[row as usize] = probability;
        }
        team.save(&self.label, &[self.walk.taken as f64], &[&probabilities])
    }

    /// The next `count` steps.
    pub fn advance(&mut self, team: &dyn Team, passage: &Passage, count: usize) -> Result<Vec<Step>, Halt> {
        // Before the steps, since the master has kept those that it was given, and may never get these.
        if self.walk.taken > 0 && team.any(team.until_checkpoint() <= 0.0)? {
            self.save(team, passage)?;
        }
        let mut flow = self.walk.readings(team)?[0];
        let readings = self.walk.advance(team, &passage.subchain.matrix, count)?;
        let step = |&[next_flow, remaining]: &[f64; 2]| Step {
            arrived: std::mem::replace(&mut flow, next_flow) / passage.outline.rate,
            remaining,
        };
        Ok(readings.as_chunks().0.iter().map(step).collect())
    }
}
