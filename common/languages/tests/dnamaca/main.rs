//! The DNAmaca front end from outside: texts in, and long-run values, mean passage times or diagnostics out.

mod chain;
mod fragments;
mod models;
mod questions;
mod ranges;
mod semi_markov;
mod support;

#[path = "../common/job.rs"]
mod job;
