//! The one sweep kernel, behind every product and every pull through the graph.

#![allow(unsafe_code)]

use std::ops::Range;

use bytemuck::Pod;

use super::schedule::Wave;
use super::{Matrix, Rates, SLAB_ROWS, Slab};
use crate::iteration::Lanes;
use crate::{Halt, Team, parallel};

/// What a sweep computes for each row: `finish(row, total, old value, &mut out[row])` gives the row's new value,
/// where `total` is `add(total, rate, column's value)` over its entries, from `start(row, old value)`.
pub(crate) struct Rule<Start, Add, Finish> {
    pub start: Start,
    pub add: Add,
    pub finish: Finish,
}

/// The rule of a linear product.
pub(crate) fn rate_sum<T: Lanes, O>(finish: impl Fn(usize, T, T, &mut O) -> T + Sync) -> impl RowRule<T, O> {
    Rule { start: |_, _| T::zeroed(), add: |total: T, rate: f64, value: T| total + value * rate, finish }
}

pub(crate) trait RowRule<T, O>: Sync {
    fn start(&self, row: usize, old: T) -> T;
    fn add(&self, total: T, rate: f64, value: T) -> T;
    fn finish(&self, row: usize, total: T, old: T, out: &mut O) -> T;
}

impl<T, O, Start, Add, Finish> RowRule<T, O> for Rule<Start, Add, Finish>
where
    Start: Fn(usize, T) -> T + Sync,
    Add: Fn(T, f64, T) -> T + Sync,
    Finish: Fn(usize, T, T, &mut O) -> T + Sync,
{
    #[inline(always)]
    fn start(&self, row: usize, old: T) -> T {
        (self.start)(row, old)
    }

    #[inline(always)]
    fn add(&self, total: T, rate: f64, value: T) -> T {
        (self.add)(total, rate, value)
    }

    #[inline(always)]
    fn finish(&self, row: usize, total: T, old: T, out: &mut O) -> T {
        (self.finish)(row, total, old, out)
    }
}

/// The buffer, while the tiles of one wave work on it.
struct Shared<T>(*mut T);

// SAFETY: the tiles of a wave write different places, and none reads a place that another writes (see `sweep_rows`).
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

impl Matrix {
    /// Sweeps U from the last row to the first, in the buffer's `old` region. With a team, also sends the results that
    /// the others' halos need, as soon as they are final; [`Matrix::forward`] has to follow, to receive them.
    pub(crate) fn backward<T: Pod + Send + Sync>(
        &self,
        team: Option<&dyn Team>,
        buffer: &mut [T],
        rule: &impl RowRule<T, ()>,
    ) -> Result<(), Halt> {
        let mut nothing = vec![(); self.rows];
        for wave in self.waves.iter().rev() {
            self.sweep_wave::<false, true, T, ()>(wave, buffer, &mut nothing, rule);
            let Some(team) = team else { continue };
            let rows = self.rows_of(wave.slabs());
            let mut ready = self.halo.exports.iter().filter(|export| rows.contains(&(export.rows[0] as usize)));
            ready.try_for_each(|export| export.send(team, &buffer[self.rows..]))?;
        }
        Ok(())
    }

    /// Sweeps L and R from the first row to the last, into `fresh`. With a team, receives each part of the halo just
    /// before its first use.
    pub(crate) fn forward<T: Pod + Send + Sync, O: Send>(
        &self,
        team: Option<&dyn Team>,
        buffer: &mut [T],
        out: &mut [O],
        rule: &impl RowRule<T, O>,
    ) -> Result<(), Halt> {
        self.ascend::<false, T, O>(team, buffer, out, rule)
    }

    /// Swaps the halos of `old`, and sweeps whole rows from the first to the last, into `fresh`. That is a Gauss-Seidel
    /// sweep, or a plain product if the rule returns the old value.
    pub(crate) fn whole<T: Pod + Send + Sync, O: Send>(
        &self,
        team: &dyn Team,
        buffer: &mut [T],
        out: &mut [O],
        rule: &impl RowRule<T, O>,
    ) -> Result<(), Halt> {
        self.halo.exports.iter().try_for_each(|export| export.send(team, &buffer[self.rows..]))?;
        self.ascend::<true, T, O>(Some(team), buffer, out, rule)
    }

    pub(crate) fn product(&self, team: &dyn Team, x: &[f64]) -> Result<Vec<f64>, Halt> {
        team.afford(8 * (self.buffer_len() + self.rows) as u64)?;
        let (mut buffer, mut product) = (vec![0.0; self.buffer_len()], vec![0.0; self.rows]);
        buffer[self.rows..2 * self.rows].copy_from_slice(x);
        let rule = rate_sum(|_, sum, old, product: &mut f64| {
            *product = sum;
            old
        });
        self.whole(team, &mut buffer, &mut product, &rule).map(|()| product)
    }

    fn ascend<const UPPER: bool, T: Pod + Send + Sync, O: Send>(
        &self,
        team: Option<&dyn Team>,
        buffer: &mut [T],
        out: &mut [O],
        rule: &impl RowRule<T, O>,
    ) -> Result<(), Halt> {
        for wave in &self.waves {
            if let Some(team) = team {
                let rows = self.rows_of(wave.slabs());
                for import in self.halo.imports.iter().filter(|import| rows.contains(&import.first_row)) {
                    import.receive(team, &mut buffer[2 * self.rows..])?;
                }
            }
            self.sweep_wave::<true, UPPER, T, O>(wave, buffer, out, rule);
        }
        Ok(())
    }

    fn rows_of(&self, slabs: Range<usize>) -> Range<usize> {
        slabs.start * SLAB_ROWS..self.rows.min(slabs.end * SLAB_ROWS)
    }

    fn sweep_wave<const FORWARD: bool, const UPPER: bool, T: Pod + Send + Sync, O: Send>(
        &self,
        wave: &Wave,
        buffer: &mut [T],
        out: &mut [O],
        rule: &impl RowRule<T, O>,
    ) {
        assert_eq!(buffer.len(), self.buffer_len());
        let buffer = Shared(buffer.as_mut_ptr());
        let sweep_tile = |(tile, out): (&Range<usize>, &mut [O])| {
            let mut slabs = tile.clone().zip(out.chunks_mut(SLAB_ROWS));
            while let Some((slab, out)) = if FORWARD { slabs.next() } else { slabs.next_back() } {
                self.sweep_slab::<FORWARD, UPPER, T, O>(slab, &buffer, out, rule);
            }
        };
        let mut out = &mut out[self.rows_of(wave.slabs())];
        if let [only] = &wave.tiles[..] {
            return sweep_tile((only, out));
        }
        let shares = wave.tiles.iter().filter_map(|tile| out.split_off_mut(..self.rows_of(tile.clone()).len()));
        parallel::tasks(wave.tiles.iter().zip(shares), sweep_tile);
    }

    fn sweep_slab<const FORWARD: bool, const UPPER: bool, T: Pod, O>(
        &self,
        index: usize,
        buffer: &Shared<T>,
        out: &mut [O],
        rule: &impl RowRule<T, O>,
    ) {
        let slab = &self.slabs[index];
        let rows = self.rows_of(index..index + 1);
        match &slab.rates {
            Rates::Coded { codes, table } => {
                let (codes, table) = (&codes[..], &table[..]);
                // SAFETY: `sweep_rows` asks only for the slab's entries; each has a code, which indexes the table.
                let rate = move |entry| unsafe { *table.get_unchecked(usize::from(*codes.get_unchecked(entry))) };
                sweep_with_simd::<FORWARD, UPPER, T, O>(slab, rate, rows, self.rows, buffer, out, rule);
            }
            Rates::Plain(rates) => {
                // SAFETY: `sweep_rows` asks only for the slab's entries, and each has a rate.
                let rate = |entry| unsafe { *rates.get_unchecked(entry) };
                sweep_with_simd::<FORWARD, UPPER, T, O>(slab, rate, rows, self.rows, buffer, out, rule);
            }
        }
    }
}

/// Picks the widest instructions that this processor has, where a row holds enough numbers to use them.
#[inline(never)]
fn sweep_with_simd<const FORWARD: bool, const UPPER: bool, T: Pod, O>(
    slab: &Slab,
    rate: impl Fn(usize) -> f64,
    rows: Range<usize>,
    old_region: usize,
    buffer: &Shared<T>,
    out: &mut [O],
    rule: &impl RowRule<T, O>,
) {
    if const { size_of::<T>() <= 16 } {
        return sweep_rows::<FORWARD, UPPER, T, O>(slab, rate, rows, old_region, buffer, out, rule);
    }
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || sweep_rows::<FORWARD, UPPER, T, O>(slab, rate, rows, old_region, buffer, out, rule),
    );
}

#[inline(always)]
fn sweep_rows<const FORWARD: bool, const UPPER: bool, T: Pod, O>(
    slab: &Slab,
    rate: impl Fn(usize) -> f64,
    rows: Range<usize>,
    old_region: usize,
    buffer: &Shared<T>,
    out: &mut [O],
    rule: &impl RowRule<T, O>,
) {
    let (buffer, columns) = (buffer.0, slab.columns.as_ptr());
    let count = rows.len();
    let (forward, backward, out) = (&slab.forward[..=count], &slab.backward[..=count], &mut out[..count]);
    let add_part = |mut total, starts: &[u32], offset: usize| {
        let (mut entry, end) = (starts[offset] as usize, &starts[offset + 1]);
        // SAFETY: `end` is a reference. The volatile read keeps the compiler from unrolling a loop of a few turns.
        while entry < unsafe { std::ptr::read_volatile(end) } as usize {
            // SAFETY: the builder keeps the starts within the columns, and the columns within the buffer, whose length
            // `sweep_wave` checked. No other thread writes the place: an ascending sweep writes only `fresh`, and reads
            // it only in earlier waves and its own tile; a descending one does the same with `old` and later waves.
            let value = unsafe { *buffer.add(*columns.add(entry) as usize) };
            total = rule.add(total, rate(entry), value);
            entry += 1;
        }
        total
    };
    for step in 0..count {
        let offset = if FORWARD { step } else { count - 1 - step };
        let row = rows.start + offset;
        // SAFETY: the row is in this thread's tile, so its places are in the buffer and no other thread writes them.
        let old = unsafe { *buffer.add(old_region + row) };
        let mut total = rule.start(row, old);
        if UPPER {
            total = add_part(total, backward, offset);
        }
        if FORWARD {
            total = add_part(total, forward, offset);
        }
        let value = rule.finish(row, total, old, &mut out[offset]);
        // SAFETY: as for `old`; and no other thread reads this place during the wave, as argued above.
        unsafe { *buffer.add(if FORWARD { row } else { old_region + row }) = value };
    }
}
