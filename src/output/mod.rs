//! Results as text for people, JSON for programs, CSV for spreadsheets and charts for eyes.

mod collection;
mod csv;
mod curves;
mod figures;
pub mod jobs;
pub mod json;
mod network;
mod plots;
pub mod quantity;
mod report;
mod sampled;
mod sheet;
mod table;
pub mod text;

use sojourn_model::Type;

pub use collection::Collection;
pub use report::{Findings, Report};

/// Times since the process started or, in a sweep, the point.
#[derive(Clone, Copy)]
pub struct Seconds {
    /// Until the matrix was ready.
    pub generate: f64,
    pub total: f64,
}

/// One of the values in a distribution.
fn outcome(ty: Type, value: f64) -> String {
    match ty {
        Type::Bool => (value != 0.0).to_string(),
        Type::Int | Type::Real => quantity::exact(value),
    }
}
