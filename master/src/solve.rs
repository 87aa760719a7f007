//! The jobs `generate` and `solve`, from their text to their report.

use std::time::Instant;

use sojourn_model::{Inputs, Problem};
use sojourn_protocol::{Reply, Request};

use crate::cluster::Cluster;
use crate::job::Job;
use crate::{Assignment, Error, Event, Generation, Solution, analysis, cuts, generation, vectors};

/// Builds the chain, and only reports its size.
pub fn generate(assignment: Assignment) -> Result<Generation, Error> {
    assignment.load()?.run(assignment.watch(), |_, generation| Ok(generation))
}

/// Builds the chain, and measures how fast the slaves multiply by it.
pub fn time_kernels(assignment: Assignment) -> Result<Generation, Error> {
    assignment.load()?.run(assignment.watch(), |cluster, generation| {
        let expect = |reply| if let Reply::Timings(timings) = reply { Some(timings) } else { None };
        Ok(Generation { kernels: cluster.ask(&Request::TimeKernels, expect)?.pop(), ..generation })
    })
}

pub fn solve(assignment: Assignment) -> Result<Solution, Error> {
    solve_then(assignment, &|_, _, _| Ok(()))
}

/// Solves with each of `points` for the constants, which differ only in those that leave the chain as it is. They share
/// one generation, and the slaves go on from what they have solved.
pub fn solve_each(assignment: Assignment, points: &[Vec<(String, String)>]) -> Vec<Result<Solution, Error>> {
    let at = |point: &Vec<_>| Inputs { constants: point.clone(), ..assignment.inputs.clone() };
    let mut results = Vec::new();
    // A failure ends the slaves' job, and the next point starts another.
    while let Some(first) = points.get(results.len()) {
        let done = Assignment { inputs: &at(first), ..assignment }.load().and_then(|job| {
            job.run(assignment.watch(), |cluster, mut generation| {
                for inputs in points[results.len()..].iter().map(at) {
                    let problem = match sojourn_languages::load(&inputs) {
                        Ok(problem) => problem,
                        Err(fault) => {
                            results.push(Err(fault.into()));
                            continue;
                        }
                    };
                    cluster.order(&Request::Ask(inputs))?;
                    let shared = Generation { constants: problem.constants.clone(), ..generation.clone() };
                    results.push(Ok(answer(&job, &problem, cluster, shared)?));
                    (generation.seconds, generation.traffic) = Default::default();
                }
                Ok(())
            })
        });
        results.extend(done.err().map(Err));
    }
    results
}

/// More work for the slaves, once the answers are known.
type Sequel<'a> = dyn Fn(&Job, &mut Cluster, &mut Generation) -> Result<(), Error> + 'a;

pub(crate) fn solve_then(assignment: Assignment, sequel: &Sequel) -> Result<Solution, Error> {
    let job = assignment.load()?;
    cuts::run(job, |job| {
        job.run(assignment.watch(), |cluster, generation| {
            let mut solution = answer(job, &job.problem, cluster, generation)?;
            sequel(job, cluster, &mut solution.generation).map(|()| solution)
        })
    })
}

fn answer(job: &Job, problem: &Problem, cluster: &mut Cluster, mut generation: Generation) -> Result<Solution, Error> {
    let options = &job.options;
    let started = Instant::now();
    cluster.notify(Event::Solving);
    let placement = vectors::place(options.vectors, cluster, generation.total(|pool| pool.states));
    let findings = analysis::run(cluster, problem, options, placement, None)?;
    generation::end_phase(cluster, &mut generation.traffic, "solve");
    Ok(Solution {
        generation,
        answers: findings.answers,
        solver: findings.solver,
        iterations: findings.iterations,
        steps: findings.steps,
        vectors: (!cluster.is_local() && findings.iterations > 0).then_some(placement),
        seconds: started.elapsed().as_secs_f64(),
    })
}
