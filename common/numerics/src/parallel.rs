//! Loops over rows on all threads. The blocks are fixed, so sums do not depend on the number of threads.

use std::sync::{Mutex, PoisonError};

use bytemuck::Zeroable;
use rayon::prelude::*;

use crate::Reduction;

const BLOCK: usize = 1 << 14;

/// Runs `work` on each task, and returns the results in order.
pub fn tasks<I: Send, R: Send>(tasks: impl Iterator<Item = I>, work: impl Fn(I) -> R + Sync) -> Vec<R> {
    let slots: Vec<_> = tasks.map(|task| Mutex::new((Some(task), None))).collect();
    run_each(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.1 = slot.0.take().map(&work);
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner).1).collect()
}

/// Not generic, so that rayon's machinery is compiled once and not for each of some hundred loops.
fn run_each(count: usize, work: &(dyn Fn(usize) + Sync)) {
    if count == 1 { work(0) } else { (0..count).into_par_iter().for_each(work) }
}

/// Calls `change(row, &mut items[row])` for each row.
pub fn update<T: Send>(items: &mut [T], change: impl Fn(usize, &mut T) + Sync) {
    tasks(items.chunks_mut(BLOCK).enumerate(), |(block, items)| {
        items.iter_mut().enumerate().for_each(|(offset, item)| change(block * BLOCK + offset, item));
    });
}

/// The same, combining what `change` returns, entry by entry.
pub fn update_and_reduce<T: Send, const N: usize>(
    reduction: Reduction,
    items: &mut [T],
    change: impl Fn(usize, &mut T) -> [f64; N] + Sync,
) -> [f64; N] {
    let identity = [reduction.identity(); N];
    let combine = |a: [f64; N], b: [f64; N]| std::array::from_fn(|k| reduction.apply(a[k], b[k]));
    let of_block = |(block, items): (usize, &mut [T])| {
        items.iter_mut().enumerate().map(|(offset, item)| change(block * BLOCK + offset, item)).fold(identity, combine)
    };
    if items.len() <= BLOCK {
        return of_block((0, items));
    }
    tasks(items.chunks_mut(BLOCK).enumerate(), of_block).into_iter().fold(identity, combine)
}

pub(crate) fn copy<T: Copy + Send + Sync>(to: &mut [T], from: &[T]) {
    tasks(to.chunks_mut(BLOCK).zip(from.chunks(BLOCK)), |(to, from)| to.copy_from_slice(from));
}

/// Runs `work` compiled for the widest SIMD that this machine has.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

pub fn collect<T: Zeroable + Send>(rows: usize, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut items = bytemuck::zeroed_vec(rows);
    update(&mut items, |row, place| *place = item(row));
    items
}

/// Combines `terms(row)` over all rows, entry by entry.
pub fn reduce<const N: usize>(reduction: Reduction, rows: usize, terms: impl Fn(usize) -> [f64; N] + Sync) -> [f64; N] {
    update_and_reduce(reduction, &mut vec![(); rows], |row, ()| terms(row))
}
