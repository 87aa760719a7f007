//! Carries transitions on through vanishing states until they reach tangible ones.
//!
//! Nearly always a few immediate firings do that, so each way is followed by itself, a batch of them at a time. Ways
//! that run in circles, or multiply, are handed to a [`Tangle`], which visits each state once.

use super::stepper::Stepper;
use super::tangle::{Setback, Tangle};
use super::{MAX_VANISHING_STATES, MAX_VANISHING_STEPS, Transitions};
use crate::batch::Isa;
use crate::mixing::{fingerprint, mix};
use crate::{Action, Composition, Diagnostic, Evaluator, Expr, LANES, Layout, Model};

/// Ways are followed one by one for at most this many firings.
const MOST_ROUNDS: u32 = 256;

/// Nor any further once they have multiplied by this. Firings that can come in any order give ways by the factorial.
const MOST_GROWTH: usize = 8;

/// A way from a tangible state that has not been followed to its end.
#[derive(Clone, Copy)]
pub(super) struct Way {
    pub lane: u8,
    pub rate: f64,
    /// Identifies the firings so far.
    kind: u64,
    /// The fingerprint of a state on the way. Meeting it again shows a cycle, as in Brent's method.
    landmark: u64,
}

#[derive(Clone, Default)]
struct Frontier {
    ways: Vec<Way>,
    /// The packed state that each has reached.
    states: Vec<u64>,
}

impl Frontier {
    fn clear(&mut self) {
        self.ways.clear();
        self.states.clear();
    }
}

/// The compiled immediate commands, and the weights of those whose firings are counted.
#[derive(Clone)]
pub(super) struct Immediates {
    pub stepper: Stepper,
    pub counted: Option<Evaluator>,
    pub tallies: usize,
    pub words: usize,
}

/// What the ways out of a batch come to.
#[derive(Clone, Default)]
pub(super) struct Outcome {
    pub transitions: Transitions,
    /// By lane, then by weight.
    pub tallies: Vec<f64>,
}

#[derive(Clone)]
pub(super) struct Resolver {
    immediates: Immediates,
    frontier: Frontier,
    next: Frontier,
    outcome: Outcome,
}

pub(super) fn too_unlikely() -> Diagnostic {
    Diagnostic::new("a way through the immediate transitions from here is too unlikely for a double")
}

impl Resolver {
    pub fn new(model: &Model, layout: &Layout, weights: &[Expr]) -> Self {
        let composition = Composition::Any((0..model.immediates.len()).map(Composition::Command).collect());
        let (commands, actions) = (model.immediates.clone(), vec![Action { name: None, composition }]);
        let instant = Model { commands, actions, ..model.clone() };
        let immediates = Immediates {
            counted: (!weights.is_empty()).then(|| Evaluator::new(&instant, layout, weights)),
            stepper: Stepper::new(instant, layout),
            tallies: weights.len(),
            words: layout.words(),
        };
        Self { immediates, frontier: Frontier::default(), next: Frontier::default(), outcome: Outcome::default() }
    }

    pub fn tallies(&self) -> &[f64] {
        &self.outcome.tallies
    }

    /// `timed` are the transitions out of `sources`, to states of either kind.
    pub fn resolve(&mut self, isa: Isa, sources: &[u64], timed: &Transitions) -> Result<&Transitions, Diagnostic> {
        let Self { immediates, frontier, outcome, .. } = self;
        outcome.transitions.clear();
        outcome.transitions.deadlocks = timed.deadlocks;
        outcome.tallies.clear();
        outcome.tallies.resize(sources.len() / immediates.words * immediates.tallies, 0.0);
        frontier.clear();
        frontier.states.extend_from_slice(&timed.targets);
        for (range, kind) in timed.ranges() {
            let ways = timed.sources[range.clone()].iter().zip(&timed.rates[range]);
            frontier.ways.extend(ways.map(|(&lane, &rate)| Way { lane, rate, kind, landmark: 0 }));
        }
        let most_ways = MOST_GROWTH * frontier.ways.len();
        for round in 1..=MOST_ROUNDS {
            let has_cycle = self.advance(isa, round.is_power_of_two())?;
            if has_cycle || !(1..=most_ways).contains(&self.frontier.ways.len()) {
                break;
            }
        }
        if !self.frontier.ways.is_empty() {
            self.untangle(isa)?;
        }
        Ok(&self.outcome.transitions)
    }

    /// Ends the ways that have reached a tangible state, takes the others one firing on, and tells whether any of them
    /// has come back to its landmark.
    fn advance(&mut self, isa: Isa, moves_landmarks: bool) -> Result<bool, Diagnostic> {
        let Self { immediates: Immediates { stepper, counted, tallies, words }, frontier, next, outcome } = self;
        let (words, mut has_cycle) = (*words, false);
        next.clear();
        for (ways, states) in frontier.ways.chunks_mut(LANES).zip(frontier.states.chunks(LANES * words)) {
            let steps = stepper.run(isa, states, true)?;
            let mut totals = [0.0; LANES];
            steps.sources.iter().zip(&steps.rates).for_each(|(&way, weight)| totals[usize::from(way)] += weight);
            for ((way, state), total) in ways.iter_mut().zip(states.chunks_exact(words)).zip(totals) {
                if total == 0.0 {
                    outcome.transitions.push(way.lane, state, way.rate, way.kind);
                } else if moves_landmarks {
                    way.landmark = fingerprint(state);
                }
            }
            let mut faint = None;
            next.states.extend_from_slice(&steps.targets);
            for (range, kind) in steps.ranges() {
                next.ways.extend(range.map(|step| {
                    let from = usize::from(steps.sources[step]);
                    let (way, share) = (ways[from], steps.rates[step] / totals[from]);
                    has_cycle |= way.landmark == fingerprint(&steps.targets[step * words..][..words]);
                    if share.min(way.rate * share) < f64::MIN_POSITIVE {
                        faint = Some(from);
                    }
                    Way { rate: way.rate * share, kind: mix(way.kind).wrapping_add(kind), ..way }
                }));
            }
            if let Some(counted) = counted.as_mut().filter(|_| !steps.sources.is_empty()) {
                counted.run(states)?;
                for tally in 0..*tallies {
                    let weighted = ways.iter().zip(counted.values(tally)).zip(totals);
                    for ((way, weight), total) in weighted.filter(|((_, weight), _)| **weight != 0.0) {
                        outcome.tallies[usize::from(way.lane) * *tallies + tally] += way.rate * (weight / total);
                    }
                }
            }
            if let Some(way) = faint {
                return Err(stepper.fault_in(&states[way * words..][..words], too_unlikely()));
            }
        }
        std::mem::swap(frontier, next);
        Ok(has_cycle)
    }

    /// Lanes share a tangle if they can. The limits hold for each by itself, so that they do not depend on the batch.
    fn untangle(&mut self, isa: Isa) -> Result<(), Diagnostic> {
        let Self { immediates, frontier, outcome, .. } = self;
        let mut ways: Vec<_> = frontier.ways.iter().copied().zip(frontier.states.chunks(immediates.words)).collect();
        ways.sort_by_key(|(way, _)| way.lane);
        let mut groups = vec![&ways[..]];
        while let Some(group) = groups.pop() {
            let (state, fault) = match Tangle::follow(isa, immediates, group, outcome) {
                Ok(()) => continue,
                Err(Setback::Fault(fault)) => return Err(fault),
                Err(Setback::In(state, fault)) => (state, fault),
                Err(Setback::TooLarge(_)) if group[0].0.lane != group[group.len() - 1].0.lane => {
                    groups.extend(group.chunk_by(|a, b| a.0.lane == b.0.lane).rev());
                    continue;
                }
                Err(Setback::TooLarge(state)) => (state, too_large()),
            };
            return Err(immediates.stepper.fault_in(&state, fault));
        }
        Ok(())
    }
}

fn too_large() -> Diagnostic {
    Diagnostic::new(format!(
        "immediate transitions lead through more than {MAX_VANISHING_STATES} states, or {MAX_VANISHING_STEPS} steps \
         between them, before any time passes"
    ))
    .note("they may be raising a variable without end")
}
