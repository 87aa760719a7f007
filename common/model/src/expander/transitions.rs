//! The transitions out of one batch.

use std::ops::{Deref, Range};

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

    /// Adds one transition, to the last run if it belongs there.
    #[inline(always)]
    pub(super) fn push(&mut self, lane: u8, target: &[u64], rate: f64, kind: u64) {
        match (self.runs.last_mut(), self.sources.last()) {
            (Some(run), Some(&previous)) if run.kind == kind && previous < lane => run.end += 1,
            _ => self.runs.push(Run { end: self.sources.len + 1, kind }),
        }
        self.sources.push(lane);
        self.rates.push(rate);
        target.iter().for_each(|&word| self.targets.push(word));
    }

    /// The indices of the transitions of each run, with its kind.
    #[inline(always)]
    pub(super) fn ranges(&self) -> impl Iterator<Item = (Range<usize>, u64)> {
        self.runs.iter().scan(0, |start, run| Some((std::mem::replace(start, run.end)..run.end, run.kind)))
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

    #[inline(always)]
    fn push(&mut self, item: T) {
        self.room(1)[0] = item;
        self.len += 1;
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
