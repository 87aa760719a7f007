//! Lists of packed states: sorting, searching, and their form on the wire.

use std::cmp::Ordering;

use sojourn_model::Layout;
use sojourn_numerics::Halt;

/// The words in a state. The hot loops are compiled for the common widths, and once for any other.
pub trait Width: Copy + Send + Sync {
    fn words(self) -> usize;

    #[inline(always)]
    fn at(self, states: &[u64], index: usize) -> &[u64] {
        &states[index * self.words()..][..self.words()]
    }
}

#[derive(Clone, Copy)]
pub struct Fixed<const N: usize>;

impl<const N: usize> Width for Fixed<N> {
    #[inline(always)]
    fn words(self) -> usize {
        N
    }
}

impl Width for usize {
    #[inline(always)]
    fn words(self) -> usize {
        self
    }
}

/// Evaluates `$body` with `$width` as the fastest [`Width`] for `$words`.
macro_rules! with_width {
    ($words:expr, |$width:ident| $body:expr) => {
        match $words {
            1 => {
                let $width = $crate::states::Fixed::<1>;
                $body
            }
            2 => {
                let $width = $crate::states::Fixed::<2>;
                $body
            }
            $width => $body,
        }
    };
}
pub(crate) use with_width;

pub fn sort(states: &mut Vec<u64>, words: usize) {
    let threads = rayon::current_num_threads();
    match words {
        1 => sort_on(threads, states),
        2 => sort_on(threads, states.as_chunks_mut::<2>().0),
        3 => sort_on(threads, states.as_chunks_mut::<3>().0),
        _ => {
            let mut views: Vec<&[u64]> = states.chunks_exact(words).collect();
            sort_on(threads, &mut views);
            *states = views.concat();
        }
    }
}

/// The standard library's sort is about twice as fast as rayon's on one thread, so each thread runs that on a share.
fn sort_on<T: Ord + Send>(threads: usize, items: &mut [T]) {
    if threads == 1 || items.len() < 1 << 15 {
        return items.sort_unstable();
    }
    let (lower, _, upper) = items.select_nth_unstable(items.len() / threads * (threads / 2));
    rayon::join(|| sort_on(threads / 2, lower), || sort_on(threads - threads / 2, upper));
}

/// Finds `state` among sorted `states`, in time logarithmic in its distance from `hint`, and leaves the hint just past it.
#[inline(always)]
pub fn find(width: impl Width, states: &[u64], state: &[u64], hint: &mut usize) -> Option<usize> {
    if states.get(*hint * width.words()..(*hint + 1) * width.words()).is_some_and(|guess| guess == state) {
        *hint += 1;
        return Some(*hint - 1);
    }
    gallop(width, states, state, hint)
}

fn gallop(width: impl Width, states: &[u64], state: &[u64], hint: &mut usize) -> Option<usize> {
    let count = states.len() / width.words();
    let compare = |index: usize| width.at(states, index).cmp(&state[..width.words()]);
    if count == 0 || compare(0).is_gt() || compare(count - 1).is_lt() {
        return None;
    }
    // The first state that is not less lies in `low..=high`.
    let start = (*hint).min(count - 1);
    let (mut low, mut high, mut step) = (start, start, 1);
    if compare(start).is_lt() {
        while compare(high).is_lt() {
            (low, high, step) = (high + 1, (high + step).min(count - 1), 4 * step);
        }
    } else {
        while low > 0 && compare(low - 1).is_ge() {
            (high, low, step) = (low - 1, low.saturating_sub(step + 1), 4 * step);
        }
    }
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if compare(middle).is_lt() { (middle + 1, high) } else { (low, middle) };
    }
    let found = compare(low) == Ordering::Equal;
    *hint = low + usize::from(found);
    found.then_some(low)
}

/// Writes each word of a state in as many bytes as its fields need.
pub struct Codec {
    lengths: Vec<usize>,
}

impl Codec {
    pub fn new(layout: &Layout) -> Self {
        Codec { lengths: (0..layout.words()).map(|word| layout.bits_in(word).div_ceil(8).max(1) as usize).collect() }
    }

    pub fn state_bytes(&self) -> usize {
        self.lengths.iter().sum()
    }

    pub fn encode(&self, states: &[u64]) -> Vec<u8> {
        let mut bytes = vec![0; states.len() / self.lengths.len() * self.state_bytes() + 8];
        let mut end = 0;
        for (word, length) in states.iter().zip(self.lengths.iter().cycle()) {
            bytes[end..end + 8].copy_from_slice(&word.to_le_bytes());
            end += length;
        }
        bytes.truncate(end);
        bytes
    }

    /// Appends the states in `bytes`.
    pub fn decode(&self, mut bytes: Vec<u8>, states: &mut Vec<u64>) -> Result<(), Halt> {
        if !bytes.len().is_multiple_of(self.state_bytes()) {
            return Err(Halt::Garbled("a batch ends within a state".into()));
        }
        let words = bytes.len() / self.state_bytes() * self.lengths.len();
        bytes.extend([0; 8]);
        states.reserve(words);
        let mut start = 0;
        states.extend(self.lengths.iter().cycle().take(words).map(|length| {
            let word = u64::from_le(bytemuck::pod_read_unaligned(&bytes[start..start + 8]));
            start += length;
            word & u64::MAX >> (64 - 8 * length)
        }));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use sojourn_model::{Type, Variable};

    use super::*;

    #[test]
    fn sorting_and_finding_agree_with_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(3);
        for words in 1..=5 {
            let range = [100_000, 300, 45, 18, 10][words - 1];
            let mut pick = || (0..words).map(|_| random.u64(..range)).collect::<Vec<_>>();
            let expected: Vec<_> =
                (0..50_000).map(|_| pick()).collect::<std::collections::BTreeSet<_>>().into_iter().collect();
            let mut states: Vec<u64> = expected.iter().rev().flatten().copied().collect();
            sort(&mut states, words);
            assert_eq!(states, expected.concat());
            let mut hint = 0;
            for state in (0..2000).map(|_| pick()).chain(expected.iter().take(50).cloned()) {
                let found = with_width!(words, |width| find(width, &states, &state, &mut hint));
                assert_eq!(found, expected.binary_search(&state).ok());
            }
        }
    }

    #[test]
    fn states_survive_the_wire_in_few_bytes() {
        let variable = |high| Variable { name: String::new(), ty: Type::Int, low: 0, high };
        let layout = Layout::declared(&[variable(1000), variable(i32::MAX), variable(i32::MAX), variable(3)]);
        let mut states = vec![0; 4];
        layout.pack(&[1000, i32::MAX, 5, 3], &mut states[..2]);
        layout.pack(&[1, 0, i32::MAX, 0], &mut states[2..]);
        let codec = Codec::new(&layout);
        let bytes = codec.encode(&states);
        assert_eq!(bytes.len(), 2 * (2 + 8));
        let mut decoded = Vec::new();
        assert!(codec.decode(bytes[1..].to_vec(), &mut decoded).is_err());
        codec.decode(bytes, &mut decoded).unwrap();
        assert_eq!(decoded, states);
    }
}
