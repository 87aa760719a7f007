//! A power of two for each row, by which a system is scaled without rounding.

use std::ops::Range;

use crate::{Halt, Reduction, Team, parallel};

/// Leaves room below [`super::TINY`] for its errors, and above the subnormals for residuals.
pub(super) const LEAST: f64 = 1e-292;

const TWICE_BIAS: u16 = 2046;

#[inline(always)]
fn power(biased_exponent: u16) -> f64 {
    f64::from_bits(u64::from(biased_exponent) << 52)
}

/// The biased exponents of `f64`s.
pub(super) struct Scale(Vec<u16>);

impl Scale {
    pub fn new(rows: usize, size: impl Fn(usize) -> f64 + Sync + Send) -> Self {
        Scale(parallel::collect(rows, |row| (size(row).clamp(LEAST, 1.0 / LEAST).to_bits() >> 52) as u16))
    }

    /// A view that a sweep's rule can hold by value, so that its loop need not look it up for each row.
    pub fn view(&self) -> Factors<'_> {
        Factors(&self.0)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Factors<'a>(&'a [u16]);

impl Factors<'_> {
    #[inline(always)]
    pub fn of(&self, row: usize) -> f64 {
        power(self.0[row])
    }

    #[inline(always)]
    pub fn inverse(&self, row: usize) -> f64 {
        power(TWICE_BIAS.wrapping_sub(self.0[row]))
    }

    #[inline(always)]
    pub fn factors(&self, rows: Range<usize>) -> impl Iterator<Item = f64> {
        self.0[rows].iter().map(|&exponent| power(exponent))
    }

    #[inline(always)]
    pub fn inverses(&self, rows: Range<usize>) -> impl Iterator<Item = f64> {
        self.0[rows].iter().map(|&exponent| power(TWICE_BIAS.wrapping_sub(exponent)))
    }

    /// The scaled 1-norms of two vectors. Unlike the 2-norm, this does not fall when an error only spreads out.
    pub fn norms(&self, team: &dyn Team, vectors: [&[f64]; 2]) -> Result<[f64; 2], Halt> {
        let terms = |row: usize| vectors.map(|vector| vector[row].abs() * self.inverse(row));
        team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, self.0.len(), terms))
    }
}
