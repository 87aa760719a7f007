//! Builds a pool's rows of the transposed generator by expanding its sorted states once more.
//!
//! A state with a transition into another pool is sent there once, as part of that pool's halo, and the owner of the
//! targets expands it again. That is far less traffic than the transitions themselves.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use sojourn_model::{Diagnostic, Expander, LANES, Layout, Model, Transitions, initial_distribution, initial_states};
use sojourn_numerics::{Chain, Collector, Halo, Halt, Matrix, Reduction, Support, Team};
use sojourn_protocol::{Failure, PoolSize};

use crate::ownership::Ownership;
use crate::resources::allow_huge_pages;
use crate::states::{self, Codec, Width, with_width};

/// A thread takes this many states at a time.
const BLOCK: usize = 32 * LANES;

/// The matrix is made of objects of many sizes. From this many rows on, the huge pages that they leave unfilled do not matter.
const HUGE_ROWS: usize = 1 << 23;

const HINTS: usize = 1024;

/// The states looked at to estimate the chain's span.
const SPAN_SAMPLE: usize = 2048;

/// A pool whose matrix is built. A state's place in `states` is its row.
pub struct Pool {
    pub layout: Layout,
    pub states: Vec<u64>,
    pub chain: Chain,
    pub size: PoolSize,
}

impl Pool {
    pub fn rows(&self) -> usize {
        self.chain.holding.len()
    }

    pub fn row_of(&self, model: &Model, values: &[i32]) -> Option<usize> {
        let mut bounds = model.variables.iter().map(|variable| variable.low..=variable.high).zip(values);
        if values.len() != model.variables.len() || !bounds.all(|(bounds, value)| bounds.contains(value)) {
            return None;
        }
        let mut state = vec![0; self.layout.words()];
        self.layout.pack(values, &mut state);
        states::find(state.len(), &self.states, &state, &mut 0)
    }

    pub fn values_at(&self, row: usize) -> Vec<i32> {
        self.layout.unpack(self.layout.words().at(&self.states, row))
    }
}

pub fn assemble(
    team: &dyn Team,
    model: &Model,
    layout: &Layout,
    ownership: &Ownership,
    mut states: Vec<u64>,
) -> Result<Pool, Failure> {
    allow_huge_pages(states.len() / layout.words() >= HUGE_ROWS);
    states::sort(&mut states, layout.words());
    tracing::debug!(states = states.len() / layout.words(), "sorted");
    let (chain, size) =
        with_width!(layout.words(), |width| Assembly { team, model, layout, width, states: &states }.run(ownership))?;
    Ok(Pool { layout: layout.clone(), states, chain, size })
}

struct Assembly<'a, W> {
    team: &'a dyn Team,
    model: &'a Model,
    layout: &'a Layout,
    width: W,
    states: &'a [u64],
}

/// One thread's tools, and what it has found.
struct Builder<'a> {
    expander: Expander,
    ownership: Ownership<'a>,
    collector: Collector,
    /// Where each kind of transition last led. Sorted sources have nearly sorted targets, so the next is close by.
    hints: Vec<usize>,
    /// A batch's targets in other pools, and the lanes that they come from.
    foreign: (Vec<u64>, Vec<u8>),
    /// By rank, the lanes of a batch that have a transition into that pool.
    reaches: Vec<[u64; LANES / 64]>,
    exports: Vec<Vec<u32>>,
    loops: Vec<(u32, f64)>,
    /// The most transitions out of one state.
    fan_out: usize,
    deadlocks: u64,
}

impl<W: Width> Assembly<'_, W> {
    fn rows(&self) -> usize {
        self.states.len() / self.width.words()
    }

    fn run(&self, ownership: &Ownership) -> Result<(Chain, PoolSize), Failure> {
        let (team, rows, words) = (self.team, self.rows(), self.width.words());
        Matrix::check_size(rows, 0)?;
        let expander = Expander::new(self.model, self.layout);
        let builder = |_| Mutex::new(Builder::new(expander.clone(), ownership.clone(), rows, team.size()));
        let builders: Vec<_> = (0..rayon::current_num_threads()).map(builder).collect();
        let own_builder =
            || builders[rayon::current_thread_index().unwrap_or(0)].lock().unwrap_or_else(PoisonError::into_inner);

        let mut holding = vec![0.0; rows];
        holding.par_chunks_mut(BLOCK).enumerate().try_for_each(|(block, holding)| {
            team.afford(0)?;
            let mut builder = own_builder();
            let mut batches = holding.chunks_mut(LANES).enumerate();
            batches.try_for_each(|(batch, holding)| self.add_own(&mut builder, block * BLOCK + batch * LANES, holding))
        })?;

        let mut exports = vec![Vec::new(); team.size()];
        for builder in &builders {
            let mut builder = builder.lock().unwrap_or_else(PoisonError::into_inner);
            exports.iter_mut().zip(&mut builder.exports).for_each(|(all, some)| all.extend(std::mem::take(some)));
        }
        exports.par_iter_mut().for_each(|rows| rows.sort());
        let (halo_states, imports) = self.swap_halos(&exports)?;
        Matrix::check_size(rows, halo_states.len() / words)?;
        halo_states.par_chunks(BLOCK * words).enumerate().try_for_each(|(block, states)| {
            team.afford(0)?;
            let mut builder = own_builder();
            let mut batches = states.chunks(LANES * words).enumerate();
            batches.try_for_each(|(batch, states)| {
                self.add_foreign(&mut builder, rows + block * BLOCK + batch * LANES, states)
            })
        })?;
        drop(halo_states);
        tracing::debug!("collected the transitions");

        let builders = builders.into_iter().map(|builder| builder.into_inner().unwrap_or_else(PoisonError::into_inner));
        self.finish(builders.collect(), holding, Halo::new(exports, &imports))
    }

    fn finish(&self, builders: Vec<Builder>, holding: Vec<f64>, halo: Halo) -> Result<(Chain, PoolSize), Failure> {
        let (team, rows) = (self.team, self.rows());
        let deadlocks = builders.iter().map(|builder| builder.deadlocks).sum();
        let mut loops: Vec<_> = builders.iter().flat_map(|builder| &builder.loops).copied().collect();
        loops.sort_unstable_by_key(|(row, _)| *row);
        let fan_out = builders.iter().map(|builder| builder.fan_out).max().unwrap_or(0);
        let matrix = Matrix::new(rows, builders.into_iter().map(|builder| builder.collector).collect(), halo)?
            .with_fan_out(fan_out);
        tracing::debug!(entries = matrix.entries(), diagonals = matrix.diagonals(), "built the matrix");
        let (initial, initial_weights) = self.initial_rows()?;
        let size = PoolSize {
            states: rows as u64,
            transitions: (matrix.entries() + loops.len()) as u64 + deadlocks,
            halo: matrix.halo().len() as u64,
            deadlocks,
            initial: initial.len() as u64,
        };
        let (reachable, span) = (Support::EVERYTHING, self.span()?);
        let mut chain = Chain { matrix, holding, loops, reachable, initial, initial_weights, span };
        if self.model.has_unreachable_states() {
            chain.find_reachable(team)?;
        }
        Ok((chain, size))
    }

    /// Adds the transitions from the batch of states that starts at row `first`, and fills in their holding times.
    fn add_own(&self, builder: &mut Builder, first: usize, holding: &mut [f64]) -> Result<(), Failure> {
        let Builder { expander, collector, hints, foreign, .. } = builder;
        let width = self.width;
        let transitions = expander.expand(&self.states[first * width.words()..][..holding.len() * width.words()])?;
        // For each lane: the rate out of it, and the number of its transitions.
        let (mut exits, mut loops) = ([[0.0; 2]; LANES], [0.0; LANES]);
        self.for_each_stretch(transitions, hints, |row, stretch| {
            let (lanes, rate) = (&transitions.sources[stretch.clone()], transitions.rates[stretch.start]);
            let source = first + usize::from(lanes[0]);
            match row {
                Some(row) if row == source => lanes.iter().for_each(|&lane| loops[usize::from(lane)] += rate),
                Some(row) => collector.push_diagonal(row, source as u32, lanes, rate),
                None => {
                    foreign.0.extend_from_slice(width.at(&transitions.targets, stretch.start));
                    foreign.1.push(lanes[0]);
                }
            }
            let rate = if row == Some(source) { 0.0 } else { rate };
            for &lane in lanes {
                let [exit_rate, count] = &mut exits[usize::from(lane)];
                (*exit_rate, *count) = (*exit_rate + rate, *count + 1.0);
            }
        });
        builder.deadlocks += transitions.deadlocks as u64;
        builder.loops.extend((first as u32..).zip(loops).filter(|(_, rate)| *rate > 0.0));
        builder.fan_out = exits.iter().fold(builder.fan_out, |most, [_, count]| most.max(*count as usize));
        for (lane, (holding, &[exit_rate, _])) in
            holding.iter_mut().zip(&exits).enumerate().filter(|(_, (_, exit))| exit[0] > 0.0)
        {
            *holding = 1.0 / exit_rate;
            if !(1e-200..=1e200).contains(&exit_rate) {
                let state = self.model.describe(&self.layout.unpack(width.at(self.states, first + lane)));
                let message = format!("the rates out of the state {state} add up to {exit_rate:e}");
                return Err(Diagnostic::new(message).note("that sum has to lie between 1e-200 and 1e200").into());
            }
        }
        builder.note_exports(first, self.team.rank())
    }

    /// Adds the transitions into this pool from a batch of the halo, which starts at column `first`.
    fn add_foreign(&self, builder: &mut Builder, first: usize, sources: &[u64]) -> Result<(), Failure> {
        let Builder { expander, collector, hints, .. } = builder;
        let transitions = expander.expand(sources)?;
        self.for_each_stretch(transitions, hints, |row, stretch| {
            let (lanes, rate) = (&transitions.sources[stretch.clone()], transitions.rates[stretch.start]);
            row.inspect(|&row| collector.push_diagonal(row, (first + usize::from(lanes[0])) as u32, lanes, rate));
        });
        Ok(())
    }

    /// Calls `visit` with each range of transitions that have one rate and lie on one diagonal of the matrix, and with
    /// the row of its first target. A transition out of the pool comes alone, and has no row.
    #[inline(always)]
    fn for_each_stretch(
        &self,
        transitions: &Transitions,
        hints: &mut [usize],
        mut visit: impl FnMut(Option<usize>, Range<usize>),
    ) {
        let (width, words, mut index) = (self.width, self.width.words(), 0);
        for run in &transitions.runs {
            let hint = &mut hints[run.kind as usize % HINTS];
            while index < run.end {
                let (start, lane, rate) = (index, transitions.sources[index], transitions.rates[index]);
                let row = states::find(width, self.states, width.at(&transitions.targets, start), hint);
                index += 1;
                if let Some(row) = row {
                    let below = &self.states[row * words..];
                    let targets = transitions.targets[index * words..run.end * words].chunks_exact(words);
                    let rest = targets.zip(transitions.sources[index..].iter().zip(&transitions.rates[index..]));
                    let goes_on = |&(target, (&next, &next_rate)): &(&[u64], (&u8, &f64))| {
                        let place = usize::from(next - lane) * words;
                        below.get(place..place + words).is_some_and(|state| state == target) && next_rate == rate
                    };
                    index += rest.take_while(goes_on).count();
                    *hint = row + usize::from(transitions.sources[index - 1] - lane) + 1;
                }
                visit(row, start..index);
            }
        }
    }

    /// The states of the halo, and how many came from each slave.
    fn swap_halos(&self, exports: &[Vec<u32>]) -> Result<(Vec<u64>, Vec<usize>), Halt> {
        let codec = Codec::new(self.layout);
        let states_of = |rows: &[u32]| {
            rows.iter().flat_map(|&row| self.width.at(self.states, row as usize)).copied().collect::<Vec<_>>()
        };
        let parcels = self.team.exchange(exports.iter().map(|rows| codec.encode(&states_of(rows))).collect())?;
        let counts = parcels.iter().map(|parcel| parcel.len() / codec.state_bytes()).collect();
        let mut states = Vec::new();
        parcels.into_iter().try_for_each(|parcel| codec.decode(parcel, &mut states))?;
        if self.states.is_empty() && !states.is_empty() {
            return Err(Halt::Garbled("a halo for an empty pool".into()));
        }
        Ok((states, counts))
    }

    /// This pool's initial states, with their probabilities if the model gives them or has only one such state.
    fn initial_rows(&self) -> Result<(Vec<u32>, Option<Vec<f64>>), Failure> {
        let (mut rows, mut hint) = (Vec::new(), 0);
        if let Some((states, weights)) = initial_distribution(self.model, self.layout)? {
            let mut own =
                |(state, weight)| Some((states::find(self.width, self.states, state, &mut hint)? as u32, weight));
            let (rows, weights) = states.chunks_exact(self.width.words()).zip(weights).filter_map(&mut own).unzip();
            return Ok((rows, Some(weights)));
        }
        initial_states::<Diagnostic>(self.model, self.layout, |batch| {
            let found = batch
                .chunks_exact(self.width.words())
                .filter_map(|state| states::find(self.width, self.states, state, &mut hint));
            rows.extend(found.map(|row| row as u32));
            Ok(())
        })?;
        let weights = (self.team.sum(rows.len() as f64)? == 1.0).then(|| vec![1.0; rows.len()]);
        Ok((rows, weights))
    }

    /// The sum of the ranges that the variables take, which is about the longest way through most chains.
    fn span(&self) -> Result<f64, Halt> {
        let mut extremes = vec![[f64::NEG_INFINITY; 2]; self.model.variables.len()];
        let sample = crate::cut::sample(self.states, self.width.words(), self.rows() / SPAN_SAMPLE);
        for state in sample.chunks_exact(self.width.words()) {
            for (extremes, value) in extremes.iter_mut().zip(self.layout.unpack(state)) {
                *extremes = [extremes[0].max(-f64::from(value)), extremes[1].max(f64::from(value))];
            }
        }
        let extremes = extremes.as_flattened_mut();
        self.team.reduce(Reduction::Max, extremes)?;
        // A variable may move in large steps.
        Ok(extremes.iter().sum::<f64>().min(self.team.sum(self.rows() as f64)?))
    }
}

impl<'a> Builder<'a> {
    fn new(expander: Expander, ownership: Ownership<'a>, rows: usize, slaves: usize) -> Self {
        Builder {
            expander,
            ownership,
            collector: Collector::new(rows),
            hints: vec![0; HINTS],
            foreign: (Vec::new(), Vec::new()),
            reaches: vec![[0; LANES / 64]; slaves],
            exports: vec![Vec::new(); slaves],
            loops: Vec::new(),
            fan_out: 0,
            deadlocks: 0,
        }
    }

    /// Turns the foreign targets of the batch at row `first` into the rows that each other slave needs.
    fn note_exports(&mut self, first: usize, rank: usize) -> Result<(), Failure> {
        if self.foreign.1.is_empty() {
            return Ok(());
        }
        let mut lanes = self.foreign.1.drain(..).map(usize::from);
        self.ownership.assign(&self.foreign.0, |owner, _| {
            let lane = lanes.next().unwrap_or(0);
            self.reaches[owner][lane / 64] |= 1 << (lane % 64);
        })?;
        self.foreign.0.clear();
        if self.reaches[rank] != [0; LANES / 64] {
            return Err(Failure::Internal("a successor is missing from the explored states".into()));
        }
        for (rows, words) in self.exports.iter_mut().zip(&mut self.reaches) {
            for (index, word) in words.iter_mut().enumerate() {
                while *word != 0 {
                    rows.push((first + 64 * index) as u32 + word.trailing_zeros());
                    *word &= *word - 1;
                }
            }
        }
        Ok(())
    }
}
