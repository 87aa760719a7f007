//! Results as text for people, JSON for programs, CSV for spreadsheets and charts for eyes.

pub mod csv;
pub mod curves;
pub mod json;
pub mod quantity;
pub mod sampled;
mod table;
pub mod text;

use sojourn_model::Type;

/// Times since the process started.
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
