//! The transitions out of each state of a batch, read from a listing.

use std::sync::Arc;

use super::{MAX_BATCH_TARGET_WORDS, Transitions};
use crate::mixing::mix;
use crate::{Diagnostic, Field, Layout, Listing, Rows};

#[derive(Clone)]
pub(super) struct Reader {
    rows: Arc<Rows>,
    /// Every state, by its number.
    packed: Arc<Vec<u64>>,
    number: Field,
    words: usize,
    /// The lanes that have transitions left, each with the number of its state.
    open: Vec<(u8, usize)>,
    transitions: Transitions,
}

impl Reader {
    pub fn new(listing: &Listing, layout: &Layout, number: Field) -> Self {
        Reader {
            rows: listing.transitions.clone(),
            packed: Arc::new(listing.packed(layout, 0..listing.states())),
            number,
            words: layout.words(),
            open: Vec::new(),
            transitions: Transitions::default(),
        }
    }

    /// A run has the first transition of each state, or the second, and so on: in most matrices these lie on a band.
    pub fn run(&mut self, states: &[u64]) -> Result<&Transitions, Diagnostic> {
        let Reader { rows, packed, number, words, open, transitions } = self;
        let number_of = |state: &[u64]| ((state[number.word] & number.mask()) >> number.shift) as usize;
        let lanes = states.chunks_exact(*words).enumerate().map(|(lane, state)| (lane as u8, number_of(state)));
        open.clear();
        open.extend(lanes.filter(|&(_, state)| state < rows.size() && !rows.row(state).is_empty()));
        let (count, most) = (open.iter().map(|&(_, state)| rows.row(state).len()), MAX_BATCH_TARGET_WORDS / *words);
        if count.sum::<usize>() > most {
            let message = format!("a batch of at most {} states has over {most} transitions", crate::LANES);
            return Err(Diagnostic::new(message));
        }
        transitions.clear();
        transitions.deadlocks = states.len() / *words - open.len();
        let mut place = 0;
        while !open.is_empty() {
            let kind = mix(place as u64 + 1);
            open.retain(|&(lane, state)| {
                let row = rows.row(state);
                let (target, rate) = row[place];
                transitions.push(lane, &packed[target as usize * *words..][..*words], rate, kind);
                place + 1 < row.len()
            });
            place += 1;
        }
        Ok(transitions)
    }
}
