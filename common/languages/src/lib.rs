//! Turns the text of models and properties into sojourn's model.

mod dnamaca;
mod exprs;
mod language;
pub mod limits;
pub mod matrix;
mod net;
mod network;
mod prism;
mod render;
mod settings;
mod suggest;
pub mod text;
mod typography;

use sojourn_model::{Diagnostic, Inputs, Problem};

use language::Language;
pub use render::render;

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// A model without a known extension is in the first of these that recognises it.
static LANGUAGES: &[&Language] =
    &[&dnamaca::LANGUAGE, &matrix::LANGUAGE, &net::LANGUAGE, &network::LANGUAGE, &prism::LANGUAGE];

/// Reads and checks a model and the questions asked of it. Equal inputs give equal problems. The text of a file comes
/// from [`text::decode`].
///
/// Call it, and drop its result, on a thread with [`sojourn_model::STACK_BYTES`] of stack.
pub fn load(inputs: &Inputs) -> Result<Problem> {
    let model = inputs.sources.first().ok_or_else(|| Diagnostic::new("no model was given"))?;
    limits::check_bytes(inputs)?;
    (Language::of(model).load)(inputs).map_err(|fault| typography::explained(fault, &inputs.sources))
}

/// False only if every value of `constant` gives the same chain, with the same labels and rewards: it belongs to the
/// property file, or a PRISM model declares it and does not use it.
pub fn shapes_chain(inputs: &Inputs, constant: &str) -> bool {
    inputs.sources.first().is_none_or(|model| (Language::of(model).shapes_chain)(inputs, constant))
}
