//! What a sweep does with the entries of a row: a weighted sum, or a search.

use std::ops::{Add, Mul};

use bytemuck::Pod;

use super::SLICE;

/// The lanes of a mask, in ascending order.
#[inline(always)]
pub(crate) fn lanes_of(mut mask: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize % SLICE);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// What the matrix can multiply.
pub(crate) trait Summand:
    Pod + Send + Sync + Add<Output = Self> + Mul<Output = Self> + Mul<f64, Output = Self>
{
    /// Adds `rate` times the `window` to `totals`, in the lanes of `mask`.
    #[inline(always)]
    fn add_diagonal(totals: &mut [Self; SLICE], rate: f64, window: &[Self; SLICE], mask: u8) {
        for lane in lanes_of(mask) {
            totals[lane] = totals[lane] + window[lane] * rate;
        }
    }
}

#[repr(align(64))]
struct Masks([[u64; SLICE]; 256]);

/// Each mask with its bits widened to whole lanes.
static MASKS: Masks = {
    let (mut masks, mut bit) = ([[0; SLICE]; 256], 0);
    while bit < 256 * SLICE {
        masks[bit / SLICE][bit % SLICE] = ((bit / SLICE) as u64 >> (bit % SLICE) & 1).wrapping_neg();
        bit += 1;
    }
    Masks(masks)
};

impl Summand for f64 {
    #[inline(always)]
    fn add_diagonal(totals: &mut [f64; SLICE], rate: f64, window: &[f64; SLICE], mask: u8) {
        let mask = &MASKS.0[usize::from(mask)];
        for lane in 0..SLICE {
            totals[lane] += rate * f64::from_bits(window[lane].to_bits() & mask[lane]);
        }
    }
}

/// How a sweep changes the values of a slice.
pub(crate) trait Rule<T>: Sync {
    /// What the rule needs to know of one slice.
    type Context;

    fn context(&self, first_row: usize) -> Self::Context;

    fn start(&self, own: &[T; SLICE]) -> [T; SLICE];

    fn add(&self, totals: &mut [T; SLICE], rate: f64, window: &[T; SLICE], mask: u8);

    fn close(&self, context: &Self::Context, own: &mut [T; SLICE], totals: [T; SLICE]);

    /// Takes in one more entry, after [`Rule::close`].
    fn amend(&self, context: &Self::Context, lane: usize, own: T, rate: f64, source: T) -> T;
}

/// Adds `omega · factors[row] · Σ rate · value` to each row.
pub(crate) struct Linear<'a, T> {
    pub factors: &'a [T],
    pub omega: f64,
}

impl<T: Summand> Rule<T> for Linear<'_, T> {
    type Context = [T; SLICE];

    #[inline(always)]
    fn context(&self, first_row: usize) -> [T; SLICE] {
        let rest = &self.factors[first_row..];
        let mut factors = rest.first_chunk().copied().unwrap_or_else(|| filled_up(rest));
        for factor in &mut factors {
            *factor = *factor * self.omega;
        }
        factors
    }

    #[inline(always)]
    fn start(&self, _: &[T; SLICE]) -> [T; SLICE] {
        [T::zeroed(); SLICE]
    }

    #[inline(always)]
    fn add(&self, totals: &mut [T; SLICE], rate: f64, window: &[T; SLICE], mask: u8) {
        T::add_diagonal(totals, rate, window, mask);
    }

    #[inline(always)]
    fn close(&self, factors: &[T; SLICE], own: &mut [T; SLICE], totals: [T; SLICE]) {
        for lane in 0..SLICE {
            own[lane] = own[lane] + factors[lane] * totals[lane];
        }
    }

    #[inline(always)]
    fn amend(&self, factors: &[T; SLICE], lane: usize, own: T, rate: f64, source: T) -> T {
        own + factors[lane] * rate * source
    }
}

#[cold]
fn filled_up<T: Pod>(values: &[T]) -> [T; SLICE] {
    std::array::from_fn(|lane| values.get(lane).copied().unwrap_or(T::zeroed()))
}

/// Replaces each value by `pull(value, rate, column's value)` over its row.
pub(super) struct Monotone<F>(pub F);

impl<T: Copy, F: Fn(T, f64, T) -> T + Sync> Rule<T> for Monotone<F> {
    type Context = ();

    #[inline(always)]
    fn context(&self, _: usize) {}

    #[inline(always)]
    fn start(&self, own: &[T; SLICE]) -> [T; SLICE] {
        *own
    }

    #[inline(always)]
    fn add(&self, totals: &mut [T; SLICE], rate: f64, window: &[T; SLICE], mask: u8) {
        // With no branch, the lanes go side by side.
        for lane in 0..SLICE {
            let pulled = self.0(totals[lane], rate, window[lane]);
            totals[lane] = std::hint::select_unpredictable(mask & 1 << lane != 0, pulled, totals[lane]);
        }
    }

    #[inline(always)]
    fn close(&self, (): &(), own: &mut [T; SLICE], totals: [T; SLICE]) {
        *own = totals;
    }

    #[inline(always)]
    fn amend(&self, (): &(), _: usize, own: T, rate: f64, source: T) -> T {
        self.0(own, rate, source)
    }
}
