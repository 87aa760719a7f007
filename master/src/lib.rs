//! Runs a job: hands out pools, sees generation end, and drives each analysis.

mod analysis;
mod cluster;
mod error;
mod generation;
mod job;
mod options;
mod pools;
mod report;
mod termination;
mod vectors;

pub use cluster::{Hosts, status};
pub use error::Error;
pub use job::{generate, solve};
pub use options::{Exchange, Options, PoolChoice, Vectors};
pub use report::{Answer, AnswerValue, Event, Generation, Observer, Solution, Traffic};
