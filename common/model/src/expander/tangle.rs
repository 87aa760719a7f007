//! The graph of the states that immediate commands reach from some ways, for when following each would not end.

use std::ops::Range;

use super::reduction::{Reduction, Snag};
use super::vanishing::{Immediates, Outcome, Way, too_unlikely};
use super::{MAX_BATCH_TARGET_WORDS, MAX_VANISHING_STATES, MAX_VANISHING_STEPS};
use crate::batch::Isa;
use crate::mixing::{fingerprint, mix};
use crate::{Diagnostic, LANES};

pub(super) enum Setback {
    Fault(Diagnostic),
    /// A fault that has yet to be placed in this packed state.
    In(Vec<u64>, Diagnostic),
    /// With a state in the tangle.
    TooLarge(Vec<u64>),
}

/// Its nodes are states, in the order found. The tangible ones have no steps.
#[derive(Default)]
pub(super) struct Tangle {
    words: usize,
    states: Vec<u64>,
    /// By fingerprint, or by the next free number after it.
    nodes: foldhash::HashMap<u64, u32>,
    /// Where the steps of each node that has been expanded end.
    ends: Vec<usize>,
    /// Targets and weights.
    steps: Vec<(u32, f64)>,
    /// The counted weights, by node and then by tally.
    counted: Vec<f64>,
    tallies: usize,
}

impl Tangle {
    /// Adds what `ways`, in the order of their lanes and each with its state, come to. A tangle that is too large adds
    /// nothing.
    pub fn follow(isa: Isa, of: &mut Immediates, ways: &[(Way, &[u64])], outcome: &mut Outcome) -> Result<(), Setback> {
        let mut tangle = Tangle { words: of.words, tallies: of.tallies, ..Tangle::default() };
        let entries: Vec<_> = ways.iter().map(|(way, state)| (way.lane, tangle.node(state), way.rate)).collect();
        tangle.explore(isa, of)?;
        let mut reduction = Reduction::new(&tangle).map_err(|snag| tangle.setback(snag))?;
        for entries in entries.chunk_by(|a, b| a.0 == b.0) {
            let (lane, node, _) = entries[0];
            let tallies = &mut outcome.tallies[usize::from(lane) * of.tallies..][..of.tallies];
            let exits = reduction.exits(entries.iter().map(|&(_, node, rate)| (node, rate)), tallies);
            for (index, (exit, rate)) in exits.enumerate() {
                if rate < f64::MIN_POSITIVE {
                    return Err(tangle.setback(Snag::Unlikely(node)));
                }
                outcome.transitions.push(lane, tangle.state(exit), rate, mix(index as u64 + 1));
            }
            if outcome.transitions.targets.len() > MAX_BATCH_TARGET_WORDS {
                let most = MAX_BATCH_TARGET_WORDS / of.words;
                let message = format!("immediate transitions give a batch of {LANES} states over {most} successors");
                return Err(Setback::In(tangle.state(node).to_vec(), Diagnostic::new(message)));
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.states.len() / self.words
    }

    pub fn tallies(&self) -> usize {
        self.tallies
    }

    pub fn steps(&self, node: u32) -> &[(u32, f64)] {
        &self.steps[extent(&self.ends, node as usize)]
    }

    pub fn counted(&self, node: u32) -> &[f64] {
        &self.counted[node as usize * self.tallies..][..self.tallies]
    }

    fn state(&self, node: u32) -> &[u64] {
        &self.states[node as usize * self.words..][..self.words]
    }

    fn node(&mut self, state: &[u64]) -> u32 {
        let (mut key, fresh) = (mix(fingerprint(state)), self.nodes.len() as u32);
        loop {
            let node = *self.nodes.entry(key).or_insert(fresh);
            if node == fresh {
                self.states.extend_from_slice(state);
            }
            if node == fresh || self.state(node) == state {
                return node;
            }
            key = key.wrapping_add(1);
        }
    }

    fn explore(&mut self, isa: Isa, of: &mut Immediates) -> Result<(), Setback> {
        let mut places = Vec::with_capacity(LANES);
        while self.ends.len() < self.len() {
            let (first, lanes) = (self.ends.len(), LANES.min(self.len() - self.ends.len()));
            if self.len() > MAX_VANISHING_STATES || self.steps.len() > MAX_VANISHING_STEPS {
                return Err(self.setback(Snag::TooLarge(first as u32)));
            }
            let states = &self.states[first * self.words..][..lanes * self.words];
            let steps = of.stepper.run(isa, states, true).map_err(Setback::Fault)?;
            if let Some(counted) = &mut of.counted {
                counted.run(states).map_err(Setback::Fault)?;
                for lane in 0..lanes {
                    self.counted.extend((0..self.tallies).map(|tally| counted.values(tally)[lane]));
                }
            }
            places.clear();
            places.resize(lanes, 0);
            steps.sources.iter().for_each(|&lane| places[usize::from(lane)] += 1);
            let mut end = self.steps.len();
            for place in &mut places {
                end += std::mem::replace(place, end);
                self.ends.push(end);
            }
            self.steps.resize(end, (0, 0.0));
            for ((&lane, &weight), target) in steps.sources.iter().zip(&steps.rates).zip(steps.targets.chunks(of.words))
            {
                let (place, target) = (&mut places[usize::from(lane)], self.node(target));
                self.steps[*place] = (target, weight);
                *place += 1;
            }
        }
        Ok(())
    }

    fn setback(&self, snag: Snag) -> Setback {
        match snag {
            Snag::TooLarge(node) => Setback::TooLarge(self.state(node).to_vec()),
            Snag::Unlikely(node) => Setback::In(self.state(node).to_vec(), too_unlikely()),
            Snag::Trap(node) => {
                let message = "immediate transitions fire for ever, and time never passes: this is a timeless trap";
                Setback::In(self.state(node).to_vec(), Diagnostic::new(message))
            }
        }
    }
}

/// The part of a list of rows that one takes, given where each ends.
pub(super) fn extent(ends: &[usize], row: usize) -> Range<usize> {
    row.checked_sub(1).map_or(0, |before| ends[before])..ends[row]
}
