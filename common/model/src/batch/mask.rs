//! Sets of lanes.

use std::array::from_fn;
use std::ops::{BitAnd, BitOr, BitXor};

use super::{CHUNKS, LANES};

const WORDS: usize = LANES / 64;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Mask(pub [u64; WORDS]);

impl Mask {
    pub const EMPTY: Mask = Mask([0; WORDS]);

    /// The lanes below `count`.
    #[inline(always)]
    pub fn first(count: usize) -> Mask {
        Mask(from_fn(|word| !u64::MAX.unbounded_shl(count.saturating_sub(64 * word) as u32)))
    }

    /// Asks `bits` for the lanes of each of the first `chunks` chunks.
    #[inline(always)]
    pub fn collect(chunks: usize, bits: impl Fn(usize) -> u8) -> Mask {
        let mut mask = Mask::EMPTY;
        if chunks == 1 {
            // Reading a word just after writing one of its bytes would stall.
            mask.0[0] = bits(0).into();
            return mask;
        }
        let mut bytes = [0; CHUNKS];
        for (chunk, byte) in bytes.iter_mut().enumerate().take(chunks) {
            *byte = bits(chunk);
        }
        for (word, bytes) in mask.0.iter_mut().zip(bytes.as_chunks().0) {
            *word = u64::from_le_bytes(*bytes);
        }
        mask
    }

    #[inline(always)]
    pub fn chunk(&self, chunk: usize) -> u8 {
        (self.0[chunk / 8 % WORDS] >> (chunk % 8 * 8)) as u8
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self == Mask::EMPTY
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline(always)]
    pub fn lowest(self) -> Option<usize> {
        if self.is_empty() {
            return None;
        }
        let word = self.0.iter().position(|&word| word != 0)?;
        Some(64 * word + self.0[word].trailing_zeros() as usize)
    }
}

macro_rules! lanewise {
    ($($name:ident $method:ident),*) => {$(
        impl $name for Mask {
            type Output = Mask;

            #[inline(always)]
            fn $method(self, other: Mask) -> Mask {
                Mask(from_fn(|word| self.0[word].$method(other.0[word])))
            }
        }
    )*};
}

lanewise!(BitAnd bitand, BitOr bitor, BitXor bitxor);
