//! The PRISM front end from outside: texts in, and values, transitions or diagnostics out.

mod expressions;
mod limits;
mod models;
mod properties;
mod rendering;
mod support;

#[path = "../common/job.rs"]
mod job;
