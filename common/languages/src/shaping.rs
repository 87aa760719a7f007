//! Which constants the chain depends on.

use sojourn_model::Inputs;

use crate::language::Language;
use crate::prism::{self, Questions};

/// False only if every value of `constant` gives the same chain, with the same labels and rewards: it belongs to the
/// property file, or a PRISM model declares it and does not use it.
pub fn shapes_chain(inputs: &Inputs, constant: &str) -> bool {
    let is_declared_by_properties =
        || Questions::parse(inputs, &|_| false).is_ok_and(|asked| asked.constants().any(|(name, _)| name == constant));
    match inputs.sources.first().map(Language::of) {
        // The questions move the cuts of a network's queues.
        None | Some(Language::Network) => true,
        Some(Language::Prism) if prism::leaves_unused(inputs, constant) => false,
        Some(_) => !is_declared_by_properties(),
    }
}
