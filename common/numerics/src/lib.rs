//! Sparse kernels and solvers for Markov chains. This crate knows no models and opens no sockets: a chain's rows are
//! spread over a [`Team`], whose members all call the same functions in the same order.

pub mod elimination;
mod iteration;
pub mod krylov;
mod long_run;
mod matrix;
pub mod parallel;
mod team;
#[cfg(test)]
mod testing;

pub use iteration::{Driver, Estimate, InPlace, Preconditioner, Product, Round, Settings, Solver, TINY, Verdict};
pub use long_run::{Chain, Classes, Goal, LongRun, StateValue};
pub use matrix::{Collector, Halo, Matrix};
pub use team::{Halt, Reduction, Team, fill_from_pieces};
