//! One member's rows of a sparse matrix with no diagonal, stored for Gauss-Seidel sweeps on several threads.
//!
//! A sweep works on a *buffer* of three regions, `[fresh | old | halo]`, and the stored columns index it directly. A
//! row's *forward* entries are those of L, which read values that this sweep has made (`fresh`), and of R, which
//! belong to another thread or member (`old`, `halo`). Its *backward* entries are those of U, which read `old`.

mod build;
mod halo;
mod kernel;
mod restrict;
mod schedule;
mod search;
#[cfg(test)]
mod tests;
mod transpose;

use std::ops::Range;

pub use build::Collector;
pub use halo::Halo;
pub(crate) use kernel::{Rule, rate_sum};
use schedule::Wave;
pub(crate) use search::Pending;

/// Rows are built, coded and given to threads in slabs of this many.
const SLAB_ROWS: usize = 1 << 13;

enum Rates {
    /// Most models have few distinct rates, so an entry holds an index into a table.
    Coded {
        codes: Vec<u16>,
        table: Vec<f64>,
    },
    Plain(Vec<f64>),
}

struct Slab {
    /// Where each row's forward entries start, and where the last row's end.
    forward: Vec<u32>,
    /// The same for the backward entries.
    backward: Vec<u32>,
    columns: Vec<u32>,
    rates: Rates,
}

impl Slab {
    fn rate(&self, entry: usize) -> f64 {
        match &self.rates {
            Rates::Coded { codes, table } => table[usize::from(codes[entry])],
            Rates::Plain(rates) => rates[entry],
        }
    }

    fn parts(&self, row: usize) -> [Range<usize>; 2] {
        [&self.forward, &self.backward].map(|starts| starts[row] as usize..starts[row + 1] as usize)
    }
}

pub struct Matrix {
    rows: usize,
    slabs: Vec<Slab>,
    waves: Vec<Wave>,
    halo: Halo,
}

impl Matrix {
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn entries(&self) -> usize {
        self.slabs.iter().map(|slab| slab.columns.len()).sum()
    }

    pub fn halo(&self) -> &Halo {
        &self.halo
    }

    pub(crate) fn buffer_len(&self) -> usize {
        2 * self.rows + self.halo.len()
    }

    /// Calls `visit(column, rate)` on a row's entries. A column past the last row is a place in the halo.
    #[inline]
    pub(crate) fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let slab = &self.slabs[row / SLAB_ROWS];
        for part in slab.parts(row % SLAB_ROWS) {
            for entry in part {
                visit(self.column_at(slab.columns[entry]), slab.rate(entry));
            }
        }
    }

    /// The same without the rates.
    #[inline]
    pub(crate) fn for_each_column(&self, row: usize, mut visit: impl FnMut(usize)) {
        let slab = &self.slabs[row / SLAB_ROWS];
        for part in slab.parts(row % SLAB_ROWS) {
            slab.columns[part].iter().for_each(|&place| visit(self.column_at(place)));
        }
    }

    #[inline]
    fn column_at(&self, place: u32) -> usize {
        let place = place as usize;
        place.min(place.wrapping_sub(self.rows))
    }
}
