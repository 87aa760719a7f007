//! What the rows of a matrix have to add up to.

use sojourn_model::{Diagnostic, Rows};

/// What printing to six digits can do to a sum, relative to it.
const TOLERANCE: f64 = 1e-5;

/// What is left of that with every digit printed.
const ROUNDING: f64 = 1e-12;

/// Why the rows do not have their sums.
pub enum Mismatch {
    /// The columns have them.
    Transposed,
    Row {
        row: usize,
        sum: f64,
    },
}

impl Mismatch {
    pub fn transposed(name: &str, what: &str) -> Diagnostic {
        Diagnostic::new(format!("{name} seems to be transposed: its columns {what}, and its rows do not"))
            .note("a row has the transitions out of one state, so write the transpose of this matrix")
    }
}

/// Compares the sum of each row with what `wanted` gives for that state and sum.
pub fn check(rows: &Rows, wanted: impl Fn(usize, f64) -> f64) -> Result<(), Mismatch> {
    let gap = |state: usize, sum: f64| {
        let wanted = wanted(state, sum);
        if sum == wanted { 0.0 } else { (sum - wanted).abs() / sum.max(wanted) }
    };
    let row_gaps = || (0..rows.size()).map(|row| gap(row, rows.sum(row)));
    let worst = row_gaps().fold(0.0, f64::max);
    if worst <= 100.0 * ROUNDING {
        return Ok(());
    }
    let mut columns = vec![0.0; rows.size()];
    (0..rows.size()).flat_map(|row| rows.row(row)).for_each(|&(column, value)| columns[column as usize] += value);
    // In a stiff matrix, the slow rates that tell rows from columns may all lie within the tolerance.
    let allowed = if worst > TOLERANCE { TOLERANCE } else { ROUNDING };
    if columns.iter().enumerate().all(|(column, &sum)| gap(column, sum) <= allowed) {
        return Err(Mismatch::Transposed);
    }
    row_gaps().position(|gap| gap > TOLERANCE).map_or(Ok(()), |row| Err(Mismatch::Row { row, sum: rows.sum(row) }))
}

/// Scales the rows whose sums miss 1 by the rounding of their digits. An empty row is a deadlock.
pub fn make_stochastic(rows: &mut Rows) -> Result<(), Mismatch> {
    check(rows, |state, sum| f64::from(sum > 0.0 || !rows.row(state).is_empty()))?;
    for row in 0..rows.size() {
        let sum = rows.sum(row);
        if (sum - 1.0).abs() > ROUNDING {
            rows.divide(row, sum);
        }
    }
    Ok(())
}

/// Refuses rates that are finite each, but not together.
pub fn check_finite(rows: &Rows, name: &str) -> Result<(), Diagnostic> {
    match (0..rows.size()).all(|row| rows.sum(row).is_finite()) {
        true => Ok(()),
        false => Err(Diagnostic::new(format!("in {name}, the sum for one state is too large for a double"))),
    }
}
