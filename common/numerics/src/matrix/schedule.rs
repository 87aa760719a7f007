//! The order in which threads sweep the slabs.
//!
//! The rows are cut into waves, which follow one another, and a wave into one tile for each thread. The entries
//! between tiles of one wave lose their place in the Gauss-Seidel order, and every cut costs iterations, so several
//! threads share a single wave. One thread has many, which costs nothing: halos are sent and awaited between waves,
//! and so travel while the interior is swept.

use std::ops::Range;

const WAVES: usize = 16;

/// Less work than this is not worth a thread's wake-up.
const MIN_TILE_WORK: usize = 1 << 16;

pub(super) struct Wave {
    /// Consecutive ranges of slabs, at least one.
    pub tiles: Vec<Range<usize>>,
}

impl Wave {
    pub fn slabs(&self) -> Range<usize> {
        self.tiles[0].start..self.tiles[self.tiles.len() - 1].end
    }
}

/// Cuts slabs with the given amounts of work into tiles of about equal work.
pub(super) fn plan(work: &[usize], threads: usize) -> Vec<Wave> {
    let total: usize = work.iter().sum();
    let most_tiles = (total / MIN_TILE_WORK).clamp(1, work.len().max(1));
    let width = threads.min(most_tiles);
    let count = if width == 1 { most_tiles.min(WAVES) } else { width };
    let mut tiles = Vec::with_capacity(count);
    let (mut start, mut done) = (0, 0);
    for (slab, amount) in work.iter().enumerate() {
        done += amount;
        let next = work.get(slab + 1);
        if next.is_none_or(|next| (done + next / 2) * count >= total * (tiles.len() + 1)) {
            tiles.push(start..slab + 1);
            start = slab + 1;
        }
    }
    tiles.chunks(width).map(|tiles| Wave { tiles: tiles.to_vec() }).collect()
}
