//! Numbers the states in lexicographic order, so that an export is the same on any pools.
//!
//! The slaves sort copies of their states between them, and each is left with one range of the numbers.

use std::ops::Range;

use rayon::prelude::*;
use sojourn_model::{Expander, LANES, Layout, Model};
use sojourn_numerics::{Halt, Team};
use sojourn_protocol::Failure;

use crate::assemble::Pool;
use crate::states;

/// The ranges are chosen from about this many states for each slave.
const SAMPLE_PER_SLAVE: usize = 64;

/// A thread takes this many states at a time.
const BLOCK: usize = 32 * LANES;

/// This slave's range. A state's place in it is its row.
pub struct Numbering {
    /// In the declared order.
    pub layout: Layout,
    /// The number of the first row.
    pub first: u64,
    /// What has travelled with the states: each has a value for each row.
    pub columns: Vec<Vec<f64>>,
    states: Vec<u64>,
    /// The first state of each range but the first.
    starts: Vec<Vec<u64>>,
    /// The targets in other ranges, sorted, and their numbers.
    foreign: (Vec<u64>, Vec<u64>),
}

impl Numbering {
    /// Each of `columns` has a value for each row of the pool.
    pub fn new(team: &dyn Team, model: &Model, pool: &Pool, columns: Vec<Vec<f64>>) -> Result<Self, Halt> {
        let layout = Layout::declared(&model.variables);
        let (words, width) = (layout.words(), layout.words() + columns.len());
        team.afford((3 * pool.rows() * width * size_of::<u64>()) as u64)?;
        // A record is a state and then its values, so records sort as their states do.
        let mut records = vec![0; pool.rows() * width];
        records.par_chunks_mut(width).enumerate().for_each(|(row, record)| {
            layout.pack(&pool.values_at(row), record);
            record[words..].iter_mut().zip(&columns).for_each(|(word, column)| *word = column[row].to_bits());
        });
        drop(columns);
        let mut starts = Vec::new();
        if team.size() > 1 {
            starts = choose_starts(team, &records, width, words)?;
            let parcels = by_range(&starts, team.size(), records, width, words);
            records = team.exchange(parcels)?.concat();
        }
        states::sort(&mut records, width);
        let records = || records.chunks_exact(width);
        Ok(Numbering {
            first: team.counts(records().len())?[..team.rank()].iter().sum(),
            columns: (words..width).map(|at| records().map(|record| f64::from_bits(record[at])).collect()).collect(),
            states: records().flat_map(|record| &record[..words]).copied().collect(),
            layout,
            starts,
            foreign: Default::default(),
        })
    }

    /// Asks the other slaves for the numbers of their states that this range has transitions into.
    pub fn learn_targets(&mut self, team: &dyn Team, model: &Model) -> Result<(), Failure> {
        if team.size() == 1 {
            return Ok(());
        }
        let words = self.layout.words();
        let leaving = |expander: &mut Expander, block: &[u64]| -> Result<Vec<u64>, Failure> {
            team.afford(0)?;
            let mut found = Vec::new();
            for batch in block.chunks(LANES * words) {
                let targets = expander.successors(batch)?.chunks_exact(words);
                found.extend(targets.filter(|target| range_of(&self.starts, target) != team.rank()).flatten());
            }
            Ok(distinct(found, words))
        };
        let blocks = self.states.par_chunks(BLOCK * words).map_with(Expander::new(model, &self.layout), leaving);
        let targets = distinct(blocks.collect::<Result<Vec<_>, _>>()?.concat(), words);
        let questions = team.exchange(by_range(&self.starts, team.size(), targets.clone(), words, words))?;
        let answer = |asked: Vec<u64>| {
            let mut hint = 0;
            asked.chunks_exact(words).map(|state| self.number_of(state, &mut hint)).collect()
        };
        let numbers = team.exchange(questions.into_iter().map(answer).collect::<Result<_, _>>()?)?.concat();
        self.foreign = (targets, numbers);
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.states.len() / self.layout.words()
    }

    pub fn states(&self, rows: Range<usize>) -> &[u64] {
        &self.states[rows.start * self.layout.words()..rows.end * self.layout.words()]
    }

    /// Of a state of this range, or the target of one. The search starts at the row `hint`.
    pub fn number_of(&self, state: &[u64], hint: &mut usize) -> Result<u64, Failure> {
        let own = states::find(state.len(), &self.states, state, hint).map(|row| self.first + row as u64);
        own.or_else(|| self.foreign.1.get(states::find(state.len(), &self.foreign.0, state, &mut 0)?).copied())
            .ok_or_else(|| Failure::Internal("a successor is missing from the numbered states".into()))
    }
}

/// The same on every slave.
fn choose_starts(team: &dyn Team, records: &[u64], width: usize, words: usize) -> Result<Vec<Vec<u64>>, Halt> {
    let total = team.sum((records.len() / width) as f64)? as usize;
    let picked = records.chunks_exact(width).step_by((total / (SAMPLE_PER_SLAVE * team.size())).max(1));
    let own: Vec<u64> = picked.flat_map(|record| &record[..words]).copied().collect();
    let sample = distinct(team.exchange(vec![own; team.size()])?.concat(), words);
    let start = |rank: usize| sample.chunks_exact(words).nth(sample.len() / words * rank / team.size());
    Ok((1..team.size()).filter_map(start).map(<[u64]>::to_vec).collect())
}

fn range_of(starts: &[Vec<u64>], state: &[u64]) -> usize {
    starts.partition_point(|start| start[..] <= *state)
}

/// The records for each slave, in their order.
fn by_range(starts: &[Vec<u64>], slaves: usize, records: Vec<u64>, width: usize, words: usize) -> Vec<Vec<u64>> {
    let mut parcels = vec![Vec::new(); slaves];
    records.chunks_exact(width).for_each(|record| parcels[range_of(starts, &record[..words])].extend(record));
    parcels
}

/// Sorted, and once each.
fn distinct(mut states: Vec<u64>, words: usize) -> Vec<u64> {
    states::sort(&mut states, words);
    let mut previous = None;
    states.chunks_exact(words).filter(|&state| previous.replace(state) != Some(state)).flatten().copied().collect()
}
