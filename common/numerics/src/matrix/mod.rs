//! One member's rows of a sparse matrix with no diagonal, stored for SIMD products and for Gauss-Seidel sweeps on
//! several threads.
//!
//! Rows are grouped in *slices* of eight. In sorted states, neighbours mostly have the same transitions, to neighbours,
//! so a slice is a short list of *diagonals*: one rate, from eight consecutive columns, in the lanes of a mask.

mod build;
mod by_rows;
mod collector;
mod halo;
mod kernel;
mod padded;
mod restrict;
mod rules;
mod schedule;
mod search;
mod sweeps;
#[cfg(test)]
mod tests;
mod timing;
mod transpose;

use std::ops::Range;

pub(crate) use by_rows::Rows;
pub use collector::Collector;
pub use halo::Halo;
pub(crate) use padded::Padded;
pub(crate) use rules::{Linear, Summand, lanes_of};
use schedule::Wave;
pub(crate) use sweeps::{Reads, Strip};
pub use timing::Timings;

use crate::{Halt, Team};

pub(crate) const SLICE: usize = 8;

/// Rows are built, coded and given to threads in slabs of this many.
const SLAB_ROWS: usize = 1 << 13;

/// The bits of an index into a slab's rates.
const CODE_BITS: u32 = 24;

/// From the lowest bit: the window (the column of lane 0, plus [`SLICE`] to keep it positive), the mask, the rate's code.
#[derive(Clone, Copy)]
struct Diagonal(u64);

impl Diagonal {
    fn new(window: u32, mask: u8, code: u32) -> Self {
        Diagonal(u64::from(window) | u64::from(mask) << 32 | u64::from(code) << 40)
    }

    #[inline(always)]
    fn window(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    fn mask(self) -> u8 {
        (self.0 >> 32) as u8
    }

    #[inline(always)]
    fn code(self) -> usize {
        (self.0 >> 40) as usize
    }

    #[inline(always)]
    fn column(self, lane: usize) -> usize {
        self.window() + lane - SLICE
    }
}

/// One entry between two rows of a slice. A sweep takes these one by one, as each may need the one before.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Link(u32);

impl Link {
    fn new(lane: usize, source: usize, code: u32) -> Self {
        Link((lane as u32) << 29 | (source as u32) << 26 | code)
    }

    #[inline(always)]
    fn lane(self) -> usize {
        (self.0 >> 29) as usize
    }

    #[inline(always)]
    fn source(self) -> usize {
        (self.0 >> 26) as usize % SLICE
    }

    #[inline(always)]
    fn code(self) -> usize {
        self.0 as usize % (1 << CODE_BITS)
    }
}

/// The kinds of diagonal, in the order in which a slice has them.
#[derive(Clone, Copy)]
enum Part {
    /// From earlier rows of the slice itself. These are links too.
    InnerLower,
    /// From earlier slices that a forward sweep has finished: L.
    Lower,
    /// From the rows of another thread or member, whose values from before the sweep are used: R.
    Cross,
    InnerUpper,
    /// From later slices that a backward sweep has finished: U.
    Upper,
}

const PARTS: usize = 5;

/// Where each part of a slice starts, and its lower and upper links. The next slice's starts are its ends.
#[derive(Clone, Copy, Default)]
struct Starts {
    parts: [u32; PARTS],
    links: [u32; 2],
}

struct Slab {
    starts: Vec<Starts>,
    diagonals: Vec<Diagonal>,
    links: Vec<Link>,
    rates: Vec<f64>,
    entries: usize,
    /// The most pieces that were collected for one slice.
    fan_in: usize,
}

impl Slab {
    #[inline(always)]
    fn diagonals_of(&self, slice: usize) -> &[Diagonal] {
        &self.diagonals[self.starts[slice].parts[0] as usize..self.starts[slice + 1].parts[0] as usize]
    }
}

pub struct Matrix {
    rows: usize,
    slabs: Vec<Slab>,
    waves: Vec<Wave>,
    halo: Halo,
    /// At least the most terms of a row and of a column together, before those in the same place were added up.
    fan: usize,
}

impl Matrix {
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn entries(&self) -> usize {
        self.slabs.iter().map(|slab| slab.entries).sum()
    }

    /// The diagonals, which are what the time of a product and the memory go by.
    pub fn diagonals(&self) -> usize {
        self.slabs.iter().map(|slab| slab.diagonals.len()).sum()
    }

    /// Says how many transitions a state has at most, which [`Matrix::rounding`] has to know.
    pub fn with_fan_out(self, transitions: usize) -> Self {
        Matrix { fan: self.fan + transitions, ..self }
    }

    /// A bound on the relative rounding error of a row of a product, or of its transpose, times a holding time.
    pub(crate) fn rounding(&self, team: &dyn Team) -> Result<f64, Halt> {
        Ok((team.max(self.fan as f64)? + 8.0) * f64::EPSILON / 2.0)
    }

    pub fn halo(&self) -> &Halo {
        &self.halo
    }

    /// The rows, and then the places in the halo.
    pub(crate) fn columns(&self) -> usize {
        self.rows + self.halo.len()
    }

    #[inline(always)]
    fn slice(&self, index: usize) -> (&[Diagonal], &[f64]) {
        let slab = &self.slabs[index / (SLAB_ROWS / SLICE)];
        (slab.diagonals_of(index % (SLAB_ROWS / SLICE)), &slab.rates)
    }

    /// Calls `visit(column, rate)` on a row's entries.
    #[inline]
    pub(crate) fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let ((diagonals, rates), lane) = (self.slice(row / SLICE), row % SLICE);
        for diagonal in diagonals.iter().filter(|diagonal| diagonal.mask() >> lane & 1 != 0) {
            visit(diagonal.column(lane), rates[diagonal.code()]);
        }
    }

    /// Calls `visit(row, column, rate)` on the entries of the rows that are `chosen`, a diagonal at a time. The range
    /// starts at a slice.
    #[inline]
    pub(crate) fn for_each_entry(
        &self,
        rows: Range<usize>,
        chosen: impl Fn(usize) -> bool,
        mut visit: impl FnMut(usize, usize, f64),
    ) {
        for first in rows.clone().step_by(SLICE) {
            let wanted =
                (first..rows.end.min(first + SLICE)).rev().fold(0, |mask, row| mask << 1 | u8::from(chosen(row)));
            if wanted == 0 {
                continue;
            }
            let (diagonals, rates) = self.slice(first / SLICE);
            for diagonal in diagonals {
                let rate = rates[diagonal.code()];
                lanes_of(diagonal.mask() & wanted).for_each(|lane| visit(first + lane, diagonal.column(lane), rate));
            }
        }
    }

    /// For each diagonal in `rows`, which start at a slice, calls `visit` with its first and last column.
    pub(crate) fn for_each_stretch(&self, rows: Range<usize>, mut visit: impl FnMut(usize, usize)) {
        for diagonal in rows.step_by(SLICE).flat_map(|first| self.slice(first / SLICE).0) {
            let mask = diagonal.mask();
            visit(diagonal.column(mask.trailing_zeros() as usize), diagonal.column(mask.ilog2() as usize));
        }
    }

    /// A range of rows for each thread, each starting at a slice.
    pub(crate) fn shares(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let (rows, share) = (self.rows, self.slabs.len().div_ceil(rayon::current_num_threads()).max(1) * SLAB_ROWS);
        (0..rows).step_by(share).map(move |first| first..rows.min(first + share))
    }
}
