//! What an algorithm needs of a matrix that it only reads entry by entry.

use std::ops::Range;

use super::{Halo, Matrix};

/// One member's rows. Columns past the last row are the halo's.
pub(crate) trait Rows: Sync {
    fn rows(&self) -> usize;

    fn entries(&self) -> usize;

    fn halo(&self) -> &Halo;

    /// Calls `visit(column, rate)` on a row's entries.
    fn for_each_in_row(&self, row: usize, visit: impl FnMut(usize, f64));

    /// Calls `visit(row, column, rate)` on the entries of `rows`, which start at a slice, in the order that is fastest.
    #[inline]
    fn for_each_in(&self, rows: Range<usize>, mut visit: impl FnMut(usize, usize, f64)) {
        rows.for_each(|row| self.for_each_in_row(row, |column, rate| visit(row, column, rate)));
    }

    #[inline]
    fn for_each(&self, visit: impl FnMut(usize, usize, f64)) {
        self.for_each_in(0..self.rows(), visit);
    }
}

impl Rows for Matrix {
    fn rows(&self) -> usize {
        self.rows
    }

    fn entries(&self) -> usize {
        Matrix::entries(self)
    }

    fn halo(&self) -> &Halo {
        &self.halo
    }

    #[inline]
    fn for_each_in_row(&self, row: usize, visit: impl FnMut(usize, f64)) {
        Matrix::for_each_in_row(self, row, visit);
    }

    #[inline]
    fn for_each_in(&self, rows: Range<usize>, visit: impl FnMut(usize, usize, f64)) {
        self.for_each_entry(rows, |_| true, visit);
    }
}
