//! Files as editors save them, and texts as papers print them.

mod encodings;
mod typography;

#[path = "../common/job.rs"]
mod job;
