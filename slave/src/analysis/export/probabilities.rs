//! The long-run probability of every state, each to the precision asked.

use rayon::prelude::*;
use sojourn_model::Diagnostic;
use sojourn_numerics::{LongRun, Reduction, Team, Verdict};
use sojourn_protocol::Failure;

/// The probabilities and their errors, by row.
pub fn solve(team: &dyn Team, solver: &mut LongRun, precision: f64) -> Result<[Vec<f64>; 2], Failure> {
    if !solver.has_distribution() {
        let message = "the distribution for --export depends on the initial state, and the model has several";
        return Err(Diagnostic::new(message).note("give the model a single initial state").into());
    }
    let (mut probabilities, mut errors) = (Vec::new(), Vec::new());
    solver.distribution(precision, &mut |estimate, support| {
        let rows = 0..estimate.values.len();
        let counted = |values: &[f64]| rows.clone().filter(|&row| support.has(row)).map(|row| values[row]).sum();
        let [mass, mass_error] =
            team.reduced(Reduction::Sum, [counted(&estimate.values), counted(&estimate.errors)])?;
        let normalised = |row: usize| {
            let (probability, error) = (estimate.values[row] / mass, estimate.errors[row]);
            let error = ((1.0 - probability) * error + probability * (mass_error - error).max(0.0)) / mass;
            if support.has(row) { (probability, error) } else { (0.0, 0.0) }
        };
        rows.clone().into_par_iter().map(normalised).unzip_into_vecs(&mut probabilities, &mut errors);
        let verdict = |row: usize| Verdict::on(probabilities[row], errors[row], 1.0, precision);
        let own = rows.filter(|&row| support.has(row)).map(verdict).fold(Verdict::MET, Verdict::and);
        let [shortfall, floor] = team.reduced(Reduction::Max, [own.shortfall, -own.floor])?;
        Ok(Verdict { shortfall, floor: -floor })
    })?;
    Ok([probabilities, errors])
}
