//! Explicit matrices: PRISM's `.tra` files, and Matrix Market.
//!
//! [`tra`] and [`market`] each read the transitions into a [`Matrix`]. The [`companions`] beside it may add
//! [`states`], [`labels`] and [`rewards`]. All of it goes into tables, which expressions look up by a state's number.

mod companions;
mod file;
mod labels;
mod market;
mod rewards;
pub mod stamps;
mod states;
mod sums;
mod tra;

use std::collections::HashSet;
use std::sync::Arc;

use sojourn_model::{ChainKind, Expr, Initial, Inputs, Listing, Problem, Rows, Source, Span, Table, Type, Variable};

use crate::Result;
use crate::language::{Language, first_line, is_of_the_model};
use crate::limits::Size;
use crate::prism::{Prism, Questions, Scope};
use crate::settings::Settings;
pub use companions::{companions, reward_suffixes};
use file::File;
use labels::Labels;
use states::States;

/// What the main file says.
struct Matrix {
    kind: ChainKind,
    transitions: Rows,
    initial: Vec<u32>,
}

pub(crate) static LANGUAGE: Language = Language {
    extensions: &["tra", "mtx"],
    recognises: |text| file::has_banner(text) || first_line(text).starts_with(|first: char| first.is_ascii_digit()),
    load,
    shapes_chain: is_of_the_model,
};

pub fn is_matrix(model: &Source) -> bool {
    std::ptr::eq(Language::of(model), &LANGUAGE)
}

fn load(inputs: &Inputs) -> Result<Problem> {
    let main = File::new(&inputs.sources[0], 0);
    stamps::check_format(main)?;
    let matrix = if main.is_market() { market::read(main, inputs.kind)? } else { tra::read(main, inputs.kind)? };
    let count = matrix.transitions.size();
    let files: Vec<_> = inputs.companions().map(|(index, source)| File::new(source, index)).collect();
    files.iter().copied().try_for_each(stamps::check_format)?;
    let beside = |extension: &str| files.iter().copied().find(|file| file.has_extension(extension));
    let states = beside("sta").map_or_else(|| Ok(States::numbered(count)), |file| States::read(file, count))?;
    let labels = beside("lab").map_or_else(|| Ok(Labels::default()), |file| Labels::read(file, count))?;

    let names: HashSet<_> = states.variables.iter().map(|(name, _)| name.text).collect();
    let questions = Questions::parse(inputs, &|name| names.contains(name))?;
    let settings = Settings::read(&inputs.constants, questions.constants())?;
    let mut scope = Scope::new(matrix.kind, Size::of(inputs));
    for (index, (name, variable)) in states.variables.into_iter().enumerate() {
        scope.declare_given(name, Expr::variable(index, variable.ty, name.span))?;
        scope.model.variables.push(variable);
    }
    let number = Expr::variable(scope.model.variables.len(), Type::Int, Span::default());
    scope.model.variables.push(Variable { name: "(number)".into(), ty: Type::Int, low: 0, high: count as i32 - 1 });
    scope.model.hidden = 1;

    for (name, members) in labels.own {
        scope.declare_given_label(name, among(members, &number))?;
    }
    scope.rewards = rewards::read(&files, &matrix.transitions, &number)?;
    let stuck = (0..count as u32).filter(|&state| matrix.transitions.row(state as usize).is_empty());
    let is_deadlock = among(stuck.chain(labels.deadlocks), &number);
    let listing =
        Listing { values: Arc::new(states.values), transitions: Arc::new(matrix.transitions), number, is_deadlock };
    scope.model.initial = start_in(if labels.initial.is_empty() { matrix.initial } else { labels.initial }, &listing);
    scope.model.listing = Some(listing);
    questions.ask(scope, &settings, &mut Prism)
}

/// Whether the state with this `number` is one of `members`.
fn among(members: impl IntoIterator<Item = u32>, number: &Expr) -> Expr {
    Expr::lookup(Table::new(members.into_iter().map(|state| (state, 1.0)).collect()), number.clone()).is_not_zero()
}

fn start_in(mut states: Vec<u32>, listing: &Listing) -> Initial {
    states.dedup();
    match states[..] {
        [] => Initial::State(listing.values_in(0).collect()),
        [only] => Initial::State(listing.values_in(only as usize).collect()),
        _ => Initial::Where(among(states, &listing.number)),
    }
}
