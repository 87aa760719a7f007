//! Many short lists in one allocation.

use std::ops::Index;

/// In place of a state or position.
pub const NONE: u32 = u32::MAX;

pub struct Lists<T> {
    pub starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    pub fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    /// Sorts `entries`, each a list's number and an item, into `count` lists.
    pub fn group(count: usize, entries: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        // Shifted by one, each start serves as the previous list's cursor and ends up where it belongs.
        let mut starts = vec![0; count + 2];
        entries.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items = vec![T::default(); starts[count + 1]];
        entries.for_each(|(list, item)| {
            let cursor = &mut starts[list as usize + 1];
            items[*cursor] = item;
            *cursor += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.starts.push(self.items.len());
    }

    pub fn count(&self) -> usize {
        self.starts.len() - 1
    }
}

impl<T> Index<usize> for Lists<T> {
    type Output = [T];

    #[inline]
    fn index(&self, list: usize) -> &[T] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}

/// For each of `0..count`, its position in `order`, or [`NONE`].
pub fn positions(order: &[u32], count: usize) -> Vec<u32> {
    let mut positions = vec![NONE; count];
    for (position, &item) in order.iter().enumerate() {
        positions[item as usize] = position as u32;
    }
    positions
}
