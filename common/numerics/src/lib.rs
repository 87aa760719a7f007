//! Sparse kernels and solvers for Markov chains. This crate knows no models and opens no sockets: a chain's rows are
//! spread over a [`Team`], whose members all call the same functions in the same order.

mod chain;
mod delay;
pub mod elimination;
mod gathered;
pub mod inversion;
mod iteration;
pub mod krylov;
mod long_run;
mod matrix;
mod multilevel;
pub mod parallel;
pub mod passage;
pub mod paths;
mod subchain;
mod team;
#[cfg(test)]
mod testing;
mod uniformization;

pub use chain::{Chain, Goal, Support};
pub use delay::Delay;
use iteration::SUMS;
pub use iteration::{
    BATCH, Driver, Effort, Estimate, InPlace, Preconditioner, Product, Round, Settings, Solver, TINY, Verdict,
};
use long_run::Classes;
pub use long_run::{LongRun, StateValue};
pub use matrix::{Collector, Halo, Matrix, Timings};
pub use team::{Halt, Reduction, Snapshot, Team, fill_from_pieces};
pub use uniformization::Transient;
