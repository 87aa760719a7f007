//! Queueing networks, against formulas, mean value analysis and a simulation of their own.

mod answers;
mod events;
mod product_form;
mod simulated;
mod sketch;

use std::collections::HashMap;

use crate::harness::Outcome;

/// The numeric results by name.
#[track_caller]
fn measures(outcome: &Outcome) -> HashMap<String, f64> {
    let results = outcome.exits(0).get("/results");
    let named = |result: &serde_json::Value| Some((result["name"].as_str()?.to_owned(), result["value"].as_f64()?));
    results.as_array().into_iter().flatten().filter_map(named).collect()
}

/// Equal but for the errors of a few results.
#[track_caller]
fn assert_close(found: f64, expected: f64, what: &str, context: &str) {
    let allowed = 4e-6 * found.abs().max(expected.abs());
    assert!((found - expected).abs() <= allowed, "{what} is {found}, not {expected}\n{context}");
}
