//! The PRISM language.
//!
//! [`parse`] turns text into [`syntax`]. A [`scope::Scope`] knows what each name means, and [`lower`] uses it to turn
//! syntax into typed expressions. [`build`] fills a scope from a PRISM model; [`queries`] needs only a filled scope,
//! so it serves a model in any language.

mod build;
mod compose;
mod lower;
mod parse;
mod prune;
mod queries;
mod renaming;
mod scope;
mod settings;
mod syntax;
mod token;

use sojourn_model::{Inputs, Problem};

use crate::Result;
use queries::Questions;
use settings::Settings;

pub fn load(inputs: &Inputs) -> Result<Problem> {
    let file = parse::model(inputs)?;
    let questions = Questions::parse(inputs)?;
    let settings = Settings::read(&inputs.constants, file.definitions.iter().chain(questions.definitions()))?;
    let scope = build::scope_of(&file, &settings)?;
    questions.ask(scope, &settings)
}
