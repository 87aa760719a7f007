//! What a master asks of its slaves, in the order of a job, and what they answer.

use serde::{Deserialize, Serialize};
use sojourn_model::{Inputs, Interval};
use sojourn_numerics::passage::Outline;
use sojourn_numerics::{Settings, Solver, Timings};

use crate::Pools;
use crate::export::{ExportReply, ExportRequest};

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

/// The method that a request used, if any, and its products.
pub type Work = Option<(Solver, u64)>;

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

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reply {
    Done,
    /// Ranks, each with the reason.
    Unreachable(Vec<(usize, String)>),
    States(u64),
    Sample(Vec<u64>),
    Size(PoolSize),
    Solved(Solved),
    /// `None` where the slave has none of the states.
    Summary(Option<Summary>),
    Outline(Outline, Work),
    Starts(Starts),
    /// The numbers come from the first slave only.
    Numbers(Vec<f64>, Work),
    Timings(Timings),
    Export(ExportReply),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Solved {
    /// The method of the linear systems, if there were any, and its products since the job began.
    pub solver: Option<Solver>,
    pub iterations: u64,
    /// Those of uniformization.
    pub steps: u64,
    /// By query, and from the first slave only.
    pub distributions: Vec<(usize, Vec<Bucket>)>,
    /// The subjects that could not be brought within the precision, with the reasons. Their bounds still hold.
    pub unsolved: Vec<(Subject, String)>,
}

/// What a slave has used since the job began.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Usage {
    pub bytes_sent: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PoolSize {
    pub states: u64,
    /// The distinct pairs of states, self-loops included, whose second is in the pool.
    pub transitions: u64,
    /// The states of other pools that have a transition into this one.
    pub halo: u64,
    pub deadlocks: u64,
    pub initial: u64,
}

/// A computed number, and where the true one lies.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounded {
    pub value: f64,
    pub bounds: Interval,
}

impl Bounded {
    pub fn exact(value: f64) -> Self {
        Bounded { value, bounds: Interval::point(value) }
    }

    pub fn is_exact(self) -> bool {
        self.bounds.low == self.bounds.high
    }

    /// An exact value such as 0.9 is exact as a decimal only, and a difference could bring out its last bit.
    pub fn for_arithmetic(self) -> Bounded {
        let is_binary = !self.value.is_finite() || (self.value * f64::from(1 << 20)).fract() == 0.0;
        let slack = 2.0 * f64::EPSILON * self.value.abs();
        match self.is_exact() && !is_binary {
            true => Bounded { bounds: Interval::new(self.value - slack, self.value + slack), ..self },
            false => self,
        }
    }

    pub fn error(self) -> f64 {
        if self.is_exact() { 0.0 } else { (self.bounds.high - self.value).max(self.value - self.bounds.low) }
    }

    /// Applies a function that does not fall when either argument rises.
    pub fn combine(self, other: Bounded, monotone: impl Fn(f64, f64) -> f64) -> Bounded {
        let bounds = Interval {
            low: monotone(self.bounds.low, other.bounds.low),
            high: monotone(self.bounds.high, other.bounds.high),
        };
        Bounded { value: monotone(self.value, other.value), bounds }
    }
}

/// One value of a distribution.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bucket {
    pub value: f64,
    pub probability: f64,
    pub error: f64,
}

/// The values of an expression over a set of states that is not empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    pub count: u64,
    /// Whether the set may be wrong, because its condition is undecided in some state.
    pub doubtful: bool,
    pub sum: Bounded,
    pub min: Bounded,
    pub max: Bounded,
    /// The least state in the declared order, and its value.
    pub first: (Vec<i32>, Bounded),
}

impl Summary {
    pub fn of(state: Vec<i32>, value: Bounded, doubtful: bool) -> Self {
        Summary { count: 1, doubtful, sum: value.for_arithmetic(), min: value, max: value, first: (state, value) }
    }

    pub fn merge(self, other: Summary) -> Summary {
        Summary {
            count: self.count + other.count,
            doubtful: self.doubtful || other.doubtful,
            sum: self.sum.combine(other.sum, |a, b| a + b),
            min: self.min.combine(other.min, f64::min),
            max: self.max.combine(other.max, f64::max),
            first: if self.first.0 <= other.first.0 { self.first } else { other.first },
        }
    }
}
