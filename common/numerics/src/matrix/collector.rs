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
        self.push_run(row, column, 1, rate);
    }

    /// The same for `count` entries, each a row and a column after the last.
    #[inline]
    pub fn push_run(&mut self, row: usize, column: u32, count: usize, rate: f64) {
        let (mut first, end) = (row / SLICE * SLICE, row + count);
        let mut window = column + (SLICE - row % SLICE) as u32;
        let mut mask = u8::MAX << (row % SLICE);
        while first + SLICE < end {
            self.push_piece(first, window, mask, rate);
            (first, window, mask) = (first + SLICE, window + SLICE as u32, u8::MAX);
        }
        self.push_piece(first, window, mask & u8::MAX >> (first + SLICE - end), rate);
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
