//! Elimination within one dense front.

use std::ops::Range;

use faer::{MatMut, MatRef};

use super::Pace;
use super::number::Number;

/// Pivots whose effect on the other rows is applied as one matrix product.
const PANEL: usize = 48;
/// Rows updated between chances to cancel.
const STRIP: usize = 192;
/// The fewest multiply-adds that repay setting up a matrix product, and the fewest pivots.
const MIN_PRODUCT: usize = 4096;
const MIN_PRODUCT_DEPTH: usize = 3;

/// Eliminates the first `pivots` states of a row-major `matrix` of rates, whose last column is for leaving the
/// component and whose diagonal is ignored.
///
/// Each pivot is left with its exit rate on the diagonal, jump probabilities to the right and rates below. Returns
/// false if any of those is unsafe to multiply.
pub fn eliminate<N: Number, E>(matrix: &mut [N], width: usize, pivots: usize, pace: &mut Pace<E>) -> Result<bool, E> {
    for first in (0..pivots).step_by(PANEL) {
        let panel = first..pivots.min(first + PANEL);
        let (pivot_rows, other_rows) = matrix[first * width..].split_at_mut(panel.len() * width);
        for pivot in panel.clone() {
            let (done, rest) = pivot_rows.split_at_mut((pivot - first) * width);
            let row = &mut rest[..width];
            if !(reroute(row, done, width, first..pivot) && normalise(&mut row[pivot..])) {
                return Ok(false);
            }
            pace.spend(width + done.len())?;
        }

        let beyond = width - panel.end;
        let as_product = panel.len() >= MIN_PRODUCT_DEPTH && panel.len() * beyond * beyond >= MIN_PRODUCT;
        let reach = if as_product { panel.end } else { width };
        for strip in other_rows.chunks_mut(STRIP * width) {
            if !strip.chunks_exact_mut(width).all(|row| reroute(&mut row[..reach], pivot_rows, width, panel.clone())) {
                return Ok(false);
            }
            if as_product {
                let rows = strip.len() / width;
                let (rates, target) = MatMut::from_row_major_slice_mut(strip, rows, width).split_at_col_mut(panel.end);
                let probabilities = MatRef::from_row_major_slice(pivot_rows, panel.len(), width);
                N::add_product(target, rates.as_ref().get(.., first..), probabilities.get(.., panel.end..));
            }
            pace.spend(strip.len() * panel.len())?;
        }
    }
    Ok(true)
}

/// Sends the rates from `row` into each of `pivots` on to wherever that pivot leads. Returns whether they were safe.
#[inline]
fn reroute<N: Number>(row: &mut [N], pivot_rows: &[N], width: usize, pivots: Range<usize>) -> bool {
    let mut safe = true;
    for (index, pivot) in pivots.enumerate() {
        let rate = row[pivot];
        if !rate.is_zero() {
            safe &= rate.is_safe();
            for (entry, &probability) in row[pivot + 1..].iter_mut().zip(&pivot_rows[index * width + pivot + 1..]) {
                *entry += rate * probability;
            }
        }
    }
    safe
}

/// Turns a row, from its diagonal on, into an exit rate and probabilities. Returns whether they are safe.
///
/// Summing the rates, where Gaussian elimination would subtract from the diagonal, is what keeps relative accuracy.
#[inline]
fn normalise<N: Number>(row: &mut [N]) -> bool {
    let mut exit_rate = N::ZERO;
    row[1..].iter().for_each(|&rate| exit_rate += rate);
    row[0] = exit_rate;
    let divide = exit_rate.divider();
    let mut safe = true;
    for entry in row[1..].iter_mut().filter(|rate| !rate.is_zero()) {
        *entry = divide(*entry);
        safe &= entry.is_safe();
    }
    safe
}
