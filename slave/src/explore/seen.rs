//! The exact set of the states seen so far, shared by all threads.
//!
//! The lowest twelve bits of a state, its *ending*, are replaced by a number in the order in which endings turn up, since
//! most never do. States that then differ only in their lowest six bits share a slot, with one bit each. A slot is a tag
//! (the last word, with those bits set), the bits, and the state's other words.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU16, AtomicU64, AtomicUsize};
use std::sync::{Mutex, PoisonError, RwLock};

use sojourn_numerics::{Halt, Team};

use crate::resources::allow_huge_pages;
use crate::states::Width;

const LOW_BITS: u64 = 63;
const EMPTY: u64 = 0;
/// A thread is writing the slot's other words.
const CLAIMED: u64 = 1;

const FIRST_SLOTS: usize = 1 << 12;

/// From this size on, probes miss the cache of page addresses.
const HUGE_TABLE_BYTES: usize = 4 << 20;

/// The slots of this many states are touched before any is probed, so that their cache misses overlap.
const GROUP: usize = 256;

const ENDINGS: usize = 1 << 12;
const UNNUMBERED: u16 = u16::MAX;

struct Endings {
    numbers: [AtomicU16; ENDINGS],
    count: Mutex<u16>,
}

impl Endings {
    #[inline(always)]
    fn renumber(&self, word: u64) -> u64 {
        let place = &self.numbers[word as usize % ENDINGS];
        let number = match place.load(Relaxed) {
            UNNUMBERED => self.assign(place),
            number => number,
        };
        word & !(ENDINGS as u64 - 1) | u64::from(number)
    }

    #[cold]
    fn assign(&self, place: &AtomicU16) -> u16 {
        let mut count = self.count.lock().unwrap_or_else(PoisonError::into_inner);
        if place.load(Relaxed) == UNNUMBERED {
            place.store(*count, Relaxed);
            *count += 1;
        }
        place.load(Relaxed)
    }
}

struct Table<W> {
    width: W,
    slots: usize,
    words: Vec<AtomicU64>,
}

impl<W: Width> Table<W> {
    fn new(width: W, slots: usize) -> Self {
        Table { width, slots, words: (0..slots * (width.words() + 1)).map(|_| AtomicU64::new(EMPTY)).collect() }
    }

    #[inline(always)]
    fn slot(&self, index: usize) -> &[AtomicU64] {
        let stride = self.width.words() + 1;
        &self.words[index * stride..][..stride]
    }

    #[inline(always)]
    fn home(&self, tag: u64, high: &[u64]) -> usize {
        let fold = |word: u64| {
            let product = u128::from(word) * 0x9E37_79B9_7F4A_7C15;
            (product >> 64) as u64 ^ product as u64
        };
        let hash = high.iter().fold(fold(tag), |hash, word| fold(hash ^ word));
        (hash.wrapping_mul(0xD6E8_FEB8_6659_FD93) >> (u64::BITS - self.slots.trailing_zeros())) as usize
    }

    /// The bits of the slot for `tag` and `high`, and whether this call took the slot.
    #[inline(always)]
    fn bits(&self, mut index: usize, tag: u64, high: &[u64]) -> (&AtomicU64, bool) {
        loop {
            let slot = self.slot(index);
            match slot[0].load(Acquire) {
                found if found == tag && slot[2..].iter().zip(high).all(|(ours, word)| ours.load(Relaxed) == *word) => {
                    return (&slot[1], false);
                }
                EMPTY => {
                    if slot[0].compare_exchange(EMPTY, CLAIMED, Acquire, Relaxed).is_ok() {
                        slot[2..].iter().zip(high).for_each(|(ours, word)| ours.store(*word, Relaxed));
                        slot[0].store(tag, Release);
                        return (&slot[1], true);
                    }
                }
                CLAIMED => std::thread::yield_now(),
                _ => index = (index + 1) & (self.slots - 1),
            }
        }
    }

    /// Returns the number of slots taken.
    fn insert(&self, endings: &Endings, states: &[u64], new: &mut Vec<u64>) -> usize {
        let last = self.width.words() - 1;
        let states = states.chunks_exact(last + 1);
        let mut places = [(0, 0); GROUP];
        let mut touched = 0;
        for ((home, word), state) in places.iter_mut().zip(states.clone()) {
            *word = endings.renumber(state[last]);
            *home = self.home(*word | LOW_BITS, &state[..last]);
            touched ^= self.slot(*home)[0].load(Relaxed);
        }
        std::hint::black_box(touched);
        let mut taken = 0;
        for (&(home, word), state) in places.iter().zip(states) {
            let (bits, is_taken) = self.bits(home, word | LOW_BITS, &state[..last]);
            taken += usize::from(is_taken);
            let bit = 1 << (word & LOW_BITS);
            if bits.load(Relaxed) & bit == 0 && bits.fetch_or(bit, Relaxed) & bit == 0 {
                new.extend_from_slice(state);
            }
        }
        taken
    }

    fn doubled(&mut self) -> Self {
        let mut doubled = Table::new(self.width, 2 * self.slots);
        let stride = self.width.words() + 1;
        let mut words = vec![0; stride];
        for slot in self.words.chunks_exact_mut(stride) {
            words.iter_mut().zip(slot).for_each(|(word, old)| *word = *old.get_mut());
            if words[0] == EMPTY {
                continue;
            }
            let mut index = doubled.home(words[0], &words[2..stride]);
            while *doubled.words[index * stride].get_mut() != EMPTY {
                index = (index + 1) & (doubled.slots - 1);
            }
            doubled.words[index * stride..][..stride]
                .iter_mut()
                .zip(&words)
                .for_each(|(new, word)| *new.get_mut() = *word);
        }
        doubled
    }
}

pub struct Seen<W> {
    width: W,
    endings: Endings,
    table: RwLock<Table<W>>,
    taken: AtomicUsize,
    /// The slots that the threads could take between them after each has seen that there is room.
    margin: usize,
}

impl<W: Width> Seen<W> {
    pub fn new(width: W, threads: usize) -> Self {
        Seen {
            width,
            endings: Endings { numbers: [const { AtomicU16::new(UNNUMBERED) }; ENDINGS], count: Mutex::new(0) },
            table: RwLock::new(Table::new(width, FIRST_SLOTS)),
            taken: AtomicUsize::new(0),
            margin: threads * GROUP,
        }
    }

    fn is_full(&self, table: &Table<W>) -> bool {
        2 * (self.taken.load(Relaxed) + self.margin) > table.slots
    }

    /// Adds `states`, and appends to `new` those that were not there.
    pub fn insert(&self, team: &dyn Team, states: &[u64], new: &mut Vec<u64>) -> Result<(), Halt> {
        let mut groups = states.chunks(GROUP * self.width.words()).peekable();
        loop {
            let table = self.table.read().unwrap_or_else(PoisonError::into_inner);
            while let Some(group) = groups.next_if(|_| !self.is_full(&table)) {
                self.taken.fetch_add(table.insert(&self.endings, group, new), Relaxed);
            }
            drop(table);
            if groups.peek().is_none() {
                return Ok(());
            }
            let mut table = self.table.write().unwrap_or_else(PoisonError::into_inner);
            if self.is_full(&table) {
                team.afford(2 * size_of_val(&table.words[..]) as u64)?;
                if size_of_val(&table.words[..]) >= HUGE_TABLE_BYTES {
                    allow_huge_pages(true);
                }
                *table = table.doubled();
            }
        }
    }
}
