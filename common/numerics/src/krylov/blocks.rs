//! Fused passes over long vectors: a block of rows gets all its work done while it is in cache.

use std::array;
use std::ops::Range;

use faer::linalg::matmul::dot::inner_prod;
use faer::{ColRef, Conj, RowRef};

use super::Scalar;
use crate::parallel;

pub const BLOCK_ROWS: usize = 2048;
/// Fixed, so that the order of additions does not depend on the number of threads.
const TASK_ROWS: usize = 8 * BLOCK_ROWS;
/// Below this, waking other threads costs more than they save.
const PARALLEL_ROWS: usize = 4 * TASK_ROWS;

/// Calls `work` for each block of `rows` rows, with its range, its part of each of `written`, and `sums` totals
/// to add to. Returns those totals.
pub fn pass<T: Scalar, const N: usize>(
    rows: usize,
    written: [&mut [T]; N],
    sums: usize,
    work: impl Fn(Range<usize>, [&mut [T]; N], &mut [T]) + Sync,
) -> Vec<T> {
    let run_task = |(range, parts): (Range<usize>, [&mut [T]; N])| {
        let mut totals = vec![T::ZERO; sums];
        split(range, parts, BLOCK_ROWS).for_each(|(range, parts)| work(range, parts, &mut totals));
        totals
    };
    if rows < PARALLEL_ROWS {
        return run_task((0..rows, written));
    }
    let mut totals = vec![T::ZERO; sums];
    for partial in parallel::tasks(split(0..rows, written, TASK_ROWS), run_task) {
        totals.iter_mut().zip(partial).for_each(|(total, part)| *total += part);
    }
    totals
}

fn split<T, const N: usize>(
    range: Range<usize>,
    mut vectors: [&mut [T]; N],
    step: usize,
) -> impl Iterator<Item = (Range<usize>, [&mut [T]; N])> {
    range.clone().step_by(step).map(move |start| {
        let len = step.min(range.end - start);
        let parts = array::from_fn(|i| vectors[i].split_off_mut(..len).expect("vectors have the same length"));
        (start..start + len, parts)
    })
}

/// The inner product, conjugating `left`.
pub fn dot<T: Scalar>(left: &[T], right: &[T]) -> T {
    inner_prod(RowRef::from_slice(left), Conj::Yes, ColRef::from_slice(right), Conj::No)
}

/// target = keep * target + the sum of the weighted `terms`.
pub fn combine<T: Scalar, const N: usize>(target: &mut [T], keep: T, terms: [(T, &[T]); N]) {
    parallel::vectorised(
        #[inline(always)]
        move || {
            let terms = terms.map(|(weight, term)| (weight, &term[..target.len()]));
            for (row, entry) in target.iter_mut().enumerate() {
                *entry = terms.iter().fold(keep * *entry, |sum, &(weight, term)| sum + weight * term[row]);
            }
        },
    );
}

/// Adds `rows` of the weighted `vectors` to `target`.
pub fn add_weighted<T: Scalar>(target: &mut [T], weights: &[T], vectors: &[Vec<T>], rows: &Range<usize>) {
    let term = |i: usize| (weights[i], &vectors[i][rows.clone()]);
    // Several streams at once keep more of the memory system busy than one.
    let grouped = weights.len() / 4 * 4;
    for first in (0..grouped).step_by(4) {
        combine::<T, 4>(target, T::ONE, array::from_fn(|i| term(first + i)));
    }
    for i in grouped..weights.len() {
        combine(target, T::ONE, [term(i)]);
    }
}
