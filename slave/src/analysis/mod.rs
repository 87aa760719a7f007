//! Answers the master's questions about a built chain.

mod columns;
mod distribution;
mod long_run;
mod means;
mod passage;
mod scan;

use std::cell::Cell;
use std::convert::Infallible;

use columns::{Column, Columns};
use sojourn_model::Problem;
use sojourn_numerics::LongRun;
use sojourn_protocol::{Failure, Reply, Request, Subject};

use crate::assemble::Pool;
use crate::post::{Post, out_of_turn};
use crate::vectors::Placement;

pub fn serve(post: &Post, problem: &Problem, pool: &Pool) -> Result<Infallible, Failure> {
    let placement = Placement { post, on_master: Cell::new(false) };
    let mut columns = Columns::new(post, problem, pool);
    let (mut solver, mut prepared) = (None, None);
    loop {
        let reply = match post.request()? {
            Request::LongRun(request) => {
                placement.on_master.set(request.vectors_on_master);
                let solver = match &mut solver {
                    Some(solver) => solver,
                    None => solver.insert(LongRun::new(post, &placement, &pool.chain, request.settings)?),
                };
                long_run::answer(solver, &mut columns, &request)?
            }
            Request::Summarise(subject) => Reply::Summary(columns.summarise(subject)?),
            Request::Define { operator, value } => {
                columns.define(Subject::Operator(operator), Column::Uniform(value));
                Reply::Done
            }
            Request::Prepare { passage, precision, settings, vectors_on_master } => {
                placement.on_master.set(vectors_on_master);
                drop(prepared.take());
                let (new, work) = passage::prepare(post, &placement, problem, pool, passage, precision, settings)?;
                Reply::Outline(prepared.insert(new).passage.outline, work)
            }
            Request::Passage(request) => {
                prepared.as_mut().ok_or_else(out_of_turn)?.answer(post, &placement, &request)?
            }
            _ => return Err(out_of_turn().into()),
        };
        post.reply(reply)?;
    }
}
