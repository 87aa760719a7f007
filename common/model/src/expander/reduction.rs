//! Removes the cycles of a tangle by elimination, with no subtraction.
//!
//! The nodes are ranked so that only a step within a cycle leads back. Then, in order, each step back is replaced by
//! the steps of its target. A step to the node itself only repeats the choice, so it is dropped and the others share
//! its probability. After that every step leads forwards, and one pass carries any flow to the tangible states.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::MAX_VANISHING_STEPS;
use super::tangle::{Tangle, extent};

/// The most operations of the elimination for each step that it may keep.
const WORK_PER_STEP: usize = 64;

/// Why a node cannot be eliminated.
pub(super) enum Snag {
    Trap(u32),
    Unlikely(u32),
    TooLarge(u32),
}

/// A sparse vector by rank, with its entries below some rank queued to be passed on.
struct Flow {
    amounts: Vec<Option<f64>>,
    limit: u32,
    passing: BinaryHeap<Reverse<u32>>,
    resting: Vec<u32>,
}

impl Flow {
    fn add(&mut self, rank: u32, amount: f64) {
        match &mut self.amounts[rank as usize] {
            Some(sum) => *sum += amount,
            fresh => {
                *fresh = Some(amount);
                if rank < self.limit { self.passing.push(Reverse(rank)) } else { self.resting.push(rank) }
            }
        }
    }

    fn drain(&mut self) -> impl Iterator<Item = (u32, f64)> {
        self.resting.drain(..).map(|rank| (rank, self.amounts[rank as usize].take().unwrap_or(0.0)))
    }
}

pub(super) struct Reduction {
    /// By rank. The tangible ones come last.
    nodes: Vec<u32>,
    ranks: Vec<u32>,
    /// Where the steps of each eliminated rank end.
    ends: Vec<usize>,
    /// Later ranks and their probabilities.
    steps: Vec<(u32, f64)>,
    /// The mean number of counted firings from entering each rank until one of those steps is taken.
    firings: Vec<f64>,
    flow: Flow,
    work: usize,
}

impl Reduction {
    pub fn new(tangle: &Tangle) -> Result<Self, Snag> {
        let (mut nodes, tangible): (Vec<_>, Vec<_>) =
            by_component(tangle).into_iter().partition(|&node| !tangle.steps(node).is_empty());
        let vanishing = nodes.len() as u32;
        nodes.extend(tangible);
        let mut ranks = vec![0; nodes.len()];
        nodes.iter().zip(0..).for_each(|(&node, rank)| ranks[node as usize] = rank);
        let flow = Flow { amounts: vec![None; nodes.len()], limit: 0, passing: BinaryHeap::new(), resting: Vec::new() };
        let mut reduction = Self { nodes, ranks, ends: vec![], steps: vec![], firings: vec![], flow, work: 0 };
        let mut firings = vec![0.0; tangle.tallies()];
        (0..vanishing).try_for_each(|rank| reduction.eliminate(tangle, rank, &mut firings))?;
        Ok(reduction)
    }

    /// The rates into tangible nodes, given those into any. Adds the rates of the counted firings to `tallies`.
    pub fn exits(
        &mut self,
        entries: impl Iterator<Item = (u32, f64)>,
        tallies: &mut [f64],
    ) -> impl Iterator<Item = (u32, f64)> {
        self.pass_on(entries, tallies);
        self.flow.drain().map(|(rank, rate)| (self.nodes[rank as usize], rate))
    }

    /// Lets `entries` flow through the ranks that have been eliminated.
    fn pass_on(&mut self, entries: impl Iterator<Item = (u32, f64)>, tallies: &mut [f64]) {
        self.flow.limit = self.ends.len() as u32;
        entries.for_each(|(node, amount)| self.flow.add(self.ranks[node as usize], amount));
        while let Some(Reverse(rank)) = self.flow.passing.pop() {
            let amount = self.flow.amounts[rank as usize].take().unwrap_or(0.0);
            let firings = &self.firings[rank as usize * tallies.len()..];
            tallies.iter_mut().zip(firings).for_each(|(tally, firings)| *tally += amount * firings);
            let steps = &self.steps[extent(&self.ends, rank as usize)];
            steps.iter().for_each(|&(target, probability)| self.flow.add(target, amount * probability));
            self.work += steps.len();
        }
    }

    fn eliminate(&mut self, tangle: &Tangle, rank: u32, firings: &mut [f64]) -> Result<(), Snag> {
        let (node, start) = (self.nodes[rank as usize], self.steps.len());
        firings.copy_from_slice(tangle.counted(node));
        self.pass_on(tangle.steps(node).iter().copied(), firings);
        self.steps.extend(self.flow.drain().filter(|&(target, _)| target != rank));
        if self.steps.len() == start {
            return Err(Snag::Trap(node));
        }
        if self.steps.len() > MAX_VANISHING_STEPS || self.work > WORK_PER_STEP * MAX_VANISHING_STEPS {
            return Err(Snag::TooLarge(node));
        }
        let total: f64 = self.steps[start..].iter().map(|(_, weight)| weight).sum();
        for (_, weight) in &mut self.steps[start..] {
            if weight.min(*weight / total) < f64::MIN_POSITIVE {
                return Err(Snag::Unlikely(node));
            }
            *weight /= total;
        }
        self.ends.push(self.steps.len());
        self.firings.extend(firings.iter().map(|weight| weight / total));
        Ok(())
    }
}

/// The nodes by Tarjan's strong components, each before those that it leads to. Within one, the last found comes
/// first, which eliminates anything like a tree from its leaves, with no new steps.
fn by_component(tangle: &Tangle) -> Vec<u32> {
    const UNSEEN: u32 = 0;
    const DONE: u32 = u32::MAX;
    // The lowest place on `open`, from 1, that each node is known to reach.
    let mut lowest = vec![UNSEEN; tangle.len()];
    let (mut order, mut open, mut path) = (Vec::with_capacity(tangle.len()), Vec::new(), Vec::new());
    for root in 0..tangle.len() as u32 {
        let mut entered = (lowest[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entered.take() {
                open.push(node);
                lowest[node as usize] = open.len() as u32;
                path.push((node as usize, open.len(), tangle.steps(node)));
            }
            let Some((node, place, untried)) = path.last_mut() else { break };
            match untried.first() {
                Some(&(target, _)) if lowest[target as usize] == UNSEEN => entered = Some(target),
                Some(&(target, _)) => {
                    lowest[*node] = lowest[*node].min(lowest[target as usize]);
                    *untried = &untried[1..];
                }
                None => {
                    if lowest[*node] as usize == *place {
                        order.extend(open.drain(*place - 1..).inspect(|&member| lowest[member as usize] = DONE));
                    }
                    path.pop();
                }
            }
        }
    }
    order.reverse();
    order
}
