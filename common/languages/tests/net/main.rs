//! Small nets in both formats, against closed forms.

mod expressions;
mod greatspn;
mod pipe;
mod refusals;
mod support;

#[path = "../common/job.rs"]
mod job;
