//! What slaves answer to their master's requests.

use serde::{Deserialize, Serialize};
use sojourn_numerics::passage::Outline;
use sojourn_numerics::{Solver, Timings};

use crate::export::ExportReply;
use crate::{Bucket, Starts, Subject, Summary};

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

/// The method that a request used, if any, and its products.
pub type Work = Option<(Solver, u64)>;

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
