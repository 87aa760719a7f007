//! Groups runs of states that are joined to nearly the same later states, so that they share one dense matrix.
//!
//! From here on a state is known by its position in the order of elimination.

use std::ops::Range;

use super::Pace;
use super::lists::{Lists, NONE};
use super::ordering::Tree;
use super::structure::Arrow;

/// A front may hold this many zeros, and one more for each `ENTRIES_PER_ZERO` entries, for the sake of being wider.
const FREE_ZEROS: usize = 8;
const ENTRIES_PER_ZERO: usize = 8;

pub struct Fronts {
    /// The state at each position.
    pub order: Vec<u32>,
    /// Each front's pivots and then its border, the later states joined to them, all ascending.
    pub members: Lists<u32>,
    /// Each front's first pivot, and at last the number of states.
    firsts: Vec<u32>,
    /// Where each front's entries start in the factor, and at last its length.
    pub offsets: Vec<usize>,
    /// Each component's first front, and at last the number of fronts.
    component_starts: Vec<u32>,
    /// The most entries ever in one front, and in the borders waiting for theirs.
    pub largest_front: usize,
    pub deepest_stack: usize,
}

/// The entries of a dense matrix over `states` states, with its column for leaving the component.
pub fn dense_len(states: usize) -> usize {
    states * (states + 1)
}

/// The factor's entries for the first `pivots` of `members` states: an exit rate, a row and a column each.
pub fn factor_len(pivots: usize, members: usize) -> usize {
    pivots * (2 * members - pivots)
}

impl Fronts {
    pub fn new<E>(tree: Tree, arrows: &Lists<Arrow>, pace: &mut Pace<E>) -> Result<Self, E> {
        let states = tree.order.len();
        let mut fronts = Self {
            order: tree.order,
            members: Lists::new(),
            firsts: vec![0],
            offsets: vec![0],
            component_starts: vec![0],
            largest_front: 0,
            deepest_stack: 0,
        };
        let (mut waiting, mut stacked) = (Vec::new(), 0);
        let mut joined_to = vec![NONE; states];
        let mut border = Vec::new();
        let mut first = 0;
        while first < states {
            let front = fronts.count();
            let end = end_of_run(&tree.parents, &tree.degrees, first);
            let mut join = |state: u32| {
                if state as usize >= end && joined_to[state as usize] != front as u32 {
                    joined_to[state as usize] = front as u32;
                    border.push(state);
                }
            };
            while let Some(child) = fronts.pop_child(&mut waiting, end) {
                fronts.border(child).iter().for_each(|&state| join(state));
                stacked -= dense_len(fronts.border(child).len());
            }
            (first..end).flat_map(|pivot| &arrows[pivot]).for_each(|arrow| join(arrow.other));
            border.sort_unstable();

            let members = end - first + border.len();
            if border.is_empty() {
                fronts.component_starts.push(front as u32 + 1);
            } else {
                waiting.push(front);
                stacked += dense_len(border.len());
            }
            fronts.members.push((first as u32..end as u32).chain(border.drain(..)));
            fronts.firsts.push(end as u32);
            fronts.offsets.push(fronts.offsets[front] + factor_len(end - first, members));
            fronts.largest_front = fronts.largest_front.max(dense_len(members));
            fronts.deepest_stack = fronts.deepest_stack.max(stacked);
            pace.spend(8 * members)?;
            first = end;
        }
        Ok(fronts)
    }

    pub fn count(&self) -> usize {
        self.members.count()
    }

    pub fn factor_entries(&self) -> usize {
        self.offsets[self.count()]
    }

    /// Puts values that are in the order of elimination back in the order of the states.
    pub fn by_state<T: Copy + Default>(&self, by_position: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut by_state = vec![T::default(); self.order.len()];
        self.order.iter().zip(by_position).for_each(|(&state, value)| by_state[state as usize] = value);
        by_state
    }

    /// The states eliminated by a range of fronts.
    #[inline]
    pub fn pivots(&self, fronts: Range<usize>) -> Range<usize> {
        self.firsts[fronts.start] as usize..self.firsts[fronts.end] as usize
    }

    #[inline]
    pub fn border(&self, front: usize) -> &[u32] {
        &self.members[front][self.pivots(front..front + 1).len()..]
    }

    /// Takes the last of the `waiting` fronts if its border belongs in the front whose pivots stop at `end`.
    #[inline]
    pub fn pop_child(&self, waiting: &mut Vec<usize>, end: usize) -> Option<usize> {
        waiting.pop_if(|child| (self.border(*child)[0] as usize) < end)
    }

    /// Each component's fronts. Transitions lead only to later components.
    pub fn components(&self) -> impl DoubleEndedIterator<Item = Range<usize>> {
        self.component_starts.windows(2).map(|pair| pair[0] as usize..pair[1] as usize)
    }
}

/// Where the pivots of the front that starts at `first` stop.
fn end_of_run(parents: &[u32], degrees: &[u32], first: usize) -> usize {
    let mut entries = degrees[first] as usize;
    let mut end = first + 1;
    while parents[end - 1] as usize == end {
        let (pivots, border) = (end + 1 - first, degrees[end] as usize);
        entries += border;
        let zeros = pivots * (pivots - 1) / 2 + pivots * border - entries;
        if zeros > FREE_ZEROS + entries / ENTRIES_PER_ZERO {
            break;
        }
        end += 1;
    }
    end
}
