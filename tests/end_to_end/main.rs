//! Runs the real binary, alone and with daemons on loopback. One test binary, so that it is linked once.

mod answers;
mod cache;
mod clusters;
mod curves;
mod daemons;
mod dnamaca;
mod exports;
mod faults;
mod harness;
mod help;
mod laws;
mod manual;
mod matrices;
mod models;
mod nets;
mod networks;
mod output;
mod passages;
mod queue;
mod refusals;
mod simulation;
mod solvers;
mod stations;
mod sweeps;
mod transient;
mod work_queue;
