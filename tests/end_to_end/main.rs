//! Runs the real binary, alone and with daemons on loopback. One test binary, so that it is linked once.

mod answers;
mod clusters;
mod daemons;
mod harness;
mod models;
mod output;
mod refusals;
mod solvers;
