//! Pool descriptors: which slave owns a state.

use serde::{Deserialize, Serialize};

pub const HASH_BUCKETS: usize = 1 << 14;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Pools {
    /// The first of the job's conditions that holds.
    Conditions,
    /// `owners[hash_bucket(state, mask)]`.
    Hash { mask: Vec<u64>, owners: Vec<u16> },
    /// Ranges of the lexicographic order, with the variables in `order`. `starts` has the least packed state of
    /// each slave but the first, end to end.
    Ranges { order: Vec<usize>, starts: Vec<u64> },
}

/// Hashes the bits of `state` that are set in `mask`. Every machine has to agree on this, so it is spelt out here.
#[inline]
pub fn hash_bucket(state: &[u64], mask: &[u64]) -> usize {
    let mix = |hash: u64| (hash ^ hash >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    let hash = state.iter().zip(mask).fold(0, |hash, (word, mask)| mix(mix(hash ^ word & mask)));
    (hash >> (u64::BITS - HASH_BUCKETS.ilog2())) as usize
}
