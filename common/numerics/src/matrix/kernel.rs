//! The inner loops of every product and sweep.
//!
//! They rely on what the builder ensures: a slice's starts ascend within the slab's lists, each code is within its
//! rates, and each window is within a [`Padded`] vector. A window of `Lower` lies in earlier waves, or in its own tile
//! no later than its own slice; one of `Upper` likewise, the other way round.

#![allow(unsafe_code)]

use std::ops::Range;

use bytemuck::Pod;

use super::rules::{Rule, Summand};
use super::schedule::Wave;
use super::sweeps::Reads;
use super::{Matrix, Padded, Part, SLAB_ROWS, SLICE, Slab};
use crate::parallel;

/// A sweep hands its caller this many rows at a time, which stay in the first cache between the steps on them.
const STRIP_ROWS: usize = 512;

/// The vector that a wave's tiles sweep together.
struct Shared<T>(*mut T);

// SAFETY: the tiles of a wave write their own rows only, and read no rows of each other.
unsafe impl<T: Send + Sync> Sync for Shared<T> {}

/// Works on some rows, given their values in the vector that is swept, and their part of the output.
pub(super) type Stage<'a, T, O> = &'a (dyn Fn(Range<usize>, &mut [T], &mut [O]) + Sync);

/// One sweep of a vector in place.
pub(super) struct Pass<'a, T, O, R> {
    /// With `None`, the sweep goes backwards through U. Else it goes forwards, and reads the given vector beyond L.
    pub forward: Option<(Reads, &'a Padded<T>)>,
    pub rule: &'a R,
    pub before: Stage<'a, T, O>,
    pub after: Stage<'a, T, O>,
}

impl Matrix {
    fn check_fit<T>(&self, vector: &Padded<T>) {
        assert_eq!(vector.items.len(), self.columns() + 2 * SLICE);
    }

    /// Sets `sums` to the product in as many rows, from `first`, which starts a slice.
    pub(crate) fn multiply_rows<T: Summand>(&self, x: &Padded<T>, first: usize, sums: &mut [T]) {
        self.multiply_parts::<T, true>(x, first, sums);
    }

    /// The same without U, which leaves what a backward Gauss-Seidel sweep takes from the old values.
    pub(crate) fn multiply_rows_without_upper(&self, x: &Padded<f64>, first: usize, sums: &mut [f64]) {
        self.multiply_parts::<f64, false>(x, first, sums);
    }

    #[inline]
    fn multiply_parts<T: Summand, const UPPER: bool>(&self, x: &Padded<T>, first: usize, sums: &mut [T]) {
        self.check_fit(x);
        let (x, (whole, rest)) = (x.items.as_ptr(), sums.as_chunks_mut::<SLICE>());
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                let mut index = first / SLICE;
                for sums in whole {
                    // SAFETY: `x` fits the matrix, and is borrowed for reading.
                    *sums = unsafe { self.multiply_slice::<T, UPPER>(x, index) };
                    index += 1;
                }
                if !rest.is_empty() {
                    // SAFETY: the same.
                    rest.copy_from_slice(&unsafe { self.multiply_slice::<T, UPPER>(x, index) }[..rest.len()]);
                }
            },
        );
    }

    /// # Safety
    /// `x` points to the items of a vector that fits the matrix.
    #[inline(always)]
    unsafe fn multiply_slice<T: Summand, const UPPER: bool>(&self, x: *const T, index: usize) -> [T; SLICE] {
        let (mut diagonals, rates) = self.slice(index);
        if !UPPER {
            let parts = &self.slabs[index / (SLAB_ROWS / SLICE)].starts[index % (SLAB_ROWS / SLICE)].parts;
            diagonals = &diagonals[..(parts[Part::InnerUpper as usize] - parts[0]) as usize];
        }
        let mut totals = [T::zeroed(); SLICE];
        for diagonal in diagonals {
            // SAFETY: the builder keeps codes and windows in range.
            let (rate, window) = unsafe { (*rates.get_unchecked(diagonal.code()), &*x.add(diagonal.window()).cast()) };
            T::add_diagonal(&mut totals, rate, window, diagonal.mask());
        }
        totals
    }

    pub(super) fn sweep_wave<T: Pod + Send + Sync, O: Send, R: Rule<T>>(
        &self,
        wave: &Wave,
        swept: &mut Padded<T>,
        out: &mut [O],
        pass: &Pass<T, O, R>,
    ) {
        self.check_fit(swept);
        pass.forward.inspect(|(_, other)| self.check_fit(other));
        let swept = Shared(swept.items.as_mut_ptr());
        let sweep_tile = |(rows, out): (Range<usize>, &mut [O])| {
            let mut strips = rows.step_by(STRIP_ROWS).zip(out.chunks_mut(STRIP_ROWS));
            while let Some((first, out)) = if pass.forward.is_some() { strips.next() } else { strips.next_back() } {
                // SAFETY: both vectors fit, and this thread alone has the tile.
                unsafe { self.sweep_strip(first..first + out.len(), &swept, out, pass) };
            }
        };
        let mut out = &mut out[self.rows_of(wave.slabs())];
        let tiles = wave.tiles.iter().map(|tile| self.rows_of(tile.clone()));
        parallel::tasks(tiles.filter_map(|rows| Some((rows.clone(), out.split_off_mut(..rows.len())?))), sweep_tile);
    }

    /// # Safety
    /// The vectors fit the matrix, and `rows` are a strip of a tile that no other thread works on.
    #[inline(never)]
    unsafe fn sweep_strip<T: Pod, O, R: Rule<T>>(
        &self,
        rows: Range<usize>,
        swept: &Shared<T>,
        out: &mut [O],
        pass: &Pass<T, O, R>,
    ) {
        let (swept, slab, rule) = (swept.0, &self.slabs[rows.start / SLAB_ROWS], pass.rule);
        // SAFETY: no other thread reads or writes the tile's rows, and each of these borrows ends before the next.
        let own = || unsafe { std::slice::from_raw_parts_mut(swept.add(SLICE + rows.start), rows.len()) };
        (pass.before)(rows.clone(), own(), out);
        let slices = rows.start / SLICE..rows.end.div_ceil(SLICE);
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || match pass.forward {
                Some((reads, other)) => {
                    for index in slices {
                        // SAFETY: as for this function.
                        unsafe { slab.sweep_slice(index, swept, Some((reads, other.items.as_ptr())), rule) };
                    }
                }
                None => {
                    for index in slices.rev() {
                        // SAFETY: as for this function.
                        unsafe { slab.sweep_slice(index, swept, None, rule) };
                    }
                }
            },
        );
        (pass.after)(rows.clone(), own(), out);
    }
}

impl Slab {
    /// # Safety
    /// As for [`Matrix::sweep_strip`]; `index` counts the slices of the whole matrix.
    #[inline(always)]
    unsafe fn sweep_slice<T: Pod, R: Rule<T>>(
        &self,
        index: usize,
        swept: *mut T,
        forward: Option<(Reads, *const T)>,
        rule: &R,
    ) {
        let place = index % (SLAB_ROWS / SLICE);
        let (starts, ends) = (&self.starts[place], &self.starts[place + 1]);
        let start = |part: Part| starts.parts[part as usize] as usize;
        let (context, end) = (rule.context(index * SLICE), ends.parts[0] as usize);
        // SAFETY: the builder keeps starts, codes and windows in range. Only `Lower` and `Upper` read `swept`, and only
        // in rows that no other thread writes. The slice's own lanes are this thread's: past the last row they are
        // places of the halo or of the padding, which no other thread reads from `swept`.
        unsafe {
            let own = swept.add(SLICE + index * SLICE).cast::<[T; SLICE]>();
            let mut totals = rule.start(&*own);
            let links = match forward {
                None => {
                    self.add(start(Part::Upper)..end, swept, &mut totals, rule);
                    starts.links[1]..ends.links[0]
                }
                Some((reads, other)) => {
                    let last = match reads {
                        Reads::Lower => start(Part::Cross),
                        Reads::LowerAndCross => start(Part::InnerUpper),
                        Reads::All => end,
                    };
                    self.add(start(Part::Cross)..last, other, &mut totals, rule);
                    self.add(start(Part::Lower)..start(Part::Cross), swept, &mut totals, rule);
                    starts.links[0]..starts.links[1]
                }
            };
            let own = &mut *own;
            rule.close(&context, own, totals);
            for link in self.links.get_unchecked(links.start as usize..links.end as usize) {
                let (lane, rate) = (link.lane(), *self.rates.get_unchecked(link.code()));
                own[lane] = rule.amend(&context, lane, own[lane], rate, own[link.source()]);
            }
        }
    }

    /// # Safety
    /// `diagonals` are of one slice, and no other thread writes their windows in `values`, which fits the matrix.
    #[inline(always)]
    unsafe fn add<T>(&self, diagonals: Range<usize>, values: *const T, totals: &mut [T; SLICE], rule: &impl Rule<T>) {
        // SAFETY: the builder keeps starts, codes and windows in range.
        unsafe {
            for diagonal in self.diagonals.get_unchecked(diagonals) {
                let window = &*values.add(diagonal.window()).cast();
                rule.add(totals, *self.rates.get_unchecked(diagonal.code()), window, diagonal.mask());
            }
        }
    }
}
