//! The messages of a job.

use serde::{Deserialize, Serialize};
use sojourn_model::Diagnostic;
use sojourn_numerics::krylov::Outcome;
use sojourn_numerics::{Halt, Reduction, Round};

use crate::{Checkpoint, Reply, Request, Usage};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Message {
    Heartbeat,

    /// Master to slave. All slaves work on it together, and each ends with `Reply` or `Failed`.
    Request(Request),
    Reply(Reply, Usage),
    Failed(Failure),
    Progress(Progress),

    /// A piece of a vector or list, in the payload.
    Data {
        last: bool,
    },
    /// Slave to master: combine the `f64`s in the payload with those of the others.
    Reduce(Reduction),
    /// Master to slave: the result, in the payload.
    Reduced,

    /// Slave to slave: packed states that the receiver owns, in the payload.
    States,
    /// Slave to slave: a batch of states has been taken in, so another may be sent.
    Credit,
    /// Slave to master: it has nothing to do, after sending and taking in these numbers of batches, by peer.
    Idle {
        sent: Vec<u64>,
        received: Vec<u64>,
    },
    /// Master to slave: no slave has work, and no batch is on its way.
    Explored,

    /// Slave to master: run this round on the right-hand side that follows as `Data`.
    Krylov {
        round: Round,
        rows: usize,
    },
    /// Master to slave: answer the `Data` that follows with its product.
    Apply,
    /// Master to slave: the solution follows as `Data`.
    Solved(Outcome),

    Checkpoint(Checkpoint),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Progress {
    States(u64),
    Steps(u64),
    Iteration { products: u64, residual: f64 },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Failure {
    Model(Diagnostic),
    Halted(Halt),
    /// A fault in sojourn itself, or in the slave's machine.
    Internal(String),
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Failure::Model(diagnostic)
    }
}

impl From<Halt> for Failure {
    fn from(halt: Halt) -> Self {
        Failure::Halted(halt)
    }
}
