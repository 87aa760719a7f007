//! Runs a job: hands out pools, sees generation end, and drives each analysis.

mod analysis;
mod assignment;
mod cache;
mod checkpoint;
mod cluster;
mod cuts;
pub mod daemon;
mod error;
pub mod export;
mod generation;
mod job;
mod options;
mod passage;
mod pools;
mod relay;
mod report;
mod roster;
pub mod simulation;
mod solve;
mod termination;
mod transient;
mod vectors;

pub use assignment::Assignment;
pub use cluster::Hosts;
pub use error::{Error, size};
pub use options::{Checkpointing, Exchange, Options, PoolChoice, Vectors};
pub use passage::{Inversion, PassageAnswer, PassageOptions, Passages, passage};
pub use report::{Answer, AnswerValue, Course, Event, Generation, Observer, Solution, Traffic};
pub use roster::Roster;
pub use sojourn_protocol::MAX_MOMENTS;
pub use solve::{generate, solve, solve_each, time_kernels};
pub use transient::transient;
