//! A job from its text to its report.

use std::time::Instant;

use sojourn_model::{Diagnostic, Inputs, Problem};
use tokio::runtime::Handle;

use crate::cluster::Cluster;
use crate::{Error, Event, Generation, Hosts, Observer, Options, PoolChoice, Solution, analysis, generation, vectors};

/// Builds the chain, and only reports its size.
pub fn generate(
    runtime: &Handle,
    hosts: Hosts,
    inputs: &Inputs,
    options: &Options,
    observer: &mut Observer,
) -> Result<Generation, Error> {
    let started = Instant::now();
    let problem = load(inputs, &hosts, options)?;
    let mut cluster = Cluster::connect(runtime, hosts, options.memory, observer)?;
    generation::run(&mut cluster, inputs, &problem, options, started)
}

pub fn solve(
    runtime: &Handle,
    hosts: Hosts,
    inputs: &Inputs,
    options: &Options,
    observer: &mut Observer,
) -> Result<Solution, Error> {
    let started = Instant::now();
    let problem = load(inputs, &hosts, options)?;
    analysis::check_supported(&problem)?;
    let mut cluster = Cluster::connect(runtime, hosts, options.memory, observer)?;
    let mut generation = generation::run(&mut cluster, inputs, &problem, options, started)?;

    let started = Instant::now();
    (cluster.observer)(Event::Solving);
    let placement = vectors::place(options.vectors, &cluster, generation.total(|pool| pool.states));
    let findings = analysis::run(&mut cluster, &problem, options, placement)?;
    generation::end_phase(&cluster, &mut generation.traffic, "solve");
    Ok(Solution {
        generation,
        answers: findings.answers,
        solver: findings.solver,
        iterations: findings.iterations,
        vectors: (!cluster.is_local() && findings.iterations > 0).then_some(placement),
        seconds: started.elapsed().as_secs_f64(),
    })
}

/// Mistakes show here, before any slave is busy.
fn load(inputs: &Inputs, hosts: &Hosts, options: &Options) -> Result<Problem, Error> {
    let problem = sojourn_languages::load(inputs)?;
    let slaves = match hosts {
        Hosts::Local(_) => 1,
        Hosts::Remote(hosts) => hosts.len(),
    };
    if options.pools == PoolChoice::Conditions && problem.pools.len() != slaves {
        let message =
            format!("the number of conditions in --pools is {}, and that of slaves {slaves}", problem.pools.len());
        return Err(Diagnostic::new(message)
            .note("give one condition for each slave in --hosts, with `;` between them")
            .into());
    }
    Ok(problem)
}
