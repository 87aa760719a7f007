//! Writes small networks, and explores their chains.

use std::collections::HashSet;

use sojourn_model::{Diagnostic, Expander, Inputs, LANES, Layout, Problem, Purpose, initial_distribution};

use crate::job::{Job, assert_says};

pub fn inputs(text: &str) -> Inputs {
    Job::new("n.toml", text).0
}

pub fn for_passage(text: &str) -> Inputs {
    Inputs { purpose: Purpose::Passage(Default::default()), ..inputs(text) }
}

#[track_caller]
pub fn problem(inputs: &Inputs) -> Problem {
    Job(inputs.clone()).problem()
}

/// Loading or exploring fails with a message that has all of `expected`.
#[track_caller]
pub fn refused(inputs: &Inputs, expected: &[&str]) {
    assert_says(&Job(inputs.clone()).refusal(|problem| explore(&problem)), expected);
}

/// The values of the variables in each reachable state.
pub fn explore(problem: &Problem) -> Result<Vec<Vec<i32>>, Diagnostic> {
    let layout = Layout::declared(&problem.model.variables);
    let (mut expander, words) = (Expander::new(&problem.model, &layout), layout.words());
    let (mut pending, _) = initial_distribution(&problem.model, &layout)?.expect("there is one initial state");
    let mut seen = HashSet::from([pending.clone()]);
    while !pending.is_empty() {
        let batch = pending.split_off(pending.len().saturating_sub(LANES * words));
        let targets = expander.successors(&batch)?.chunks(words);
        pending.extend(targets.filter(|target| seen.insert(target.to_vec())).flatten());
    }
    Ok(seen.iter().map(|state| layout.unpack(state)).collect())
}

#[track_caller]
pub fn states(inputs: &Inputs) -> usize {
    explore(&problem(inputs)).unwrap_or_else(|fault| panic!("{fault:?}")).len()
}

/// Classes with these priorities arrive at the station `q`, which has these keys, and then leave.
pub fn one_station(priorities: &[i32], keys: &str) -> String {
    let class = |(index, priority)| {
        format!("[class.c{index}]\narrival = {{ station = \"q\", rate = 0.25 }}\npriority = {priority}\n")
    };
    let classes: String = priorities.iter().enumerate().map(class).collect();
    format!("{classes}[station.q]\n{keys}\n[[route]]\nfrom = \"q\"\nto = {{ exit = 1 }}\n")
}

/// The class `job`, with these keys, passes stations `s0`, `s1`, ... with those keys, and then goes to `end`.
pub fn row(class: &str, stations: &[&str], end: &str) -> String {
    let station = |(index, keys)| {
        let next = if index + 1 == stations.len() { end.into() } else { format!("s{}", index + 1) };
        format!("[station.s{index}]\n{keys}\n[[route]]\nfrom = \"s{index}\"\nto = {{ {next} = 1 }}\n")
    };
    format!("[class.job]\n{class}\n{}", stations.iter().enumerate().map(station).collect::<String>())
}

pub fn arriving(rate: f64) -> String {
    format!("arrival = {{ station = \"s0\", rate = {rate:?} }}")
}

pub fn circling(population: u32) -> String {
    format!("population = {population}\nstart = \"s0\"")
}

pub fn response_time(class: &str, from: &str, to: &str) -> String {
    format!("[response_time.{from}_to_{to}]\nclass = \"{class}\"\nfrom = \"{from}\"\nto = \"{to}\"\n")
}
