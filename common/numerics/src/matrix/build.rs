//! Turns the pieces that several threads have collected into a matrix.

use std::ops::Range;

use rayon::prelude::*;

use super::collector::{Bucket, Piece};
use super::{
    CODE_BITS, Collector, Diagonal, Halo, Link, Matrix, PARTS, Part, SLAB_ROWS, SLICE, Slab, Starts, lanes_of, schedule,
};
use crate::Halt;

const CACHED_RATES: usize = 1 << 10;

/// Numbers a slab's rates. One that has dropped out of the cache gets a second number, which does no harm.
struct RateTable {
    rates: Vec<f64>,
    /// No rate has the bits of 0.
    recent: Box<[(u64, u32); CACHED_RATES]>,
}

impl RateTable {
    fn new() -> Self {
        Self { rates: Vec::new(), recent: Box::new([(0, 0); CACHED_RATES]) }
    }

    #[inline]
    fn code(&mut self, rate: f64) -> u32 {
        let bits = rate.to_bits();
        let slot = &mut self.recent[(bits.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - CACHED_RATES.ilog2())) as usize];
        if slot.0 != bits || bits == 0 {
            *slot = (bits, self.rates.len() as u32);
            self.rates.push(rate);
        }
        slot.1
    }
}

/// Where a slab lies, in rows.
#[derive(Clone)]
struct Position {
    slab: Range<usize>,
    tile: Range<usize>,
    wave: Range<usize>,
}

/// Working memory that is kept from slab to slab.
#[derive(Default)]
struct Scratch {
    ends: Vec<usize>,
    by_slice: Vec<Piece>,
    merged: Vec<Piece>,
    parts: [Vec<Diagonal>; PARTS],
    diagonals: Vec<Diagonal>,
}

impl Matrix {
    /// Fails unless a member's rows and halo can be indexed in 32 bits.
    pub fn check_size(rows: usize, halo: usize) -> Result<(), Halt> {
        match u32::try_from(rows + halo + 2 * SLICE) {
            Ok(_) => Ok(()),
            Err(_) => Err(Halt::TooLarge(format!(
                "a pool of {rows} states and a halo of {halo} is more than one slave can index"
            ))),
        }
    }

    /// Builds the matrix for sweeps on the threads of the current pool.
    pub fn new(rows: usize, collectors: Vec<Collector>, mut halo: Halo) -> Result<Self, Halt> {
        Self::check_size(rows, halo.len())?;
        let mut by_slab: Vec<Vec<Bucket>> = (0..rows.div_ceil(SLAB_ROWS)).map(|_| Vec::new()).collect();
        for collector in collectors {
            by_slab.iter_mut().zip(collector.buckets).for_each(|(buckets, bucket)| buckets.push(bucket));
        }
        let pieces = |buckets: &Vec<Bucket>| buckets.iter().flat_map(Bucket::chunks).map(<[_]>::len).sum::<usize>();
        let work: Vec<_> = by_slab.iter().map(|buckets| pieces(buckets) + SLAB_ROWS).collect();
        let waves = schedule::plan(&work, rayon::current_num_threads());
        let rows_of = |slabs: Range<usize>| slabs.start * SLAB_ROWS..rows.min(slabs.end * SLAB_ROWS);
        let tiles = waves.iter().flat_map(|wave| wave.tiles.iter().map(move |tile| (wave, tile)));
        let positions: Vec<_> = tiles
            .flat_map(|(wave, tile)| tile.clone().map(move |slab| [slab..slab + 1, tile.clone(), wave.slabs()]))
            .map(|ranges| ranges.map(rows_of))
            .map(|[slab, tile, wave]| Position { slab, tile, wave })
            .collect();
        let columns = rows + halo.len();
        let slabs =
            by_slab.into_par_iter().zip(positions).map_init(Scratch::default, |scratch, (buckets, position)| {
                scratch.group_by_slice(&buckets);
                drop(buckets);
                scratch.slab(&position, rows, columns)
            });
        let slabs: Vec<Slab> = slabs.collect::<Result<_, _>>()?;
        find_first_uses(&mut halo, &slabs, rows);
        let fan = slabs.iter().map(|slab| slab.fan_in).max().unwrap_or(0);
        Ok(Matrix { rows, slabs, waves, halo, fan })
    }
}

fn find_first_uses(halo: &mut Halo, slabs: &[Slab], rows: usize) {
    let first_use = |places: &Range<usize>| {
        let windows = rows + places.start + 1..rows + places.end + SLICE;
        let uses =
            |slab: &Slab| slab.diagonals.iter().fold(false, |found, one| found | windows.contains(&one.window()));
        slabs.iter().position(uses).unwrap_or(0) * SLAB_ROWS
    };
    halo.imports.par_iter_mut().for_each(|import| import.first_row = first_use(&import.places));
}

/// The lanes of a window whose columns are under `bound`.
#[inline]
fn lanes_under(window: u32, bound: usize) -> u8 {
    ((1u16 << (bound + SLICE).saturating_sub(window as usize).min(SLICE)) - 1) as u8
}

impl Position {
    /// Whether a forward sweep may read all of a window that starts before its slice.
    #[inline]
    fn is_lower(&self, window: usize) -> bool {
        window <= self.wave.start || window >= self.tile.start + SLICE || self.tile.start == self.wave.start
    }

    /// The same for a backward sweep, and a window that starts after the slice's first row.
    #[inline]
    fn is_upper(&self, window: usize) -> bool {
        window >= self.wave.end + SLICE || window <= self.tile.end || self.tile.end == self.wave.end
    }
}

impl Scratch {
    /// A counting sort into `by_slice`, after which `ends` has the end of each slice.
    fn group_by_slice(&mut self, buckets: &[Bucket]) {
        let Scratch { ends, by_slice, .. } = self;
        let pieces = || buckets.iter().flat_map(Bucket::chunks).flatten();
        ends.clear();
        ends.resize(SLAB_ROWS / SLICE, 0);
        pieces().for_each(|piece| ends[usize::from(piece.slice)] += 1);
        let mut total = 0;
        for end in ends.iter_mut() {
            total += std::mem::replace(end, total);
        }
        by_slice.resize(total, Piece::default());
        pieces().for_each(|piece| {
            let end = &mut ends[usize::from(piece.slice)];
            by_slice[*end] = *piece;
            *end += 1;
        });
    }

    /// Ensures all that the kernel relies on.
    fn slab(&mut self, position: &Position, rows: usize, columns: usize) -> Result<Slab, Halt> {
        let (mut table, mut links, mut starts) = (RateTable::new(), Vec::new(), Vec::new());
        let (mut start, mut entries, mut fan_in) = (0, 0, 0);
        self.diagonals.clear();
        for (first, &end) in position.slab.clone().step_by(SLICE).zip(&self.ends) {
            fan_in = fan_in.max(end - start);
            merge(&mut self.by_slice[std::mem::replace(&mut start, end)..end], &mut self.merged);
            let in_rows = lanes_under((first + SLICE) as u32, rows);
            for &Piece { rate, window, mask, .. } in &self.merged {
                if mask & !(lanes_under(window, columns) & in_rows) != 0 || window as usize == first + SLICE {
                    return Err(Halt::Garbled("an entry outside the matrix, or on its diagonal".into()));
                }
                entries += mask.count_ones() as usize;
                let code = table.code(rate);
                for (part, mask) in split(position, first, rows, window, mask) {
                    if mask != 0 {
                        self.parts[part as usize].push(Diagonal::new(window, mask, code));
                    }
                }
            }
            let mut here = Starts::default();
            for (side, part) in [Part::InnerLower, Part::InnerUpper].into_iter().enumerate() {
                here.links[side] = links.len() as u32;
                add_links(&self.parts[part as usize], first, side == 1, &mut links);
            }
            for (start, part) in here.parts.iter_mut().zip(&mut self.parts) {
                *start = self.diagonals.len() as u32;
                self.diagonals.append(part);
            }
            starts.push(here);
            if table.rates.len() > 1 << CODE_BITS || u32::try_from(self.diagonals.len()).is_err() {
                return Err(Halt::TooLarge(format!("{SLAB_ROWS} neighbouring states have too many distinct rates")));
            }
        }
        starts.push(Starts { parts: [self.diagonals.len() as u32; PARTS], links: [links.len() as u32; 2] });
        starts.shrink_to_fit();
        links.shrink_to_fit();
        table.rates.shrink_to_fit();
        Ok(Slab { starts, diagonals: self.diagonals.clone(), links, rates: table.rates, entries, fan_in })
    }
}

/// Shares out the lanes of a diagonal in the slice at row `first`.
#[inline]
fn split(position: &Position, first: usize, rows: usize, window: u32, mask: u8) -> [(Part, u8); 3] {
    let inside = mask & !lanes_under(window, first) & lanes_under(window, rows.min(first + SLICE));
    let local = mask & !inside & lanes_under(window, rows);
    let (inner, outer, is_ordered) = match (window as usize) < first + SLICE {
        true => (Part::InnerLower, Part::Lower, position.is_lower(window as usize)),
        false => (Part::InnerUpper, Part::Upper, position.is_upper(window as usize)),
    };
    let ordered = if is_ordered { local } else { 0 };
    [(inner, inside), (outer, ordered), (Part::Cross, mask & !inside & !ordered)]
}

/// Appends the entries of a slice's inner diagonals, in the order in which a sweep has their sources ready.
fn add_links(diagonals: &[Diagonal], first: usize, descending: bool, links: &mut Vec<Link>) {
    let start = links.len();
    for diagonal in diagonals {
        let link = |lane| Link::new(lane, diagonal.column(lane) - first, diagonal.code() as u32);
        links.extend(lanes_of(diagonal.mask()).map(link));
    }
    if diagonals.len() > 1 {
        links[start..].sort_unstable();
    }
    if descending {
        links[start..].reverse();
    }
}

/// Sorts a slice's pieces by window. Those that share one have their rates added up, and are split again by rate.
fn merge(pieces: &mut [Piece], merged: &mut Vec<Piece>) {
    merged.clear();
    pieces.sort_unstable_by_key(|piece| piece.window);
    for group in pieces.chunk_by(|a, b| a.window == b.window) {
        if let [only] = group {
            merged.push(*only);
            continue;
        }
        let (mut rates, mut left) = ([0.0; SLICE], 0);
        for piece in group {
            lanes_of(piece.mask).for_each(|lane| rates[lane] += piece.rate);
            left |= piece.mask;
        }
        while let Some(lane) = lanes_of(left).next() {
            let rate = rates[lane];
            let mask =
                rates.iter().rev().fold(0, |mask, other| mask << 1 | u8::from(other.to_bits() == rate.to_bits()));
            merged.push(Piece { rate, mask: mask & left, ..group[0] });
            left &= !mask;
        }
    }
}
