//! What a master asks of its slaves, in the order of a job.

use serde::{Deserialize, Serialize};
use sojourn_model::Inputs;
use sojourn_numerics::Settings;

use crate::export::ExportRequest;
use crate::{Bounded, Pools};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Job {
    pub id: u64,
    pub rank: usize,
    /// Every slave's address, by rank.
    pub slaves: Vec<String>,
    pub inputs: Inputs,
    /// The range that each variable is packed for.
    pub ranges: Vec<(i32, i32)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    Start(Job),
    /// Dial the slaves of lower rank. The reply is `Unreachable`.
    Connect,
    /// Find the pool's states. Traffic with the peers in `relayed` goes through the master. The reply is `States`.
    Explore {
        pools: Pools,
        relayed: Vec<usize>,
    },
    /// Pick one in every `stride` states. The reply is `Sample`.
    Sample {
        stride: usize,
    },
    /// Hand the states over to these pools.
    Cut(Pools),
    /// Build the matrix. The reply is `Size`.
    Assemble,
    /// Take other questions about the same chain, and keep what has been solved.
    Ask(Inputs),
    /// Work out the subjects' values and keep them. The reply is `Solved`.
    Means(MeansRequest),
    /// Sum up a query over the initial states, or a filter's operand over its states. The reply is `Summary`.
    Summarise(Subject),
    /// Keep this as the value of an operator in every state.
    Define {
        operator: usize,
        value: Bounded,
    },
    /// Find the states between a passage's sources and targets, and weigh the sources. The reply is `Outline`.
    Prepare(Preparation),
    /// Where the passage that was prepared last starts. The reply is `Starts`.
    Starts,
    /// Work on the passage that was prepared last. The reply is `Numbers`.
    Passage(PassageRequest),
    /// The reply is `Timings`.
    TimeKernels,
    /// The reply is `Export`.
    Export(ExportRequest),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum PassageRequest {
    /// For each order from 0: the moment, counting only the passages that end, and its error.
    Moments { order: usize, precision: f64 },
    /// For each of the next so many steps of uniformization: the probability that arrives, and that which remains.
    Steps(usize),
    /// Go on from a checkpoint within the first so many steps, if there is one. The number is that of the next step.
    Resume(usize),
    /// For each point: the transform's real part, imaginary part and error.
    Transforms { points: Vec<[f64; 2]>, tolerance: f64 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Preparation {
    pub passage: usize,
    pub precision: f64,
    pub settings: Settings,
    pub vectors_on_master: bool,
    /// If they are known from other slaves, which spares these the long run.
    pub starts: Option<Starts>,
}

/// States by their variables' values, so that they fit any pools, each with a probability.
pub type Starts = Vec<(Vec<i32>, f64)>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MeansRequest {
    /// Each with whether its value is needed in every state, not only in the initial ones.
    pub subjects: Vec<(Subject, bool)>,
    pub precision: f64,
    pub settings: Settings,
    pub vectors_on_master: bool,
    /// If set, the means are taken at this time, from the initial state, and not in the long run.
    pub time: Option<f64>,
}

/// An index into the problem's operators or queries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Subject {
    Operator(usize),
    Query(usize),
}
