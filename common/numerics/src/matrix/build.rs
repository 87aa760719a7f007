//! Turns entries, in any order and from several threads, into a matrix.

use std::ops::Range;

use foldhash::HashMap;
use rayon::prelude::*;

use super::{Halo, Matrix, Rates, SLAB_ROWS, Slab, schedule};
use crate::Halt;

/// Entries wait in chunks of this many, so that growing copies nothing and wastes little.
const CHUNK_ENTRIES: usize = 1 << 11;

const CACHED_RATES: usize = 256;

/// Numbers the distinct rates, up to the range of a `u16`.
struct RateTable {
    rates: Vec<f64>,
    codes: HashMap<u64, u16>,
    /// Spares most entries the look-up in `codes`. No rate has the bits of 0.
    recent: Box<[(u64, u16); CACHED_RATES]>,
}

impl RateTable {
    fn new() -> Self {
        Self { rates: Vec::new(), codes: HashMap::default(), recent: Box::new([(0, 0); CACHED_RATES]) }
    }

    #[inline]
    fn code(&mut self, rate: f64) -> Option<u16> {
        let bits = rate.to_bits();
        let slot = (bits.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 56) as usize;
        if self.recent[slot].0 != bits {
            self.recent[slot] = (bits, self.look_up(rate)?);
        }
        Some(self.recent[slot].1)
    }

    #[cold]
    fn look_up(&mut self, rate: f64) -> Option<u16> {
        if let Some(&code) = self.codes.get(&rate.to_bits()) {
            return Some(code);
        }
        let code = u16::try_from(self.rates.len()).ok()?;
        self.rates.push(rate);
        self.codes.insert(rate.to_bits(), code);
        Some(code)
    }
}

#[derive(Clone, Copy)]
struct Entry<R> {
    column: u32,
    row_in_slab: u16,
    rate: R,
}

/// One thread's entries for one slab.
#[derive(Default)]
struct Bucket {
    filling: Vec<Entry<u16>>,
    full: Vec<Vec<Entry<u16>>>,
    /// The entries that came after the thread's table of rates was full.
    uncoded: Vec<Entry<f64>>,
}

impl Bucket {
    fn len(&self) -> usize {
        self.full.iter().map(Vec::len).sum::<usize>() + self.filling.len() + self.uncoded.len()
    }

    #[cold]
    fn start_chunk(&mut self) {
        let full = std::mem::replace(&mut self.filling, Vec::with_capacity(CHUNK_ENTRIES));
        self.full.push(full);
    }

    #[inline]
    fn for_each(&self, table: &[f64], mut visit: impl FnMut(usize, u32, f64)) {
        for chunk in self.full.iter().chain([&self.filling]) {
            chunk
                .iter()
                .for_each(|entry| visit(entry.row_in_slab.into(), entry.column, table[usize::from(entry.rate)]));
        }
        self.uncoded.iter().for_each(|entry| visit(entry.row_in_slab.into(), entry.column, entry.rate));
    }
}

/// Gathers one thread's entries of a matrix.
pub struct Collector {
    buckets: Vec<Bucket>,
    table: RateTable,
}

impl Collector {
    pub fn new(rows: usize) -> Self {
        Self { buckets: (0..rows.div_ceil(SLAB_ROWS)).map(|_| Bucket::default()).collect(), table: RateTable::new() }
    }

    /// Adds a positive rate off the diagonal; rates in the same place add up. Columns past the last row are the halo's.
    #[inline]
    pub fn push(&mut self, row: usize, column: u32, rate: f64) {
        let bucket = &mut self.buckets[row / SLAB_ROWS];
        let row_in_slab = (row % SLAB_ROWS) as u16;
        let Some(code) = self.table.code(rate) else {
            return bucket.uncoded.push(Entry { column, row_in_slab, rate });
        };
        if bucket.filling.len() == bucket.filling.capacity() {
            bucket.start_chunk();
        }
        bucket.filling.push(Entry { column, row_in_slab, rate: code });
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
    by_row: Vec<(u32, f64)>,
    forward: Vec<(u32, f64)>,
    backward: Vec<(u32, f64)>,
}

impl Matrix {
    /// Fails unless a member's rows and halo can be indexed in 32 bits.
    pub fn check_size(rows: usize, halo: usize) -> Result<(), Halt> {
        match u32::try_from(2 * rows + halo) {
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
        let mut tables = Vec::new();
        for collector in collectors {
            by_slab.iter_mut().zip(collector.buckets).for_each(|(buckets, bucket)| buckets.push(bucket));
            tables.push(collector.table.rates);
        }
        let work = by_slab.iter().map(|buckets| buckets.iter().map(Bucket::len).sum::<usize>() + 2 * SLAB_ROWS);
        let waves = schedule::plan(&work.collect::<Vec<_>>(), rayon::current_num_threads());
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
                scratch.group_by_row(&buckets, &tables, position.slab.len());
                drop(buckets);
                scratch.slab(&position, rows, columns)
            });
        let slabs: Vec<Slab> = slabs.collect::<Result<_, _>>()?;
        find_first_uses(&mut halo, &slabs, rows);
        Ok(Matrix { rows, slabs, waves, halo })
    }
}

fn find_first_uses(halo: &mut Halo, slabs: &[Slab], rows: usize) {
    let first_use = |places: &Range<usize>| {
        let places = (2 * rows + places.start) as u32..(2 * rows + places.end) as u32;
        let uses = |slab: &Slab| slab.columns.iter().fold(false, |found, place| found | places.contains(place));
        slabs.iter().position(uses).unwrap_or(0) * SLAB_ROWS
    };
    halo.imports.par_iter_mut().for_each(|import| import.first_row = first_use(&import.places));
}

impl Scratch {
    /// A counting sort into `by_row`, after which `ends` has the end of each row.
    fn group_by_row(&mut self, buckets: &[Bucket], tables: &[Vec<f64>], rows: usize) {
        let Scratch { ends, by_row, .. } = self;
        ends.clear();
        ends.resize(rows, 0);
        buckets.iter().zip(tables).for_each(|(bucket, table)| bucket.for_each(table, |row, _, _| ends[row] += 1));
        let mut total = 0;
        for end in ends.iter_mut() {
            total += std::mem::replace(end, total);
        }
        by_row.resize(total, (0, 0.0));
        for (bucket, table) in buckets.iter().zip(tables) {
            bucket.for_each(table, |row, column, rate| {
                by_row[ends[row]] = (column, rate);
                ends[row] += 1;
            });
        }
    }

    /// The kernel relies on what this ensures: each place is within the buffer, a forward entry reads `fresh` only
    /// in earlier waves or earlier in its tile, and a backward entry reads `old` only in later waves or later in its tile.
    fn slab(&mut self, position: &Position, rows: usize, columns: usize) -> Result<Slab, Halt> {
        let Position { slab, tile, wave } = position;
        let Ok(_) = u32::try_from(self.by_row.len()) else {
            return Err(Halt::TooLarge(format!("{SLAB_ROWS} neighbouring states have over {} transitions", u32::MAX)));
        };
        let starts = || Vec::from_iter(std::iter::repeat_n(0, slab.len() + 1));
        let (mut forward, mut backward) = (starts(), starts());
        self.forward.clear();
        self.backward.clear();
        let mut start = 0;
        for (row, &end) in slab.clone().zip(&self.ends) {
            let entries = merge_duplicates(&mut self.by_row[start..end]);
            start = end;
            if entries.last().is_some_and(|last| last.0 as usize >= columns) {
                return Err(Halt::Garbled("a column outside the matrix".into()));
            }
            let is_lower = |column: usize| column < wave.start || (tile.start..row).contains(&column);
            let is_upper = |column: usize| (wave.end..rows).contains(&column) || (row + 1..tile.end).contains(&column);
            // The nearest column comes last in each part, since its value is the last to be ready.
            for &(column, rate) in entries.iter().rev() {
                if is_upper(column as usize) {
                    self.backward.push((column + rows as u32, rate));
                } else if !is_lower(column as usize) {
                    self.forward.push((column + rows as u32, rate));
                }
            }
            self.forward.extend(
                entries.iter().take_while(|entry| (entry.0 as usize) < row).filter(|entry| is_lower(entry.0 as usize)),
            );
            forward[row - slab.start + 1] = self.forward.len() as u32;
            backward[row - slab.start + 1] = self.backward.len() as u32;
        }
        backward.iter_mut().for_each(|start| *start += self.forward.len() as u32);
        self.forward.extend_from_slice(&self.backward);
        let columns = self.forward.iter().map(|entry| entry.0).collect();
        Ok(Slab { forward, backward, columns, rates: code_rates(&self.forward) })
    }
}

fn merge_duplicates(entries: &mut [(u32, f64)]) -> &[(u32, f64)] {
    entries.sort_unstable_by_key(|entry| entry.0);
    let mut kept = 0;
    for next in 0..entries.len() {
        if kept > 0 && entries[kept - 1].0 == entries[next].0 {
            entries[kept - 1].1 += entries[next].1;
        } else {
            entries[kept] = entries[next];
            kept += 1;
        }
    }
    &entries[..kept]
}

fn code_rates(entries: &[(u32, f64)]) -> Rates {
    let mut table = RateTable::new();
    let mut codes = Vec::with_capacity(entries.len());
    codes.extend(entries.iter().map_while(|entry| table.code(entry.1)));
    if codes.len() == entries.len() && 2 * table.rates.len() <= entries.len() {
        Rates::Coded { codes, table: table.rates }
    } else {
        Rates::Plain(entries.iter().map(|entry| entry.1).collect())
    }
}
