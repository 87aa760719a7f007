//! Tight packing for variables that have no declared bounds.

use crate::{Diagnostic, Initial, Model, Outgrown};

/// A range for each variable, within its limits.
pub fn fit_ranges(model: &Model) -> Result<Vec<(i32, i32)>, Diagnostic> {
    Ok(model.variables.iter().map(|variable| (variable.low, variable.high)).collect())
}

/// Makes room for a value that did not fit. `model` is as it was loaded.
pub fn widen_ranges(model: &Model, ranges: &mut [(i32, i32)], outgrown: Outgrown) {
    let variable = &model.variables[outgrown.variable];
    ranges[outgrown.variable] = (variable.low, variable.high);
}

impl Model {
    /// The same model in smaller ranges, or `None` if they do not fit it. An update that leaves a range but not the
    /// variable's limits faults with [`Diagnostic::outgrown`] set.
    pub fn narrowed(&self, ranges: &[(i32, i32)]) -> Option<Model> {
        if ranges.len() != self.variables.len() {
            return None;
        }
        let mut model = self.clone();
        for (index, (variable, &(low, high))) in model.variables.iter_mut().zip(ranges).enumerate() {
            let fits = match (self.limits.get(&index), &self.initial) {
                (Some(&(least, most)), Initial::State(values)) => [least, low, values[index], high, most].is_sorted(),
                _ => (low, high) == (variable.low, variable.high),
            };
            (variable.low, variable.high) = fits.then_some((low, high))?;
        }
        Some(model)
    }
}
