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
mod shaping;
mod suggest;

use sojourn_model::{Diagnostic, Inputs, Problem};

use language::Language;
pub use render::render;
pub use shaping::shapes_chain;

type Result<T, E = Diagnostic> = std::result::Result<T, E>;

const BYTE_ORDER_MARK: char = '\u{feff}';

/// Reads and checks a model and the questions asked of it. Equal inputs give equal problems.
///
/// Call it, and drop its result, on a thread with [`sojourn_model::STACK_BYTES`] of stack.
pub fn load(inputs: &Inputs) -> Result<Problem> {
    let model = inputs.sources.first().ok_or_else(|| Diagnostic::new("no model was given"))?;
    match Language::of(model) {
        Language::Prism => prism::load(inputs),
        Language::Dnamaca => dnamaca::load(inputs),
        Language::Net => net::load(inputs),
        Language::Network => network::load(inputs),
        Language::Matrix => matrix::load(inputs),
    }
}
