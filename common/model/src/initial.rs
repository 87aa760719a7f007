//! Lists a model's initial states.
//!
//! A condition is searched by halving the variables' ranges until interval analysis decides it, or until so few
//! valuations are left that it is quicker to try them all.

use std::collections::BTreeMap;

use crate::expander::ways_out_of;
use crate::{Diagnostic, Evaluator, Expr, Initial, Interval, LANES, Layout, Model, Node};

/// The most initial states that a condition may have.
pub const MAX_INITIAL_STATES: u64 = 1 << 30;

/// The most steps of searching from one initial state to the next. A step looks at one node or variable.
pub const MAX_INITIAL_SEARCH_STEPS: u64 = 1 << 25;

/// Trying this many valuations in a batch costs about as much as analysing the condition once.
const TRIES_PER_ANALYSIS: u64 = 8;

/// Calls `emit` with batches of 1 to [`LANES`] packed initial states, each state once, until it fails.
pub fn initial_states<E: From<Diagnostic>>(
    model: &Model,
    layout: &Layout,
    mut emit: impl FnMut(&[u64]) -> Result<(), E>,
) -> Result<(), E> {
    match &model.initial {
        Initial::State(values) => start_in(model, layout, values)?.0.chunks(LANES * layout.words()).try_for_each(emit),
        Initial::Where(condition) if model.listing.is_some() => {
            let mut evaluator = Evaluator::new(model, layout, std::slice::from_ref(condition));
            listed_states(model, layout).try_for_each(|mut states| match keep_where(&mut evaluator, &mut states)? {
                0 => Ok(()),
                _ => emit(&states),
            })
        }
        Initial::Where(condition) => Search::new(model, layout, condition, &mut emit).run(),
    }
}

/// Like [`initial_states`], but with the states that a search has to start from to find the whole chain.
pub fn search_roots<E: From<Diagnostic>>(
    model: &Model,
    layout: &Layout,
    mut emit: impl FnMut(&[u64]) -> Result<(), E>,
) -> Result<(), E> {
    match model.listing {
        Some(_) => listed_states(model, layout).try_for_each(|states| emit(&states)),
        None => initial_states(model, layout, emit),
    }
}

/// In batches.
fn listed_states(model: &Model, layout: &Layout) -> impl Iterator<Item = Vec<u64>> {
    model.listing.iter().flat_map(move |listing| {
        let count = listing.states();
        (0..count).step_by(LANES).map(move |first| listing.packed(layout, first..count.min(first + LANES)))
    })
}

/// Leaves the states of a batch in which the evaluator's expression holds, and returns their number.
fn keep_where(evaluator: &mut Evaluator, states: &mut Vec<u64>) -> Result<usize, Diagnostic> {
    evaluator.run(states)?;
    let (words, mut kept) = (states.len() / evaluator.values(0).len(), 0);
    for (lane, _) in evaluator.values(0).iter().enumerate().filter(|&(_, &holds)| holds != 0.0) {
        states.copy_within(lane * words..(lane + 1) * words, kept * words);
        kept += 1;
    }
    states.truncate(kept * words);
    Ok(kept)
}

/// Packed states, end to end, and the probability of each.
type Distribution = (Vec<u64>, Vec<f64>);

/// Where the model starts, unless that is any state that meets a condition.
pub fn initial_distribution(model: &Model, layout: &Layout) -> Result<Option<Distribution>, Diagnostic> {
    let Initial::State(values) = &model.initial else { return Ok(None) };
    start_in(model, layout, values).map(Some)
}

/// The tangible states that a start in `values` leads to, in order and once each.
fn start_in(model: &Model, layout: &Layout, values: &[i32]) -> Result<Distribution, Diagnostic> {
    let mut state = vec![0; layout.words()];
    layout.pack(values, &mut state);
    if model.immediates.is_empty() {
        return Ok((state, vec![1.0]));
    }
    let ways = ways_out_of(model, layout, &state)?;
    let mut merged = BTreeMap::new();
    for (state, probability) in ways.targets.chunks_exact(layout.words()).zip(&ways.rates) {
        *merged.entry(state).or_insert(0.0) += probability;
    }
    Ok((merged.keys().copied().flatten().copied().collect(), merged.into_values().collect()))
}

struct Search<'a, E> {
    layout: &'a Layout,
    condition: &'a Expr,
    evaluator: Evaluator,
    emit: &'a mut dyn FnMut(&[u64]) -> Result<(), E>,
    /// The variables that the condition reads. Halving another would decide nothing.
    read: Vec<usize>,
    /// The valuations at hand: the least and the greatest value of each variable.
    ranges: Vec<(i32, i32)>,
    candidates: Vec<u64>,
    found: u64,
    steps_per_analysis: u64,
    fruitless_steps: u64,
}

impl<'a, E: From<Diagnostic>> Search<'a, E> {
    fn new(
        model: &Model,
        layout: &'a Layout,
        condition: &'a Expr,
        emit: &'a mut dyn FnMut(&[u64]) -> Result<(), E>,
    ) -> Self {
        let (mut read, mut nodes) = (Vec::new(), 0);
        condition.for_each_node(|node| {
            nodes += 1;
            if let Node::Variable(index) = node {
                read.push(*index);
            }
        });
        read.sort_unstable();
        read.dedup();
        Search {
            layout,
            condition,
            evaluator: Evaluator::new(model, layout, std::slice::from_ref(condition)),
            emit,
            read,
            ranges: model.variables.iter().map(|variable| (variable.low, variable.high)).collect(),
            candidates: Vec::new(),
            found: 0,
            steps_per_analysis: nodes + model.variables.len() as u64,
            fruitless_steps: 0,
        }
    }

    fn run(mut self) -> Result<(), E> {
        self.search()?;
        self.flush()?;
        if self.found == 0 {
            return Err(self.fault("no state satisfies this initial condition".into()));
        }
        Ok(())
    }

    fn fault(&self, message: String) -> E {
        Diagnostic::at(self.condition.span(), message).into()
    }

    fn spend(&mut self, analyses: u64) -> Result<(), E> {
        self.fruitless_steps += analyses * self.steps_per_analysis;
        if self.fruitless_steps > MAX_INITIAL_SEARCH_STEPS {
            return Err(self.fault(format!(
                "the search for states that satisfy this initial condition found none in {MAX_INITIAL_SEARCH_STEPS} \
                 steps; narrow the variables' ranges, or bound each variable in the condition"
            )));
        }
        Ok(())
    }

    fn check_room_for(&self, states: u64) -> Result<(), E> {
        if self.found.saturating_add(states) > MAX_INITIAL_STATES {
            return Err(self.fault(format!("more than {MAX_INITIAL_STATES} states satisfy this initial condition")));
        }
        Ok(())
    }

    fn width(&self, variable: usize) -> u64 {
        let (low, high) = self.ranges[variable];
        u64::from(high.abs_diff(low)) + 1
    }

    fn search(&mut self) -> Result<(), E> {
        self.spend(1)?;
        let range = |variable: usize| Interval::of_ints(self.ranges[variable].0, self.ranges[variable].1);
        let outcomes = self.condition.outcomes(&range, &|_| Interval::UNKNOWN);
        if !outcomes.may_fault && !outcomes.values.may_hold() {
            return Ok(());
        }
        let volume = (0..self.ranges.len()).fold(1u64, |volume, variable| volume.saturating_mul(self.width(variable)));
        if !outcomes.may_fault && !outcomes.values.may_fail() {
            self.check_room_for(volume)?;
            return self.try_all();
        }
        let widest = self.read.iter().copied().rev().max_by_key(|&variable| self.width(variable));
        match widest {
            Some(variable) if self.width(variable) > 1 && volume > LANES as u64 => self.halve(variable),
            _ => self.try_all(),
        }
    }

    fn halve(&mut self, variable: usize) -> Result<(), E> {
        let (low, high) = self.ranges[variable];
        let middle = low.wrapping_add_unsigned(high.abs_diff(low) / 2);
        for half in [(low, middle), (middle + 1, high)] {
            self.ranges[variable] = half;
            self.search()?;
        }
        self.ranges[variable] = (low, high);
        Ok(())
    }

    fn try_all(&mut self) -> Result<(), E> {
        let mut state = vec![0; self.layout.words()];
        self.layout.pack(&self.ranges.iter().map(|range| range.0).collect::<Vec<_>>(), &mut state);
        let least = state.clone();
        let free = (0..self.ranges.len()).rev().filter(|&variable| self.width(variable) > 1);
        let digits: Vec<_> = free.map(|variable| (self.layout.field(variable), self.width(variable) - 1)).collect();
        'counting: loop {
            self.candidates.extend_from_slice(&state);
            if self.candidates.len() == LANES * state.len() {
                self.flush()?;
            }
            for &(field, last) in &digits {
                let word = &mut state[field.word];
                if (*word & field.mask()) - (least[field.word] & field.mask()) < last << field.shift {
                    *word += 1 << field.shift;
                    continue 'counting;
                }
                *word -= last << field.shift;
            }
            return Ok(());
        }
    }

    /// Emits the candidates that satisfy the condition.
    fn flush(&mut self) -> Result<(), E> {
        if self.candidates.is_empty() {
            return Ok(());
        }
        let kept = keep_where(&mut self.evaluator, &mut self.candidates)?;
        if kept == 0 {
            self.spend(LANES as u64 / TRIES_PER_ANALYSIS)?;
        } else {
            self.check_room_for(kept as u64)?;
            (self.found, self.fruitless_steps) = (self.found + kept as u64, 0);
            (self.emit)(&self.candidates)?;
        }
        self.candidates.clear();
        Ok(())
    }
}
