//! Loops over rows on all threads. The blocks are fixed, so sums do not depend on the number of threads.

use rayon::prelude::*;

use crate::Reduction;

const BLOCK: usize = 1 << 14;

/// Calls `change(row, &mut items[row])` for each row.
pub fn update<T: Send>(items: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    items.par_chunks_mut(BLOCK).enumerate().for_each(|(block, items)| {
        items.iter_mut().enumerate().for_each(|(offset, item)| change(block * BLOCK + offset, item));
    });
}

/// The same, adding up what `change` returns.
pub fn update_and_sum<T: Send, const N: usize>(
    items: &mut [T],
    change: impl Fn(usize, &mut T) -> [f64; N] + Sync,
) -> [f64; N] {
    let add = |a: [f64; N], b: [f64; N]| std::array::from_fn(|k| a[k] + b[k]);
    let of_block = |(block, items): (usize, &mut [T])| {
        items.iter_mut().enumerate().map(|(offset, item)| change(block * BLOCK + offset, item)).fold([0.0; N], add)
    };
    if items.len() <= BLOCK {
        return of_block((0, items));
    }
    items.par_chunks_mut(BLOCK).enumerate().map(of_block).collect::<Vec<_>>().into_iter().fold([0.0; N], add)
}

pub fn collect<T: Send>(rows: usize, item: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    (0..rows).into_par_iter().with_min_len(BLOCK).map(item).collect()
}

/// Combines `terms(row)` over all rows, entry by entry.
pub fn reduce<const N: usize>(reduction: Reduction, rows: usize, terms: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
    let identity = [reduction.identity(); N];
    let combine = |a: [f64; N], b: [f64; N]| std::array::from_fn(|k| reduction.apply(a[k], b[k]));
    let of_block = |block: usize| (block * BLOCK..rows.min((block + 1) * BLOCK)).map(&terms).fold(identity, combine);
    let blocks: Vec<_> = (0..rows.div_ceil(BLOCK)).into_par_iter().map(of_block).collect();
    blocks.into_iter().fold(identity, combine)
}
