//! PRISM's list of transitions.

use sojourn_model::{ChainKind, Diagnostic, Rows};

use super::file::File;
use super::sums::{self, Mismatch};
use super::{Matrix, stamps};
use crate::Result;

const HEADER: &str = "STATES TRANSITIONS";

/// The source on a line that names an initial state.
const NOWHERE: &str = "-";

pub fn read(file: File<'_>, flag: Option<ChainKind>) -> Result<Matrix> {
    let (kind, header) = (stamps::kind(file, flag)?, file.header(HEADER)?);
    let [size, announced] = file.words(header, 0, HEADER).map_err(|fault| match header.split_whitespace().count() {
        3 => fault.note("a header of three numbers is that of an MDP, and only CTMCs and DTMCs are supported"),
        _ => fault,
    })?;
    let (size, count) = (file.size(size)?, file.whole(announced)?);
    let kind = kind.ok_or_else(|| {
        Diagnostic::new(format!("{} does not say whether it has rates or probabilities", file.name))
            .note("give --type ctmc or --type dtmc")
    })?;
    let (noun, form) = match kind {
        ChainKind::Continuous => ("rate", "FROM TO RATE [ACTION]"),
        ChainKind::Discrete => ("probability", "FROM TO PROBABILITY [ACTION]"),
    };
    let (mut triples, mut initial) = (Vec::new(), Vec::new());
    for line in file.lines().skip(1) {
        if first_word(line) == NOWHERE {
            let [_, state] = file.words(line, 2, "- STATE")?;
            initial.push(file.state(state, 0, size)?);
        } else {
            let [from, to, value] = file.words(line, 1, form)?;
            check_action(file, line, value)?;
            triples.push((file.state(from, 0, size)?, file.state(to, 0, size)?, file.amount(value, noun)?));
        }
    }
    if count != triples.len() + initial.len() {
        file.check_count(announced, count, triples.len())?;
    }
    let mut transitions = Rows::new(size, triples);
    sums::check_finite(&transitions, file.name)?;
    if kind == ChainKind::Discrete {
        sums::make_stochastic(&mut transitions).map_err(|mismatch| explain(file, mismatch))?;
    }
    Ok(Matrix { kind, transitions, initial })
}

/// In `0 1 2 500`, the last word is no action, but the rest of a number.
fn check_action<'a>(file: File<'a>, line: &'a str, value: &'a str) -> Result<()> {
    let after_value = file.name_of(value).span.end - file.name_of(line).span.start;
    let action = line[after_value as usize..].trim_ascii_start();
    if action.starts_with(|first: char| first.is_ascii_digit() || "./,×*".contains(first)) {
        return Err(file.fault(action, "expected the name of an action").note("a number cannot have a space in it"));
    }
    Ok(())
}

fn first_word(line: &str) -> &str {
    line.split_ascii_whitespace().next().unwrap_or(line)
}

fn explain(file: File<'_>, mismatch: Mismatch) -> Diagnostic {
    let Mismatch::Row { row, sum } = mismatch else { return Mismatch::transposed(file.name, "sum to 1") };
    let line = file.lines().skip(1).find(|line| first_word(line).parse() == Ok(row));
    let message = format!("the probabilities out of state {row} sum to {sum:?}, but must sum to 1");
    Diagnostic { span: line.map(|line| file.name_of(line).span), ..Diagnostic::new(message) }
        .note("if these are rates, give --type ctmc")
}
