//! A generator or a stochastic matrix in Matrix Market form, whose rows and columns count from 1.

use sojourn_model::{ChainKind, Diagnostic, Rows};

use super::file::{File, MARKET_BANNER, has_banner};
use super::sums::{self, Mismatch};
use super::{Matrix, stamps};
use crate::Result;

/// What the banner and the line of sizes say.
struct Market<'a> {
    file: File<'a>,
    size: usize,
    /// Every value is listed, column by column and without its place.
    is_array: bool,
    /// Each entry off the diagonal stands for two.
    is_symmetric: bool,
    /// The word that says how many entries there are, and their number.
    announced: (&'a str, usize),
}

pub fn read(file: File<'_>, flag: Option<ChainKind>) -> Result<Matrix> {
    let market = Market::read_header(file)?;
    let kind = stamps::kind(file, flag)?.unwrap_or(ChainKind::Continuous);
    let (mut triples, mut exit_rates) = (Vec::new(), Vec::new());
    market.for_each_entry(|row, column, value, word| {
        match (kind, row == column, value < 0.0) {
            (ChainKind::Continuous, true, true) => {
                exit_rates.resize(market.size, 0.0);
                exit_rates[row as usize] -= value;
            }
            (ChainKind::Continuous, true, false) => {
                let fault = file.fault(word, "the diagonal of a generator cannot be positive");
                return Err(fault.note("if this is a stochastic matrix, give --type dtmc"));
            }
            (ChainKind::Continuous, false, true) => return Err(file.fault(word, "a rate cannot be negative")),
            (ChainKind::Discrete, _, true) => {
                let fault = file.fault(word, "a probability cannot be negative");
                return Err(fault.note("if this is a generator, give --type ctmc"));
            }
            (_, _, false) => triples.push((row, column, value)),
        }
        Ok(())
    })?;
    let mut transitions = Rows::new(market.size, triples);
    sums::check_finite(&transitions, file.name)?;
    let checked = match kind {
        ChainKind::Discrete => sums::make_stochastic(&mut transitions),
        ChainKind::Continuous if exit_rates.is_empty() => Ok(()),
        ChainKind::Continuous => sums::check(&transitions, |state, _| exit_rates[state].min(f64::MAX)),
    };
    checked.map_err(|mismatch| market.explain(mismatch, &exit_rates))?;
    let initial = file.comment(stamps::INITIAL_ROW).map(|row| file.state(row, 1, market.size)).transpose()?;
    Ok(Matrix { kind, transitions, initial: initial.into_iter().collect() })
}

impl<'a> Market<'a> {
    fn read_header(file: File<'a>) -> Result<Self> {
        let form = format!("{MARKET_BANNER} matrix coordinate real general");
        let banner = file.all_lines().next().map_or_else(|| file.header(&form), Ok)?;
        if !has_banner(banner) {
            return Err(file.expected(banner, &form));
        }
        let [_, object, layout, field, symmetry] = file.words(banner, 0, &form)?;
        let one_of = |word: &'a str, choices: &[&str]| {
            let fault = || file.fault(word, format!("a chain needs `{}` here", choices.join("` or `")));
            choices.iter().position(|choice| choice.eq_ignore_ascii_case(word)).ok_or_else(fault)
        };
        one_of(object, &["matrix"])?;
        let is_array = one_of(layout, &["coordinate", "array"])? == 1;
        one_of(field, &["real", "double", "integer", "unsigned-integer"])?;
        let is_symmetric = one_of(symmetry, &["general", "symmetric"])? == 1;

        let form = if is_array { "ROWS COLUMNS" } else { "ROWS COLUMNS ENTRIES" };
        let sizes = file.header(form)?;
        let [rows, columns] = file.words(sizes, usize::from(!is_array), form)?;
        let size = file.size(rows)?;
        if file.whole(columns)? != size {
            return Err(file.fault(sizes, "the matrix of a chain has to be square"));
        }
        let announced = match (is_array, is_symmetric) {
            (true, true) => (sizes, size * (size + 1) / 2),
            (true, false) => (sizes, size * size),
            (false, _) => {
                let [_, _, entries] = file.words(sizes, 0, form)?;
                (entries, file.whole(entries)?)
            }
        };
        Ok(Market { file, size, is_array, is_symmetric, announced })
    }

    /// Visits the row, column, value and text of each entry but those that are 0.
    fn for_each_entry(&self, mut visit: impl FnMut(u32, u32, f64, &'a str) -> Result<()>) -> Result<()> {
        let Market { file, size, .. } = *self;
        let (mut found, mut is_lower) = (0, None);
        let mut take = |row: u32, column: u32, word: &'a str| {
            let value = file.number(word)?;
            if value == 0.0 {
                return Ok(());
            }
            if self.is_symmetric && row != column {
                if *is_lower.get_or_insert(row > column) != (row > column) {
                    return Err(
                        file.fault(word, "a symmetric matrix lists the entries on one side of its diagonal only")
                    );
                }
                visit(column, row, value, word)?;
            }
            visit(row, column, value, word)
        };
        let first_row = |column: u32| if self.is_symmetric { column } else { 0 };
        let mut places =
            (0..size as u32).flat_map(|column| (first_row(column)..size as u32).map(move |row| (row, column)));
        for line in file.lines().skip(1) {
            if !self.is_array {
                found += 1;
                let [row, column, value] = file.words(line, 0, "ROW COLUMN VALUE")?;
                take(file.state(row, 1, size)?, file.state(column, 1, size)?, value)?;
                continue;
            }
            // A table of rows would be read as its transpose.
            let one_each = |fault: Diagnostic| fault.note("an array has one value on each line, column by column");
            let [value] = file.words(line, 0, "VALUE").map_err(one_each)?;
            found += 1;
            places.next().map_or(Ok(()), |(row, column)| take(row, column, value))?;
        }
        file.check_count(self.announced.0, self.announced.1, found)
    }

    /// Only a generator has `exit_rates`, which are its diagonal, negated.
    fn explain(&self, mismatch: Mismatch, exit_rates: &[f64]) -> Diagnostic {
        let Mismatch::Row { row, sum } = mismatch else {
            return Mismatch::transposed(self.file.name, if exit_rates.is_empty() { "sum to 1" } else { "sum to 0" });
        };
        let (number, mut span) = (row + 1, None);
        let _ = self.for_each_entry(|from, to, _, word| {
            if from as usize == row && (span.is_none() || from == to) {
                span = Some(self.file.name_of(word).span);
            }
            Ok(())
        });
        let fault = match exit_rates.get(row) {
            None => Diagnostic::new(format!("the probabilities in row {number} sum to {sum:?}, but must sum to 1")),
            Some(exit_rate) => {
                let diagonal = 0.0 - exit_rate;
                Diagnostic::new(format!("the rates in row {number} sum to {sum:?}, but its diagonal is {diagonal:?}"))
                    .note("each row of a generator sums to 0; the diagonal may also be left out of every row")
            }
        };
        Diagnostic { span, ..fault }
    }
}
