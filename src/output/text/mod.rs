//! Tables for people.

mod passage;
mod sheet;
mod simulation;
mod stations;

use sojourn_master::{Answer, AnswerValue, Exchange, Generation, Solution};
use sojourn_model::Value;
use sojourn_numerics::Solver;
use sojourn_protocol::{LinkError, PoolSize, Status, VERSION};

use super::quantity::{self, count, counted};
use super::table::Align::{Left, Right};
use super::table::Table;
use super::{Seconds, network, outcome};
use crate::arguments::vectors_name;

pub use passage::{moment_name, passages, quantile_name};
pub use sheet::{course, sweep};
pub use simulation::simulation;

pub fn solution(solution: &Solution, precision: f64, seconds: Seconds) -> String {
    let generation = &solution.generation;
    let mut facts = sizes(generation);
    add_pools(&mut facts, generation);
    add_solver(&mut facts, solution.solver, solution.iterations);
    if solution.steps > 0 {
        facts.row(["uniformization", &counted(solution.steps, "step")]);
    }
    if let Some(vectors) = solution.vectors {
        facts.row(["vectors", &format!("on the {}", vectors_name(vectors))]);
    }
    add_time(&mut facts, seconds, solution.seconds);
    add_traffic(&mut facts, generation);
    let results = stations::stations(&generation.stations, &solution.answers, precision, false)
        .unwrap_or_else(|| answers(&solution.answers, precision));
    let bottleneck = stations::bottleneck(network::bottleneck(solution));
    format!("{results}{bottleneck}\n{}", facts.render())
}

pub fn generation(generation: &Generation, owners: &[String], seconds: Seconds) -> String {
    let mut pools = Table::new([Left, Right, Right, Right, Right]);
    pools.row(["pool", "states", "transitions", "halo", "deadlocks"]);
    for (owner, pool) in owners.iter().zip(&generation.pools) {
        let PoolSize { states, transitions, halo, deadlocks, .. } = *pool;
        pools.row([owner, &count(states), &count(transitions), &count(halo), &count(deadlocks)]);
    }
    let mut facts = sizes(generation);
    if generation.pools.len() > 1 {
        facts.row(["order", &generation.order.as_ref().map_or("as declared".into(), |order| order.join(", "))]);
    }
    facts.row(["time", &quantity::seconds(seconds.generate)]);
    if let Some(kernels) = generation.kernels {
        let entries = generation.total(|pool| pool.transitions) as f64;
        for (name, seconds) in [("product", kernels.product_seconds), ("sweep", kernels.sweep_seconds)] {
            facts.row([name, &format!("{:.2} ns a transition", 1e9 * seconds / entries)]);
        }
        facts.row(["triad", &format!("{:.1} GB/s", kernels.triad_bytes_per_second / 1e9)]);
    }
    add_traffic(&mut facts, generation);
    format!("{}\n{}", pools.render(), facts.render())
}

pub fn statuses(hosts: &[String], statuses: &[Result<Status, LinkError>]) -> String {
    let mut table = Table::new([Left, Left, Right, Right, Left]);
    table.row(["slave", "version", "cores", "memory", "job"]);
    for (host, status) in hosts.iter().zip(statuses) {
        match status {
            Ok(status) => {
                let [used, limit] = [status.memory_used, status.memory_limit].map(quantity::bytes);
                let job = status.job.as_deref().unwrap_or("idle");
                table.row([host, VERSION, &status.threads.to_string(), &format!("{used} of {limit}"), job]);
            }
            Err(LinkError::Version { theirs, .. }) => table.row([host, theirs, "-", "-", "-"]),
            Err(_) => table.row([host, "unreachable", "-", "-", "-"]),
        }
    }
    table.render()
}

fn answers(answers: &[Answer], precision: f64) -> String {
    let digits = |number, error| quantity::rounded(number, quantity::precision_that_holds(number, error, precision));
    let mut table = Table::left(3);
    table.row([
        "result",
        "value",
        if answers.iter().any(|answer| answer.certified) { "proven error" } else { "error" },
    ]);
    for Answer { name, value, error, .. } in answers {
        let (number, error) = (|number| digits(number, *error), quantity::error(*error));
        match value {
            AnswerValue::Number(value) => table.row([name, &number(*value), &error]),
            AnswerValue::Integer(value) => table.row([name, &value.to_string(), ""]),
            AnswerValue::Bool(value) => table.row([name, &value.to_string(), ""]),
            AnswerValue::Range { min, max } => {
                table.row([name, &format!("{} to {}", number(*min), number(*max)), &error]);
            }
            AnswerValue::Distribution(ty, buckets) => {
                table.row([name, "", ""]);
                for bucket in buckets {
                    let outcome = format!("  = {}", outcome(*ty, bucket.value));
                    table.row([&outcome, &digits(bucket.probability, bucket.error), &quantity::error(bucket.error)]);
                }
            }
            AnswerValue::Undecided(_) => table.row([name, "undecided", ""]),
        }
    }
    table.render()
}

/// The start of the table about a run.
fn facts(constants: &[(String, Value)]) -> Table {
    let mut facts = Table::left(2);
    if !constants.is_empty() {
        facts.row(["constants", &quantity::settings(constants)]);
    }
    facts
}

fn sizes(generation: &Generation) -> Table {
    let mut facts = facts(&generation.constants);
    facts.row(["states", &count(generation.total(|pool| pool.states))]);
    facts.row(["transitions", &count(generation.total(|pool| pool.transitions))]);
    let deadlocks = generation.total(|pool| pool.deadlocks);
    if deadlocks > 0 {
        facts.row(["deadlocks", &count(deadlocks)]);
    }
    if !generation.cuts.is_empty() {
        let cuts = generation.cuts.iter().map(|(queue, length)| format!("{queue} at {}", count(u64::from(*length))));
        facts.row(["queues cut", &cuts.collect::<Vec<_>>().join(", ")]);
    }
    facts
}

fn add_time(facts: &mut Table, seconds: Seconds, solving: f64) {
    let [generate, solve, total] = [seconds.generate, solving, seconds.total].map(quantity::seconds);
    facts.row(["time", &format!("{total} (generate {generate}, solve {solve})")]);
}

fn add_pools(facts: &mut Table, generation: &Generation) {
    if generation.pools.len() > 1 {
        let states = || generation.pools.iter().map(|pool| pool.states);
        let (least, most) = (count(states().min().unwrap_or(0)), count(states().max().unwrap_or(0)));
        facts.row(["pools", &format!("{}, of {least} to {most} states", generation.pools.len())]);
    }
}

fn add_solver(facts: &mut Table, solver: Option<Solver>, iterations: u64) {
    match (solver, iterations) {
        (None, _) => {}
        (Some(solver), 0) => facts.row(["solver", solver.name()]),
        (Some(solver), _) => facts.row(["solver", &format!("{}, {}", solver.name(), counted(iterations, "iteration"))]),
    }
}

fn add_traffic(facts: &mut Table, generation: &Generation) {
    if generation.traffic.is_empty() {
        return;
    }
    let phases = generation.traffic.iter().map(|sent| format!("{} {}", sent.phase, quantity::bytes(sent.bytes)));
    facts.row(["sent", &phases.collect::<Vec<_>>().join(", ")]);
    if generation.exchange == Exchange::Relay {
        facts.row(["exchange", "relayed through the master"]);
    }
}
