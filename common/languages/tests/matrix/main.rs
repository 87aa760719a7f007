//! Explicit matrices, from their texts to the transitions and values that a model gives.

mod market;
mod prism;
mod support;

#[path = "../common/job.rs"]
mod job;
