//! The rows that a step has to work on: those that hold something, and those that they lead to.

use std::ops::Range;

use crate::{Matrix, parallel};

/// Rows come and go in blocks of this many.
pub const BLOCK: usize = 32;

/// The longest run of rows, which stays in the first cache.
const RUN: usize = 16 * BLOCK;

pub struct Active {
    rows: usize,
    /// For each block of columns, the blocks of rows with an entry in it: `targets[starts[block]..starts[block + 1]]`.
    starts: Vec<usize>,
    targets: Vec<u32>,
    /// By block of columns: whether it and its targets are active.
    covered: Vec<bool>,
    is_active: Vec<bool>,
    is_stale: bool,
    runs: Vec<Range<usize>>,
    /// The rows in the runs.
    pub len: usize,
}

impl Active {
    pub fn new(matrix: &Matrix) -> Self {
        let (rows, blocks) = (matrix.rows(), matrix.columns().div_ceil(BLOCK));
        let pairs = parallel::tasks(matrix.shares(), |share| {
            let (mut pairs, mut last_target) = (Vec::new(), vec![u32::MAX; blocks]);
            for first in share.clone().step_by(BLOCK) {
                let target = (first / BLOCK) as u32;
                matrix.for_each_stretch(first..share.end.min(first + BLOCK), |low, high| {
                    for source in [low / BLOCK, high / BLOCK] {
                        if std::mem::replace(&mut last_target[source], target) != target {
                            pairs.push([source as u32, target]);
                        }
                    }
                });
            }
            pairs
        });
        let mut starts = vec![0; blocks + 2];
        pairs.iter().flatten().for_each(|&[source, _]| starts[source as usize + 2] += 1);
        (2..starts.len()).for_each(|block| starts[block] += starts[block - 1]);
        let mut targets = vec![0; starts[blocks + 1]];
        for &[source, target] in pairs.iter().flatten() {
            let next = &mut starts[source as usize + 1];
            targets[*next] = target;
            *next += 1;
        }
        let (covered, is_active) = (vec![false; blocks], vec![false; rows.div_ceil(BLOCK)]);
        Active { rows, starts, targets, covered, is_active, is_stale: false, runs: Vec::new(), len: 0 }
    }

    /// The blocks of `values` that hold something and are not covered. `first` is their first column, and starts a block.
    #[inline]
    pub fn uncovered(&self, first: usize, values: &[f64]) -> impl Iterator<Item = usize> {
        let blocks = (first / BLOCK..).zip(values.chunks(BLOCK));
        blocks.filter(|(block, values)| !self.covered[*block] && holds_something(values)).map(|(block, _)| block)
    }

    pub fn cover(&mut self, block: usize) {
        self.covered[block] = true;
        let own = (block < self.is_active.len()).then_some(block as u32);
        for &target in self.targets[self.starts[block]..self.starts[block + 1]].iter().chain(&own) {
            self.is_stale |= !std::mem::replace(&mut self.is_active[target as usize], true);
        }
    }

    /// Starts anew from the blocks that hold something in one of two vectors, which are 0 outside the runs.
    pub fn prune(&mut self, vectors: [&[f64]; 2]) {
        self.runs();
        let blocks = self.runs.iter().flat_map(|run| run.clone().step_by(BLOCK));
        let is_live = |first: &usize| vectors.iter().any(|v| holds_something(&v[*first..self.rows.min(first + BLOCK)]));
        let live: Vec<usize> = blocks.filter(is_live).collect();
        if live.len() * BLOCK < self.len {
            self.covered.fill(false);
            self.is_active.fill(false);
            self.is_stale = true;
            live.into_iter().for_each(|first| self.cover(first / BLOCK));
        }
    }

    /// Ascending, and up to date after [`Active::runs`].
    pub fn listed(&self) -> &[Range<usize>] {
        &self.runs
    }

    pub fn runs(&mut self) -> &[Range<usize>] {
        if std::mem::take(&mut self.is_stale) {
            self.runs.clear();
            let groups = self.is_active.chunks(RUN / BLOCK).enumerate();
            for (group, blocks) in groups.filter(|(_, blocks)| blocks.iter().fold(false, |any, &one| any | one)) {
                let mut first = group * RUN;
                for stretch in blocks.chunk_by(|a, b| a == b) {
                    let end = self.rows.min(first + stretch.len() * BLOCK);
                    self.runs.extend(stretch[0].then_some(first..end));
                    first = end;
                }
            }
            self.len = self.runs.iter().map(Range::len).sum();
        }
        &self.runs
    }
}

#[inline]
fn holds_something(values: &[f64]) -> bool {
    values.iter().fold(0, |bits, value| bits | value.to_bits()) != 0
}
