//! The transitions out of one batch.

use std::ops::Deref;

/// The transitions of one combination of branches, from the previous run's end to its own. Their lanes ascend.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    pub end: usize,
    /// A well-mixed number that is the same for this combination in every batch.
    pub kind: u64,
}

/// Self-loops are included, and transitions between the same states are not merged.
#[derive(Clone, Debug, Default)]
pub struct Transitions {
    /// The lane of each transition's source.
    pub sources: Buffer<u8>,
    /// Packed states, end to end.
    pub targets: Buffer<u64>,
    /// Finite and above 0.
    pub rates: Buffer<f64>,
    pub runs: Vec<Run>,
    /// How many states have no transition. No loop is added for them.
    pub deadlocks: usize,
}

impl Transitions {
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        (self.sources.len, self.targets.len, self.rates.len) = (0, 0, 0);
        self.runs.clear();
    }
}

/// A slice with initialised room behind it, so that whole vectors can be stored past its end.
#[derive(Clone, Debug, Default)]
pub struct Buffer<T> {
    items: Vec<T>,
    len: usize,
}

impl<T: Copy + Default> Buffer<T> {
    /// The `count` items after the end.
    #[inline(always)]
    pub(super) fn room(&mut self, count: usize) -> &mut [T] {
        if self.items.len() < self.len + count {
            self.grow(count);
        }
        &mut self.items[self.len..][..count]
    }

    #[cold]
    fn grow(&mut self, count: usize) {
        self.items.resize(self.len + count, T::default());
    }

    /// Takes in the first `count` items of the room.
    #[inline(always)]
    pub(super) fn advance(&mut self, count: usize) {
        self.len += count;
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items[..self.len]
    }
}

impl<'a, T> IntoIterator for &'a Buffer<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
