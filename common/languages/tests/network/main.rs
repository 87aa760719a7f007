//! Queueing networks, from their text to the chains that they stand for.

mod cuts;
mod refusals;
mod states;
mod support;

#[path = "../common/job.rs"]
mod job;
