//! Gathers a matrix's entries, in any order, and joins those that come one after another into diagonals.

use super::{SLAB_ROWS, SLICE};

/// Pieces wait in chunks of this many, so that growing copies nothing and wastes little.
const CHUNK_PIECES: usize = 1 << 10;

/// A part of a diagonal.
#[derive(Clone, Copy, Default)]
pub(super) struct Piece {
    pub rate: f64,
    pub window: u32,
    /// Within its slab.
    pub slice: u16,
    pub mask: u8,
}

/// One thread's pieces for one slab.
#[derive(Default)]
pub(super) struct Bucket {
    filling: Vec<Piece>,
    full: Vec<Vec<Piece>>,
}

impl Bucket {
    pub fn chunks(&self) -> impl Iterator<Item = &[Piece]> {
        self.full.iter().chain([&self.filling]).map(Vec::as_slice)
    }

    #[cold]
    fn start_chunk(&mut self) {
        let full = std::mem::replace(&mut self.filling, Vec::with_capacity(CHUNK_PIECES));
        self.full.push(full);
    }
}

/// One thread's entries of a matrix.
pub struct Collector {
    pub(super) buckets: Vec<Bucket>,
}

impl Collector {
    pub fn new(rows: usize) -> Self {
        Self { buckets: (0..rows.div_ceil(SLAB_ROWS)).map(|_| Bucket::default()).collect() }
    }

    /// Adds a positive rate off the diagonal; rates in the same place add up. Columns past the last row are the halo's.
    #[inline]
    pub fn push(&mut self, row: usize, column: u32, rate: f64) {
        self.push_piece(row / SLICE * SLICE, column + (SLICE - row % SLICE) as u32, 1 << (row % SLICE), rate);
    }

    /// The same for an entry at each of some ascending `places` down a diagonal. The first is in that row and column.
    #[inline]
    pub fn push_diagonal(&mut self, row: usize, column: u32, places: &[u8], rate: f64) {
        let (first, shift) = (row / SLICE * SLICE, (row % SLICE).wrapping_sub(usize::from(places[0])));
        let (mut masks, mut last) = ([0u8; 64], 0);
        for lane in places.iter().map(|&place| usize::from(place).wrapping_add(shift)) {
            last = lane / SLICE % masks.len();
            masks[last] |= 1 << (lane % SLICE);
        }
        let window = column + (SLICE - row % SLICE) as u32;
        for (slice, &mask) in masks[..=last].iter().enumerate().filter(|(_, mask)| **mask != 0) {
            self.push_piece(first + slice * SLICE, window + (slice * SLICE) as u32, mask, rate);
        }
    }

    #[inline(always)]
    fn push_piece(&mut self, first_row: usize, window: u32, mask: u8, rate: f64) {
        let (bucket, slice) = (&mut self.buckets[first_row / SLAB_ROWS], (first_row % SLAB_ROWS / SLICE) as u16);
        if let Some(last) = bucket.filling.last_mut()
            && (last.window == window) & (last.slice == slice) & (last.rate == rate) & (last.mask & mask == 0)
        {
            last.mask |= mask;
            return;
        }
        if bucket.filling.len() == bucket.filling.capacity() {
            bucket.start_chunk();
        }
        bucket.filling.push(Piece { rate, window, slice, mask });
    }
}
