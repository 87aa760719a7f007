//! Searches through the graph of a matrix, across all members.

use std::sync::atomic::{AtomicBool, Ordering};

use bytemuck::Pod;

use super::rules::Monotone;
use super::{Matrix, Padded, Reads, SLICE, Strip, lanes_of};
use crate::{Halt, Team, parallel};

/// A set of rows or slices, taken out in sweeps so that the matrix is read in order.
struct Pending {
    words: Vec<u64>,
    count: usize,
}

impl Pending {
    fn new(rows: usize, members: impl Iterator<Item = usize>) -> Self {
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

/// A bit for each column, after a byte of padding, so that a diagonal's window is an index into them.
struct Bits(Vec<u8>);

impl Bits {
    fn new(columns: usize, has: impl Fn(usize) -> bool + Sync) -> Self {
        Bits(parallel::collect(columns / SLICE + 3, |byte| {
            let places = (byte * SLICE).saturating_sub(SLICE)..columns.min(byte * SLICE);
            places.rev().fold(0, |bits, column| bits << 1 | u8::from(has(column)))
        }))
    }

    #[inline]
    fn has(&self, column: usize) -> bool {
        self.0[column / SLICE + 1] >> (column % SLICE) & 1 != 0
    }

    #[inline]
    fn window(&self, window: usize) -> u8 {
        (u16::from_le_bytes([self.0[window / SLICE], self.0[window / SLICE + 1]]) >> (window % SLICE)) as u8
    }

    #[inline]
    fn insert(&mut self, window: usize, mask: u8) {
        let [low, high] = (u16::from(mask) << (window % SLICE)).to_le_bytes();
        self.0[window / SLICE] |= low;
        self.0[window / SLICE + 1] |= high;
    }
}

/// In a transposed generator, these searches follow transitions backwards, but for [`Matrix::settle`].
impl Matrix {
    /// The `goals`, and the states that can reach one through states that are `open`.
    pub(crate) fn reaching(
        &self,
        team: &dyn Team,
        goals: impl Fn(usize) -> bool + Sync,
        open: impl Fn(usize) -> bool + Sync,
    ) -> Result<Vec<bool>, Halt> {
        let (rows, slices) = (self.rows, self.rows.div_ceil(SLICE));
        let mut barred = Bits::new(self.columns(), |column| column < rows && (goals(column) || !open(column)));
        // The states that have been found, and whose rows are still to be read.
        let mut new = Bits::new(self.columns(), |column| column < rows && goals(column));
        let mut pending = Pending::new(slices, (0..slices).filter(|slice| new.0[slice + 1] != 0));
        loop {
            let mut foreign = Vec::new();
            pending.drain(team, |slice, pending| {
                let lanes = std::mem::take(&mut new.0[slice + 1]);
                for diagonal in self.slice(slice).0 {
                    let found = diagonal.mask() & lanes & !barred.window(diagonal.window());
                    if found == 0 {
                        continue;
                    }
                    barred.insert(diagonal.window(), found);
                    let [first, last] =
                        [found.trailing_zeros(), found.ilog2()].map(|lane| diagonal.column(lane as usize));
                    if last < rows {
                        new.insert(diagonal.window(), found);
                        [first, last].into_iter().for_each(|row| pending.insert(row / SLICE));
                        continue;
                    }
                    for column in lanes_of(found).map(|lane| diagonal.column(lane)) {
                        if column < rows {
                            new.insert(column + SLICE, 1);
                            pending.insert(column / SLICE);
                        } else {
                            foreign.push((column - rows, 0));
                        }
                    }
                }
            })?;
            self.halo.give_back(team, foreign.into_iter(), |row, _| {
                if !barred.has(row) {
                    barred.insert(row + SLICE, 1);
                    new.insert(row + SLICE, 1);
                    pending.insert(row / SLICE);
                }
            })?;
            if !team.any(pending.count > 0)? {
                return Ok(parallel::collect(rows, |row| goals(row) || barred.has(row) && open(row)));
            }
        }
    }

    /// The states with a transition into one of the `targets`.
    pub(crate) fn before(&self, team: &dyn Team, targets: &[bool]) -> Result<Vec<bool>, Halt> {
        let (mut found, targets) = (Bits::new(self.columns(), |_| false), Bits::new(self.rows, |row| targets[row]));
        for (slice, &lanes) in targets.0[1..].iter().enumerate().filter(|(_, lanes)| **lanes != 0) {
            self.slice(slice).0.iter().for_each(|diagonal| found.insert(diagonal.window(), diagonal.mask() & lanes));
        }
        let mut before = parallel::collect(self.rows, |row| found.has(row));
        let foreign = (0..self.halo.len()).filter(|place| found.has(self.rows + place)).map(|place| (place, 0));
        self.halo.give_back(team, foreign, |row, _| before[row] = true).map(|()| before)
    }

    /// Raises each state's label to the greatest of those that it can reach.
    pub(crate) fn push_labels(&self, team: &dyn Team, labels: &mut Vec<u64>) -> Result<(), Halt> {
        let (rows, mut pending) = (self.rows, Pending::new(self.rows, 0..self.rows));
        labels.resize(self.columns(), 0);
        loop {
            let mut raised = Vec::new();
            pending.drain(team, |row, pending| {
                let label = labels[row];
                self.for_each_in_row(row, |column, _| {
                    if labels[column] < label {
                        labels[column] = label;
                        if column < rows { pending.insert(column) } else { raised.push(column) }
                    }
                });
            })?;
            let updates: Vec<_> = raised.into_iter().map(|column| (column - rows, labels[column])).collect();
            self.halo.give_back(team, updates.into_iter(), |row, label| {
                if label > labels[row] {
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

    /// The `sources`, and the states that they can reach through states that are `open`.
    pub(crate) fn reached(
        &self,
        team: &dyn Team,
        sources: impl Fn(usize) -> bool + Sync,
        open: impl Fn(usize) -> bool + Sync,
    ) -> Result<Vec<bool>, Halt> {
        const REACHED: u8 = 1;
        const OPEN: u8 = 2;
        let mut marks = parallel::collect(self.rows, |row| u8::from(sources(row)) | (OPEN * u8::from(open(row))));
        let pull = |own: u8, _, from: u8| own | (own >> 1 & from & REACHED);
        self.settle(team, &mut marks, pull, |_| Ok(false))?;
        Ok(parallel::collect(self.rows, |row| marks[row] & REACHED != 0))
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
        let (mut fresh, mut old) = (Padded::zeros(team, self)?, Padded::zeros(team, self)?);
        let rule = Monotone(pull);
        loop {
            team.afford(0)?;
            let changed = AtomicBool::new(false);
            self.backward(Some(team), &mut old, &rule, |rows, own| own.copy_from_slice(&values[rows]))?;
            let fill = |strip: Strip<T, T>| strip.fresh.copy_from_slice(strip.old);
            let keep = |strip: Strip<T, T>| {
                if strip.out != strip.fresh {
                    changed.store(true, Ordering::Relaxed);
                    strip.out.copy_from_slice(strip.fresh);
                }
            };
            self.forward(team, Reads::LowerAndCross, (&mut fresh, &mut old, values), &rule, fill, keep)?;
            if enough(values)? || !team.any(changed.into_inner())? {
                return Ok(());
            }
        }
    }
}
