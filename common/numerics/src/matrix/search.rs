//! Searches through the graph of a matrix, across all members.

use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::Pod;

use super::{Matrix, Rule};
use crate::{Halt, Team};

/// A set of rows, taken out in sweeps so that the matrix is read in order.
pub(crate) struct Pending {
    words: Vec<u64>,
    count: usize,
}

impl Pending {
    pub fn new(rows: usize, members: impl Iterator<Item = usize>) -> Self {
        let mut pending = Pending { words: vec![0; rows.div_ceil(64)], count: 0 };
        members.for_each(|row| pending.insert(row));
        pending
    }

    #[inline]
    fn insert(&mut self, row: usize) {
        let word = &mut self.words[row / 64];
        self.count += usize::from(*word & 1 << (row % 64) == 0);
        *word |= 1 << (row % 64);
    }

    /// Sweeps down and up by turns until `visit` adds no more rows.
    fn drain(&mut self, team: &dyn Team, mut visit: impl FnMut(usize, &mut Pending)) -> Result<(), Halt> {
        let mut descending = true;
        while self.count > 0 {
            team.afford(0)?;
            for step in 0..self.words.len() {
                let index = if descending { self.words.len() - 1 - step } else { step };
                while let word @ 1.. = self.words[index] {
                    let bit = if descending { word.ilog2() } else { word.trailing_zeros() };
                    self.words[index] &= !(1 << bit);
                    self.count -= 1;
                    visit(index * 64 + bit as usize, self);
                }
            }
            descending = !descending;
        }
        Ok(())
    }
}

impl Matrix {
    /// Raises the label of each column to that of its row, starting from the `pending` rows, until nothing changes.
    /// In a transposed generator, a state ends with the greatest label of those that it can reach.
    pub(crate) fn push_labels<T>(&self, team: &dyn Team, labels: &mut Vec<T>, mut pending: Pending) -> Result<(), Halt>
    where
        T: Copy + Default + Ord + Into<u64> + TryFrom<u64>,
    {
        let rows = self.rows;
        labels.resize(rows + self.halo.len(), T::default());
        loop {
            let mut raised = Vec::new();
            pending.drain(team, |row, pending| {
                let label = labels[row];
                self.for_each_column(row, |column| {
                    if labels[column] < label {
                        labels[column] = label;
                        if column < rows { pending.insert(column) } else { raised.push(column) }
                    }
                });
            })?;
            let updates: Vec<_> = raised.into_iter().map(|column| (column - rows, labels[column].into())).collect();
            self.halo.give_back(team, updates.into_iter(), |row, label| {
                if let Some(label) = T::try_from(label).ok().filter(|label| *label > labels[row]) {
                    labels[row] = label;
                    pending.insert(row);
                }
            })?;
            if !team.any(pending.count > 0)? {
                labels.truncate(rows);
                return Ok(());
            }
        }
    }

    /// Replaces each value by `pull(value, rate, column's value)` over its row, in sweeps, until nothing changes or
    /// `enough` says so. `pull` has to be monotone, like a minimum or maximum.
    pub(crate) fn settle<T: Pod + PartialEq + Send + Sync>(
        &self,
        team: &dyn Team,
        values: &mut [T],
        pull: impl Fn(T, f64, T) -> T + Sync,
        mut enough: impl FnMut(&[T]) -> Result<bool, Halt>,
    ) -> Result<(), Halt> {
        team.afford((self.buffer_len() * size_of::<T>()) as u64)?;
        let mut buffer: Vec<T> = bytemuck::zeroed_vec(self.buffer_len());
        loop {
            team.afford(0)?;
            let changed = AtomicBool::new(false);
            let down =
                Rule { start: |row: usize, _| values[row], add: &pull, finish: |_, value, _, (): &mut ()| value };
            self.backward(Some(team), &mut buffer, &down)?;
            let keep = |_, value: T, _, kept: &mut T| {
                if value != *kept && !changed.load(Ordering::Relaxed) {
                    changed.store(true, Ordering::Relaxed);
                }
                *kept = value;
                value
            };
            self.forward(Some(team), &mut buffer, values, &Rule { start: |_, old| old, add: &pull, finish: keep })?;
            if enough(values)? || !team.any(changed.into_inner())? {
                return Ok(());
            }
        }
    }
}
