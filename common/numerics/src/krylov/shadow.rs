//! The shadow vector of BiCGStab and CGS, which only has to be unrelated to the system. Each block of it is a window on
//! one short random list, so it takes neither memory nor bandwidth.

use std::ops::Range;

use super::Scalar;
use super::blocks::BLOCK_ROWS;

pub struct Shadow<T> {
    seed: u64,
    values: Vec<T>,
}

impl<T: Scalar> Shadow<T> {
    pub fn new(seed: u64) -> Self {
        let value = |place: usize| T::from_real(scatter(seed << 40 | place as u64) as i64 as f64 / i64::MAX as f64);
        Shadow { seed, values: (0..2 * BLOCK_ROWS).map(value).collect() }
    }

    /// The values in one block of rows.
    pub fn at(&self, rows: Range<usize>) -> &[T] {
        // A multiple of 8 keeps the window aligned.
        let first = scatter(!self.seed << 40 | rows.start as u64) as usize % BLOCK_ROWS / 8 * 8;
        &self.values[first..][..rows.len()]
    }
}

/// SplitMix64's mixing.
fn scatter(key: u64) -> u64 {
    let mut bits = key.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ (bits >> 31)
}
