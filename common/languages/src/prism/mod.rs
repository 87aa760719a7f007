//! The PRISM language.
//!
//! [`parse`] turns text into [`syntax`]. A [`scope::Scope`] knows what each name means, and [`lower`] uses it to turn
//! syntax into typed expressions. [`build`] fills a scope from a PRISM model; [`queries`] needs only a filled scope
//! and a [`Host`], so it serves a model in any language.

mod build;
mod compose;
mod embedded;
mod host;
mod lower;
mod parse;
mod passages;
mod prune;
mod queries;
mod renaming;
mod scope;
mod syntax;
mod token;

use sojourn_model::{Inputs, Problem};

use crate::Result;
use crate::language::{Language, is_of_the_model};
use crate::limits::Size;
use crate::settings::Settings;
pub use embedded::Embedded;
pub use host::{Host, Prism};
pub use queries::Questions;
pub use scope::{RewardStructure, Scope};
pub use syntax::Name;

pub static LANGUAGE: Language = Language {
    extensions: &["sm", "pm", "prism"],
    recognises: |_| true,
    load,
    shapes_chain: |inputs, constant| !leaves_unused(inputs, constant) && is_of_the_model(inputs, constant),
};

fn load(inputs: &Inputs) -> Result<Problem> {
    let file = parse::model(inputs)?;
    let questions = Questions::parse(inputs, &|_| false)?;
    let constants = file.definitions.iter().filter_map(syntax::Definition::constant);
    let settings = Settings::read(&inputs.constants, constants.chain(questions.constants()))?;
    let scope = build::scope_of(&file, &settings, Size::of(inputs))?;
    questions.ask(scope, &settings, &mut Prism)
}

/// Whether the model declares this constant, and names it nowhere else.
fn leaves_unused(inputs: &Inputs, constant: &str) -> bool {
    let Ok(file) = parse::model(inputs) else { return false };
    let mentions = token::tokens(&inputs.sources[0].text, 0).into_iter().filter(|token| token.text == constant);
    file.definitions.iter().filter_map(syntax::Definition::constant).any(|(name, _)| name == constant)
        && mentions.count() == 1
}
