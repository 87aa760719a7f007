//! Solves a level that one member has whole, by elimination.

use super::level::{Level, in_range};
use crate::elimination::{Budget, Incoming, Leaky};
use crate::matrix::Rows;
use crate::{Halt, Team};

/// A factored level. In a closed system the heaviest row of each component is held fixed, and is what the others leak to.
pub(super) struct Coarsest {
    leaky: Leaky,
    /// What the fixed rows send to the others.
    inflows: Vec<f64>,
    /// The fixed row of each row's component; empty if the system leaks.
    anchors: Vec<usize>,
}

fn anchors(level: &Level<impl Rows>, x: &[f64]) -> Vec<usize> {
    fn top(parents: &mut [usize], mut row: usize) -> usize {
        while parents[row] != row {
            parents[row] = parents[parents[row]];
            row = parents[row];
        }
        row
    }
    let mut parents: Vec<usize> = (0..x.len()).collect();
    level.matrix.for_each(|row, column, _| {
        if level.is_active(row) && level.is_active(column) {
            let [a, b] = [row, column].map(|end| top(&mut parents, end));
            if level.mass(a) * x[a] < level.mass(b) * x[b] { parents[a] = b } else { parents[b] = a }
        }
    });
    (0..x.len()).map(|row| top(&mut parents, row)).collect()
}

impl Coarsest {
    /// Nothing if it would take more than so many operations, or too much memory.
    pub fn new(team: &dyn Team, level: &Level<impl Rows>, x: &[f64], operations: f64) -> Result<Option<Self>, Halt> {
        team.afford((12 * level.matrix.entries() + 64 * x.len()) as u64)?;
        let anchors = if level.leaks.is_none() { anchors(level, x) } else { Vec::new() };
        let is_free = |row: usize| level.is_active(row) && anchors.get(row) != Some(&row);
        let mut leaks: Vec<f64> = (0..x.len()).map(|row| if is_free(row) { level.leak(row) } else { 1.0 }).collect();
        let mut inflows = vec![0.0; x.len()];
        let mut chain = Incoming { starts: vec![0], sources: Vec::new(), rates: Vec::new() };
        for (row, inflow) in inflows.iter_mut().enumerate() {
            level.matrix.for_each_in_row(row, |column, rate| match (is_free(column), is_free(row)) {
                (true, true) => {
                    chain.sources.push(column as u32);
                    chain.rates.push(rate);
                }
                (true, false) if level.is_active(row) => leaks[column] += rate,
                (false, true) => *inflow += rate * x[column],
                _ => {}
            });
            chain.starts.push(chain.rates.len());
        }
        let budget = Budget { operations, bytes: team.spare_memory() };
        Ok(Leaky::new(&chain, &leaks, budget, &mut || team.afford(0))?.map(|leaky| Coarsest {
            leaky,
            inflows,
            anchors,
        }))
    }

    fn is_free(&self, level: &Level<impl Rows>, row: usize) -> bool {
        level.is_active(row) && self.anchors.get(row) != Some(&row)
    }

    pub fn solve(&self, level: &Level<impl Rows>, x: &mut [f64]) {
        let entries: Vec<f64> =
            self.inflows.iter().enumerate().map(|(row, inflow)| inflow + level.source(row)).collect();
        for (row, value) in self.leaky.solve(&entries).into_iter().enumerate() {
            x[row] = if self.is_free(level, row) { in_range(value) } else { x[row] };
        }
        let mut totals = vec![0.0; self.anchors.len()];
        self.anchors.iter().enumerate().for_each(|(row, &anchor)| totals[anchor] += in_range(level.mass(row) * x[row]));
        for (row, &anchor) in self.anchors.iter().enumerate().filter(|(row, _)| level.is_active(*row)) {
            x[row] = in_range(x[row] / totals[anchor]);
        }
    }

    /// Replaces each value by the share of it that a `flow` into every row would make.
    pub fn shares_of(&self, level: &Level<impl Rows>, x: &mut [f64], flow: f64) {
        for (row, made) in self.leaky.solve(&vec![flow; x.len()]).into_iter().enumerate() {
            x[row] = if self.is_free(level, row) { made / x[row] } else { 0.0 };
        }
    }
}
