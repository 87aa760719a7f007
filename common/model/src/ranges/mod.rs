//! Tight packing for variables that have no declared bounds.
//!
//! Their ranges are guessed. A wrong guess costs a new start of the exploration, so the bits that the guess leaves
//! over in a state's words are shared out as room to grow.

mod guess;

use self::guess::{Outlook, guess, is_closed};
use crate::{Diagnostic, Initial, Layout, Model, Outgrown, Variable};

/// The most spare bits for a variable that seems to have settled. Unused bytes need not be sent between machines.
const MOST_SPARE_BITS: u32 = 4;

/// The least and the greatest value.
type Range = (i32, i32);

/// A range for each variable, within its limits, and the variable that seems to have no bound, if any. Any fault is
/// in a reachable state.
pub fn fit_ranges(model: &Model) -> Result<(Vec<Range>, Option<usize>), Diagnostic> {
    let (mut ranges, mut unbounded) = (declared(model), None);
    if let Initial::State(start) = &model.initial
        && !model.limits.is_empty()
    {
        let outlooks = guess(model, start, &mut ranges)?;
        // A variable that only gathers what the others hold at the start has a bound, however long it grows.
        let supply: i64 = start.iter().map(|&value| i64::from(value).abs()).sum();
        let growing = outlooks.iter().filter(|(_, outlook)| *outlook == Outlook::Growing);
        let highest = growing.map(|&(variable, _)| variable).max_by_key(|&variable| ranges[variable].1);
        unbounded = highest.filter(|&variable| i64::from(ranges[variable].1) > supply);
        let widest = model.limits.keys().map(|&variable| bits(ranges[variable])).max().unwrap_or(0);
        for (variable, _) in outlooks.iter().filter(|(_, outlook)| *outlook == Outlook::Growing) {
            // What fills it slowly is often what another variable holds at the start.
            let wanted = widest.max(bits(ranges[*variable]) + MOST_SPARE_BITS);
            stretch(model, &mut ranges, *variable, wanted);
        }
        share_spare_bits(model, &mut ranges, &outlooks);
    }
    Ok((ranges, unbounded))
}

/// Makes room for a value that did not fit, and for much more. `model` is as it was loaded.
pub fn widen_ranges(model: &Model, ranges: &mut [Range], Outgrown { variable, value }: Outgrown) {
    ranges[variable] = including(ranges[variable], value);
    let needed = bits(ranges[variable]);
    stretch(model, ranges, variable, needed + needed.max(MOST_SPARE_BITS));
    let limits = declared(model);
    let open =
        model.limits.keys().filter(|&&other| other == variable || !is_closed(model, &limits, other, ranges[other]));
    let outlooks: Vec<_> = open.map(|&other| (other, Outlook::Growing)).collect();
    share_spare_bits(model, ranges, &outlooks);
}

fn declared(model: &Model) -> Vec<Range> {
    model.variables.iter().map(|variable| (variable.low, variable.high)).collect()
}

fn bits((low, high): Range) -> u32 {
    u32::BITS - high.abs_diff(low).leading_zeros()
}

fn including((low, high): Range, value: i32) -> Range {
    (low.min(value), high.max(value))
}

/// Lets a range take `wanted` bits, or as many as its limits allow. One with no negative value gets none.
fn stretch(model: &Model, ranges: &mut [Range], variable: usize, wanted: u32) {
    let (least, most) = (i64::from(model.variables[variable].low), i64::from(model.variables[variable].high));
    let (low, high) = (i64::from(ranges[variable].0), i64::from(ranges[variable].1));
    let width = (1i64 << wanted.clamp(bits(ranges[variable]), 32)) - 1;
    let floor = if low >= 0 && width < most - least { least.max(0) } else { least };
    let low = (low - (width - (high - low)) / 2).min(most - width).max(floor);
    ranges[variable] = (low as i32, (low + width).min(most) as i32);
}

fn layout_of(ranges: &[Range]) -> Layout {
    let variable = |&(low, high): &Range| Variable { name: String::new(), ty: crate::Type::Int, low, high };
    Layout::declared(&ranges.iter().map(variable).collect::<Vec<_>>())
}

/// Widens the ranges of the variables in `outlooks`, as evenly as takes no further word.
fn share_spare_bits(model: &Model, ranges: &mut [Range], outlooks: &[(usize, Outlook)]) {
    let (tight, words) = (ranges.to_vec(), layout_of(ranges).words());
    for spare in (0..=MOST_SPARE_BITS).rev() {
        ranges.copy_from_slice(&tight);
        outlooks.iter().for_each(|&(variable, _)| stretch(model, ranges, variable, bits(tight[variable]) + spare));
        if layout_of(ranges).words() <= words {
            break;
        }
    }
    let layout = layout_of(ranges);
    let mut free: Vec<_> = (0..layout.words()).map(|word| u64::BITS - layout.bits_in(word)).collect();
    for _ in 0..u32::BITS {
        for &(variable, outlook) in outlooks {
            let (free, before) = (&mut free[layout.field(variable).word], bits(ranges[variable]));
            if *free > 0 && (outlook == Outlook::Growing || before < bits(tight[variable]) + MOST_SPARE_BITS) {
                stretch(model, ranges, variable, before + 1);
                *free -= bits(ranges[variable]) - before;
            }
        }
    }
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
