//! A chain that is given as lists of states and transitions, in place of commands.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use crate::{Expr, Layout, Table};

/// A sparse matrix by rows, whose entries are above 0 and ascend by column within each.
pub struct Rows {
    /// Where each row starts, and where the last ends.
    starts: Vec<u32>,
    entries: Vec<(u32, f64)>,
}

impl Rows {
    /// From fewer than 2³² triples of row, column and value, in any order. Those at one place add up.
    pub fn new(size: usize, mut triples: Vec<(u32, u32, f64)>) -> Self {
        triples.retain(|&(_, _, value)| value > 0.0);
        // Stable, so that sums have one order everywhere; and linear on the sorted lines of most files.
        triples.sort_by_key(|&(row, column, _)| (row, column));
        let (mut starts, mut entries) = (vec![0; size + 1], Vec::with_capacity(triples.len()));
        for same in triples.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            starts[same[0].0 as usize + 1] += 1;
            entries.push((same[0].1, same.iter().map(|triple| triple.2).sum()));
        }
        for row in 0..size {
            starts[row + 1] += starts[row];
        }
        Rows { starts, entries }
    }

    /// The number of rows, and of columns.
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// Columns with their values.
    #[inline]
    pub fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.entries[self.places(row)]
    }

    pub fn sum(&self, row: usize) -> f64 {
        self.row(row).iter().fold(0.0, |sum, (_, value)| sum + value)
    }

    pub fn divide(&mut self, row: usize, divisor: f64) {
        let places = self.places(row);
        self.entries[places].iter_mut().for_each(|(_, value)| *value /= divisor);
    }

    #[inline]
    fn places(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Rows({} entries in {} rows)", self.entries.len(), self.size())
    }
}

/// The model's last variable is a state's number, and the others follow from it.
#[derive(Clone, Debug)]
pub struct Listing {
    /// The values of the other variables in the first state, then in the second, and so on.
    pub values: Arc<Vec<i32>>,
    /// Rates, or probabilities.
    pub transitions: Arc<Rows>,
    /// The last variable.
    pub number: Expr,
    /// It may also hold in states to which another tool has added a loop.
    pub is_deadlock: Expr,
}

impl Listing {
    pub fn states(&self) -> usize {
        self.transitions.size()
    }

    /// The value of every variable in the state with this number.
    pub fn values_in(&self, state: usize) -> impl Iterator<Item = i32> {
        let width = self.values.len() / self.states();
        self.values[state * width..][..width].iter().copied().chain([state as i32])
    }

    /// The states with these numbers, end to end.
    pub(crate) fn packed(&self, layout: &Layout, numbers: Range<usize>) -> Vec<u64> {
        let (mut states, mut values) = (vec![0; numbers.len() * layout.words()], Vec::new());
        for (number, state) in numbers.zip(states.chunks_exact_mut(layout.words())) {
            values.clear();
            values.extend(self.values_in(number));
            layout.pack(&values, state);
        }
        states
    }

    /// In each state, the sum of its row.
    pub(crate) fn sums(&self, rows: &Rows) -> Expr {
        let sums = (0..rows.size()).map(|row| (row as u32, rows.sum(row))).filter(|&(_, sum)| sum > 0.0);
        Expr::lookup(Table::new(sums.collect()), self.number.clone())
    }
}
