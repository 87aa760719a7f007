//! `generate` and `solve` with `--export`.

use std::sync::atomic::{AtomicBool, Ordering};

use sojourn_model::{Initial, Problem};
use sojourn_protocol::export::{ExportReply, ExportRequest, Part};
use sojourn_protocol::{Reply, Request};

use super::Spool;
use super::headers::{self, Tally};
use crate::cluster::{Cluster, Watch};
use crate::solve::solve_then;
use crate::{Assignment, Error, Event, Generation, Options, Solution, Vectors, generation, vectors};

/// The largest chain that is written as a graph. Laying out more takes minutes, and nobody can read the result.
const MAX_GRAPH_STATES: u64 = 1_000;

/// Like [`crate::generate`], and fills the `spools` with parts of the chain.
pub fn generate(assignment: Assignment, spools: &[Spool]) -> Result<Generation, Error> {
    if spools.is_empty() {
        return crate::generate(assignment);
    }
    let job = assignment.load()?;
    let most = if spools.iter().any(|spool| spool.part == Part::Graph) { MAX_GRAPH_STATES } else { u64::MAX };
    let is_too_large = AtomicBool::new(false);
    let notify = |event| {
        if let Event::Exploring(states) | Event::Assembling(states) = event {
            is_too_large.fetch_or(states > most, Ordering::Relaxed);
        }
        (assignment.observer)(event);
    };
    let written = job.run(Watch { notify: &notify, cancelled: Some(&is_too_large) }, |cluster, mut generation| {
        fill(cluster, &job.problem, &mut generation, ExportRequest::Chain, spools)?;
        Ok(generation)
    });
    if is_too_large.load(Ordering::Relaxed) {
        let message =
            format!("the chain has more than {most} states, which is the limit for a graph: export a .tra or .mtx");
        return Err(Error::Usage(message));
    }
    let generation = written?;
    lost_starts(&job.problem, &generation, spools).into_iter().for_each(|warning| notify(Event::Warning(warning)));
    Ok(generation)
}

/// Like [`crate::solve`], and fills the `spools` with the long-run distribution.
pub fn solve(assignment: Assignment, spools: &[Spool]) -> Result<Solution, Error> {
    let solution = solve_then(assignment, &|job, cluster, generation| {
        if spools.is_empty() {
            return Ok(());
        }
        let Options { precision, settings, vectors, .. } = job.options;
        let vectors_on_master =
            vectors::place(vectors, cluster, generation.total(|pool| pool.states)) == Vectors::Master;
        let request = ExportRequest::Distribution { precision, settings, vectors_on_master };
        fill(cluster, &job.problem, generation, request, spools)
    })?;
    if !spools.is_empty() && !solution.generation.cuts.is_empty() {
        let warning = "the exported probabilities are those of the chain with its unlimited queues cut short";
        (assignment.observer)(Event::Warning(warning.into()));
    }
    Ok(solution)
}

/// `start` has the slaves number the states.
fn fill(
    cluster: &mut Cluster,
    problem: &Problem,
    generation: &mut Generation,
    start: ExportRequest,
    spools: &[Spool],
) -> Result<(), Error> {
    let initial = cluster.ask(&Request::Export(start), |reply| match reply {
        Reply::Export(ExportReply::Numbered { initial }) => Some(initial),
        _ => None,
    })?;
    let initial = initial.into_iter().flatten().next().filter(|_| generation.total(|pool| pool.initial) == 1);
    let mut bytes = 0;
    for spool in spools {
        spool.clear()?;
        let mut tally = Tally { states: generation.total(|pool| pool.states), lines: 0, initial };
        let mut rank = 0;
        while rank < cluster.size() {
            let request = Request::Export(ExportRequest::Lines { part: spool.part, rank });
            let mut replies = cluster.ask(&request, |reply| match reply {
                Reply::Export(ExportReply::Lines { text, last }) => Some((text, last)),
                _ => None,
            })?;
            let (text, last) = replies.swap_remove(rank);
            spool.append(&text)?;
            tally.lines += text.bytes().filter(|&byte| byte == b'\n').count() as u64;
            bytes += text.len() as u64;
            cluster.notify(Event::Exporting(bytes));
            rank += usize::from(last);
        }
        spool.append(headers::footer(spool.part))?;
        spool.close(headers::header(spool.part, problem, tally));
    }
    generation::end_phase(cluster, &mut generation.traffic, "export");
    Ok(())
}

/// What the files cannot say about where the chain starts.
fn lost_starts(problem: &Problem, generation: &Generation, spools: &[Spool]) -> Option<String> {
    let count = Some(generation.total(|pool| pool.initial)).filter(|&count| count > 1)?;
    let lost = match (spools.first()?.part, &problem.model.initial) {
        (Part::Matrix, _) => "a Matrix Market file does not name them",
        (Part::Transitions, Initial::State(_)) => "the files name them without their probabilities",
        _ => return None,
    };
    Some(format!("the chain has {count} initial states, and {lost}"))
}
