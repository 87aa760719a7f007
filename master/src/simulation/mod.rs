//! Long-run measures and passage times from random trajectories, without the state space.
//!
//! Work is cut into tasks that do not depend on the number of threads. Each task has its own random stream, and
//! results are added up in the order of the tasks, so a seed fixes every bit.

mod budget;
mod long_run;
mod passage;
mod probes;
mod report;
mod statistics;
#[cfg(test)]
mod tests;
mod walker;

use std::time::Instant;

use sojourn_model::Inputs;

use self::budget::Budget;
pub use self::report::{Confidence, Measured, MeasuredValue, SampledPassage, Simulation};
use self::walker::Chain;
use crate::{Error, Observer};

#[derive(Clone, Debug)]
pub struct SimulationOptions {
    pub seed: u64,
    /// The chance that an interval holds the true value; between 0 and 1.
    pub confidence: f64,
    /// The half-width of the intervals to stop at, relative to their values.
    pub precision: f64,
    /// For all measures and passages together.
    pub max_jumps: u64,
    /// With none, those in the model's file, or round times that show the whole curve.
    pub times: Option<Vec<f64>>,
    pub moments: Option<usize>,
    pub quantiles: Option<Vec<f64>>,
}

impl Default for SimulationOptions {
    fn default() -> Self {
        Self {
            seed: 1,
            confidence: 0.95,
            precision: 0.01,
            max_jumps: 2_000_000_000,
            times: None,
            moments: None,
            quantiles: None,
        }
    }
}

/// Runs on rayon's ambient pool, whose threads need [`sojourn_model::STACK_BYTES`] of stack.
pub fn simulate(inputs: &Inputs, options: &SimulationOptions, observer: &Observer) -> Result<Simulation, Error> {
    let started = Instant::now();
    if !(0.0 < options.confidence && options.confidence < 1.0) {
        return Err(Error::Usage("--confidence must be above 0 and below 1".into()));
    }
    let problem = sojourn_languages::load(inputs)?;
    let chain = Chain::new(&problem)?;
    let parts = usize::from(!problem.queries.is_empty()) + problem.passages.len();
    let mut budget = Budget::new(options, parts, observer);

    let mut results = Vec::new();
    if !problem.queries.is_empty() {
        budget.start_part();
        results = long_run::measure(&problem, &chain, options, &mut budget)?;
    }
    let mut passages = Vec::new();
    for passage in &problem.passages {
        budget.start_part();
        passages.push(passage::sample(passage, &chain, options, &mut budget)?);
    }
    let (constants, seconds) = (problem.constants.clone(), started.elapsed().as_secs_f64());
    let (stations, bottleneck_candidates) = (problem.stations.clone(), problem.bottleneck_candidates.clone());
    Ok(Simulation { constants, stations, bottleneck_candidates, results, passages, jumps: budget.total(), seconds })
}
