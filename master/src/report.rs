//! What a job tells its user, on the way and at the end.

use serde::{Deserialize, Serialize};
use sojourn_model::{Problem, Type, Value};
use sojourn_numerics::{Solver, Timings};
use sojourn_protocol::{Bucket, PoolSize};

use crate::{Exchange, Vectors};

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    /// The states found so far.
    Exploring(u64),
    /// All of them are found, and the matrix is being built.
    Assembling(u64),
    /// The matrix is ready.
    Solving,
    Iteration {
        products: u64,
        residual: f64,
    },
    /// The steps of uniformization so far.
    Stepping(u64),
    /// The values of a transform that have been solved for, and that are known to be needed.
    Transforms {
        done: u64,
        total: u64,
    },
    /// The jumps simulated so far.
    Simulating(u64),
    /// Something that the user should know, and need not mend.
    Note(String),
    /// The bytes of an export so far.
    Exporting(u64),
    Warning(String),
}

pub type Observer<'a> = dyn Fn(Event) + Sync + 'a;

/// The bytes that master and slaves sent in one phase. A relayed byte counts twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Traffic {
    /// `explore`, `cut`, `assemble` or `solve`.
    pub phase: &'static str,
    pub bytes: u64,
}

#[derive(Clone, Debug)]
pub struct Generation {
    /// The constants that the user set.
    pub constants: Vec<(String, Value)>,
    /// The slaves that held the chain: those of the hosts that were not lost. Empty for a job in one process.
    pub owners: Vec<String>,
    /// In the order of the owners.
    pub pools: Vec<PoolSize>,
    /// The variables from the most significant on, if the pools are ranges of an order other than the declared one.
    pub order: Option<Vec<String>>,
    /// `Relay` if any traffic between slaves went through the master.
    pub exchange: Exchange,
    /// Empty for a job in one process.
    pub traffic: Vec<Traffic>,
    /// The unlimited queues of a network, and the lengths at which they were cut.
    pub cuts: Vec<(String, u32)>,
    /// The stations of a network, and those of them with finitely many servers.
    pub stations: Vec<String>,
    pub bottleneck_candidates: Vec<String>,
    /// From the call until the matrix was ready.
    pub seconds: f64,
    pub kernels: Option<Timings>,
}

impl Generation {
    /// Of a chain that took no time and no traffic.
    pub(crate) fn of(problem: &Problem, pools: Vec<PoolSize>) -> Self {
        Generation {
            constants: problem.constants.clone(),
            owners: Vec::new(),
            pools,
            order: None,
            exchange: Exchange::Direct,
            traffic: Vec::new(),
            cuts: problem.cuts.iter().map(|cut| (cut.name.clone(), cut.length)).collect(),
            stations: problem.stations.clone(),
            bottleneck_candidates: problem.bottleneck_candidates.clone(),
            seconds: 0.0,
            kernels: None,
        }
    }

    pub fn total(&self, part: impl Fn(&PoolSize) -> u64) -> u64 {
        self.pools.iter().map(part).sum()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum AnswerValue {
    /// May be infinite.
    Number(f64),
    /// A count, or another result of type int.
    Integer(i64),
    Bool(bool),
    Range {
        min: f64,
        max: f64,
    },
    /// In ascending order of the values, which have the given type.
    Distribution(Type, Vec<Bucket>),
    /// Not known to the precision asked. The text says why, and what to try.
    Undecided(String),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub name: String,
    pub value: AnswerValue,
    /// An estimate of the absolute error; for a range or a distribution, of the largest.
    pub error: f64,
    /// Whether that is a proven bound.
    pub certified: bool,
}

impl Answer {
    pub fn new(name: &str, value: AnswerValue, error: f64) -> Self {
        Answer { name: name.into(), value, error, certified: false }
    }
}

#[derive(Clone, Debug)]
pub struct Solution {
    /// Its traffic includes the solve.
    pub generation: Generation,
    pub answers: Vec<Answer>,
    /// The method that gave the results, if any was needed. Never `Auto`.
    pub solver: Option<Solver>,
    /// Products of the matrix within Krylov methods.
    pub iterations: u64,
    /// Of uniformization.
    pub steps: u64,
    /// `Master` or `Slaves`, if an iterative method ran on slave daemons.
    pub vectors: Option<Vectors>,
    /// The numerical work after generation.
    pub seconds: f64,
}

/// Measures over time.
#[derive(Clone, Debug)]
pub struct Course {
    pub generation: Generation,
    /// In the order asked.
    pub times: Vec<f64>,
    /// For each time, an answer to each query.
    pub answers: Vec<Vec<Answer>>,
    /// Of uniformization.
    pub steps: u64,
    /// The numerical work after generation.
    pub seconds: f64,
}
