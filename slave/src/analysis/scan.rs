//! Evaluates expressions in every state of a pool, on all threads. Their values are not kept: computing them again
//! takes less time than reading them from memory.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;
use sojourn_model::{Diagnostic, Evaluator, Expr, LANES, Model};

use crate::assemble::Pool;

const BLOCK: usize = 128 * LANES;

pub enum Operand {
    /// An expression over the state's variables alone.
    Plain(Expr),
    /// A value for each row.
    Stored(Vec<f64>),
}

enum Source {
    Compiled(usize),
    Stored(Vec<f64>),
}

pub struct Scan<'a> {
    pool: &'a Pool,
    evaluator: Evaluator,
    sources: Vec<Source>,
}

pub struct Batch<'a> {
    pub rows: Range<usize>,
    evaluator: &'a Evaluator,
    sources: &'a [Source],
}

impl Batch<'_> {
    pub fn values(&self, operand: usize) -> &[f64] {
        match &self.sources[operand] {
            Source::Compiled(index) => &self.evaluator.values(*index)[..self.rows.len()],
            Source::Stored(values) => &values[self.rows.clone()],
        }
    }
}

impl<'a> Scan<'a> {
    pub fn new(model: &Model, pool: &'a Pool, operands: Vec<Operand>) -> Self {
        let mut exprs = Vec::new();
        let source = |operand| match operand {
            Operand::Stored(values) => Source::Stored(values),
            Operand::Plain(expr) => {
                exprs.push(expr);
                Source::Compiled(exprs.len() - 1)
            }
        };
        let sources = operands.into_iter().map(source).collect();
        Scan { pool, evaluator: Evaluator::new(model, &pool.layout, &exprs), sources }
    }

    /// Folds the batches of each block of rows into an accumulator, and returns those in the order of the rows.
    pub fn fold<A: Send>(
        &self,
        start: impl Fn() -> A + Sync,
        add: impl Fn(&mut A, &Batch) + Sync,
    ) -> Result<Vec<A>, Diagnostic> {
        let (rows, words) = (self.pool.rows(), self.pool.layout.words());
        let of_block = |evaluator: &mut Evaluator, block: usize| {
            let mut accumulator = start();
            for first in (block * BLOCK..rows.min((block + 1) * BLOCK)).step_by(LANES) {
                let rows = first..rows.min(first + LANES);
                evaluator.run(&self.pool.states[rows.start * words..rows.end * words])?;
                add(&mut accumulator, &Batch { rows, evaluator, sources: &self.sources });
            }
            Ok(accumulator)
        };
        (0..rows.div_ceil(BLOCK)).into_par_iter().map_with(self.evaluator.clone(), of_block).collect()
    }

    /// An operand's value in each row, after `convert`.
    pub fn values<T: Send + Default + Clone>(
        &self,
        operand: usize,
        convert: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<T>, Diagnostic> {
        let mut values = vec![T::default(); self.pool.rows()];
        let blocks: Vec<_> = values.chunks_mut(BLOCK).map(Mutex::new).collect();
        let store = |(): &mut (), batch: &Batch| {
            let mut block = blocks[batch.rows.start / BLOCK].lock().unwrap_or_else(PoisonError::into_inner);
            let places = block[batch.rows.start % BLOCK..].iter_mut();
            places.zip(batch.values(operand)).for_each(|(place, &value)| *place = convert(value));
        };
        self.fold(|| (), store)?;
        drop(blocks);
        Ok(values)
    }
}

impl Operand {
    pub fn into_values(self, model: &Model, pool: &Pool) -> Result<Vec<f64>, Diagnostic> {
        Scan::new(model, pool, vec![self]).values(0, |value| value)
    }
}
