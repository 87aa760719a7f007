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
use super::{Matrix, Padded, Part, SLAB_ROWS, SLICE, Slab, Starts};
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

    /// Sets `sums` to the product in as many rows, from `first`, which starts a slice. They lie within one slab.
    pub(crate) fn multiply_rows<T: Summand>(&self, x: &Padded<T>, first: usize, sums: &mut [T]) {
        self.multiply_part(x, first, sums, |_, next| next.parts[0]);
    }

    /// The same without the entries of U, which a backward sweep takes in.
    pub(crate) fn multiply_rows_without_upper<T: Summand>(&self, x: &Padded<T>, first: usize, sums: &mut [T]) {
        self.multiply_part(x, first, sums, |own, _| own.parts[Part::InnerUpper as usize]);
    }

    /// `end` picks where a slice's diagonals end from its own starts and the next one's.
    #[inline(always)]
    fn multiply_part<T: Summand>(
        &self,
        x: &Padded<T>,
        first: usize,
        sums: &mut [T],
        end: impl Fn(&Starts, &Starts) -> u32,
    ) {
        self.check_fit(x);
        let (slab, x) = (&self.slabs[first / SLAB_ROWS], x.items.as_ptr());
        let starts = &slab.starts[first % SLAB_ROWS / SLICE..][..=sums.len().div_ceil(SLICE)];
        let (diagonals, rates) = (&slab.diagonals[..], &slab.rates[..]);
        parallel::vectorised(
            #[inline(always)]
            move || {
                for ((sums, own), next) in sums.chunks_mut(SLICE).zip(starts).zip(&starts[1..]) {
                    let mut totals = [T::zeroed(); SLICE];
                    // SAFETY: `x` fits the matrix and is borrowed for reading, and the builder keeps starts, codes and
                    // windows in range.
                    unsafe {
                        for diagonal in diagonals.get_unchecked(own.parts[0] as usize..end(own, next) as usize) {
                            let window = &*x.add(diagonal.window()).cast();
                            T::add_diagonal(
                                &mut totals,
                                *rates.get_unchecked(diagonal.code()),
                                window,
                                diagonal.mask(),
                            );
                        }
                    }
                    match sums.first_chunk_mut() {
                        Some(whole) => *whole = totals,
                        None => sums.iter_mut().zip(totals).for_each(|(sum, total)| *sum = total),
                    }
                }
            },
        );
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
        parallel::vectorised(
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
