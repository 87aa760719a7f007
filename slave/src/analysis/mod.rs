//! Answers the master's questions about a built chain.

mod columns;
mod distribution;
mod export;
mod means;
mod passage;
mod paths;
mod questions;
mod scan;
mod solvers;

use std::cell::Cell;
use std::convert::Infallible;

use columns::{Column, Columns};
use sojourn_model::{Inputs, Problem};
use sojourn_numerics::Halt;
use sojourn_protocol::export::ExportRequest;
use sojourn_protocol::{Failure, Reply, Request, Subject};
use solvers::Solvers;

use crate::assemble::Pool;
use crate::post::{Post, out_of_turn};
use crate::vectors::Placement;

fn made_once<T>(slot: &mut Option<T>, make: impl FnOnce() -> Result<T, Halt>) -> Result<&mut T, Halt> {
    let made = slot.take().map_or_else(make, Ok)?;
    Ok(slot.insert(made))
}

pub fn serve(post: &Post, problem: &Problem, pool: &Pool) -> Result<Infallible, Failure> {
    let placement = Placement { post, on_master: Cell::new(false) };
    let mut solvers = Solvers::new(post, &placement, &pool.chain, problem.model.kind);
    let mut inputs = serve_problem(&placement, problem, pool, &mut solvers)?;
    loop {
        let mut next = sojourn_languages::load(&inputs)?;
        let ranges: Vec<_> = problem.model.variables.iter().map(|variable| (variable.low, variable.high)).collect();
        next.model = next.model.narrowed(&ranges).ok_or_else(|| Halt::Garbled("questions on another model".into()))?;
        solvers.tidy();
        post.reply(Reply::Done)?;
        inputs = serve_problem(&placement, &next, pool, &mut solvers)?;
    }
}

/// Goes on until the master has other questions about the same chain, and returns those.
fn serve_problem(
    placement: &Placement,
    problem: &Problem,
    pool: &Pool,
    solvers: &mut Solvers,
) -> Result<Inputs, Failure> {
    let (post, mut prepared) = (placement.post, None);
    let mut columns = Columns::new(post, problem, pool);
    let mut exporter = export::Exporter::new(post, problem, pool);
    loop {
        let reply = match post.request()? {
            Request::Ask(inputs) => return Ok(inputs),
            Request::Means(request) => {
                placement.on_master.set(request.vectors_on_master);
                solvers.answer(&mut columns, &request)?
            }
            Request::Summarise(subject) => Reply::Summary(columns.summarise(subject)?),
            Request::Define { operator, value } => {
                columns.define(Subject::Operator(operator), Column::Uniform(value));
                Reply::Done
            }
            Request::Prepare(preparation) => {
                placement.on_master.set(preparation.vectors_on_master);
                drop(prepared.take());
                let (new, work) = passage::prepare(post, placement, problem, pool, preparation)?;
                Reply::Outline(prepared.insert(new).passage.outline, work)
            }
            Request::Starts => {
                let starts = prepared.as_ref().ok_or_else(out_of_turn)?.passage.starts();
                Reply::Starts(starts.map(|(row, weight)| (pool.values_at(row), weight)).collect())
            }
            Request::Passage(request) => {
                prepared.as_mut().ok_or_else(out_of_turn)?.answer(post, placement, &request)?
            }
            Request::Export(ExportRequest::Distribution { precision, settings, vectors_on_master }) => {
                placement.on_master.set(vectors_on_master);
                Reply::Export(exporter.solve(solvers.long_run(settings)?, precision)?)
            }
            Request::TimeKernels => Reply::Timings(pool.chain.matrix.time_kernels(post, &pool.chain.holding)?),
            Request::Export(request) => Reply::Export(exporter.answer(request)?),
            _ => return Err(out_of_turn().into()),
        };
        post.reply(reply)?;
    }
}
