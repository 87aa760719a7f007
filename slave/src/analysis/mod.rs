//! Answers the master's questions about a built chain.

mod columns;
mod distribution;
mod export;
mod means;
mod passage;
mod questions;
mod scan;

use std::cell::Cell;
use std::convert::Infallible;

use columns::{Column, Columns};
use questions::Horizon;
use sojourn_model::{ChainKind, Diagnostic, Problem};
use sojourn_numerics::{Halt, LongRun, Transient};
use sojourn_protocol::export::ExportRequest;
use sojourn_protocol::{Failure, Reply, Request, Subject};

use crate::assemble::Pool;
use crate::post::{Post, out_of_turn};
use crate::vectors::Placement;

fn made_once<T>(slot: &mut Option<T>, make: impl FnOnce() -> Result<T, Halt>) -> Result<&mut T, Halt> {
    let made = slot.take().map_or_else(make, Ok)?;
    Ok(slot.insert(made))
}

pub fn serve(post: &Post, problem: &Problem, pool: &Pool) -> Result<Infallible, Failure> {
    let placement = Placement { post, on_master: Cell::new(false) };
    let mut columns = Columns::new(post, problem, pool);
    let (mut solver, mut transient, mut prepared) = (None, None, None);
    let mut exporter = export::Exporter::new(post, problem, pool);
    loop {
        let reply = match post.request()? {
            Request::Means(request) => {
                placement.on_master.set(request.vectors_on_master);
                let horizon = match request.time {
                    None => Horizon::LongRun(made_once(&mut solver, || {
                        LongRun::new(post, &placement, &pool.chain, request.settings)
                    })?),
                    Some(_) if pool.chain.initial_weights.is_none() => {
                        let message = "measures at a time depend on the initial state, and the model has several";
                        return Err(Diagnostic::new(message).note("give the model a single initial state").into());
                    }
                    Some(time) => {
                        let discrete = problem.model.kind == ChainKind::Discrete;
                        Horizon::At(made_once(&mut transient, || Transient::new(post, &pool.chain, discrete))?, time)
                    }
                };
                questions::answer(horizon, &mut columns, &request)?
            }
            Request::Summarise(subject) => Reply::Summary(columns.summarise(subject)?),
            Request::Define { operator, value } => {
                columns.define(Subject::Operator(operator), Column::Uniform(value));
                Reply::Done
            }
            Request::Prepare(preparation) => {
                placement.on_master.set(preparation.vectors_on_master);
                drop(prepared.take());
                let (new, work) = passage::prepare(post, &placement, problem, pool, preparation)?;
                Reply::Outline(prepared.insert(new).passage.outline, work)
            }
            Request::Starts => {
                let starts = prepared.as_ref().ok_or_else(out_of_turn)?.passage.starts();
                Reply::Starts(starts.map(|(row, weight)| (pool.values_at(row), weight)).collect())
            }
            Request::Passage(request) => {
                prepared.as_mut().ok_or_else(out_of_turn)?.answer(post, &placement, &request)?
            }
            Request::Export(ExportRequest::Distribution { precision, settings, vectors_on_master }) => {
                placement.on_master.set(vectors_on_master);
                let solver = made_once(&mut solver, || LongRun::new(post, &placement, &pool.chain, settings))?;
                Reply::Export(exporter.solve(solver, precision)?)
            }
            Request::Export(request) => Reply::Export(exporter.answer(request)?),
            _ => return Err(out_of_turn().into()),
        };
        post.reply(reply)?;
    }
}
