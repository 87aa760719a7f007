//! The DNAmaca language: TeX-like commands around fragments of C.
//!
//! Every name is declared before its use, so [`read`] turns the text straight into typed expressions, which it
//! collects in a [`file::File`]. [`chain`] makes commands of its transitions, and [`measures`] queries of its measures.

mod arithmetic;
mod chain;
mod cursor;
mod file;
mod measures;
mod read;
mod semi_markov;
mod token;
mod transform;

use sojourn_model::{Inputs, Problem, Purpose};

use crate::Result;
use crate::language::{Language, first_line, is_of_the_model};
use crate::limits::Size;
use crate::prism::{Questions, Scope};
use crate::settings::Settings;
use chain::Chain;
use measures::Measures;

pub static LANGUAGE: Language =
    Language { extensions: &["mod"], recognises: starts_with_command, load, shapes_chain: is_of_the_model };

fn load(inputs: &Inputs) -> Result<Problem> {
    let (mut file, names) = read::file(inputs)?;
    let questions = Questions::parse(inputs, &|name| names.values.contains_key(name))?;
    let settings = Settings::read(&inputs.constants, file.constants.iter().copied().chain(questions.constants()))?;
    let mut scope = Scope::new(file.model.kind, Size::of(inputs));
    std::mem::swap(&mut scope.model, &mut file.model);
    scope.numbers_are_conditions = true;
    names.values.values().try_for_each(|(name, expr)| scope.declare_given(*name, expr.clone()))?;

    let chain = Chain::build(&mut scope.model, &file.transitions, inputs.purpose != Purpose::LongRun);
    let mut measures = Measures::new(&file, &chain, names, &scope.model);
    let mut problem = questions.ask(scope, &settings, &mut measures)?;
    problem.model.invariants.extend(semi_markov::keep_ends_tangible(&chain, &problem));
    Ok(Problem { max_states: file.max_states, ..problem })
}

/// Whether the first thing after any comments is a command.
fn starts_with_command(text: &str) -> bool {
    cursor::Cursor::new(text, 0).peek().kind == token::Kind::Command || first_line(text).starts_with('\\')
}
