//! Multifrontal factorisation: each front gathers its rates and what earlier fronts left on their borders,
//! eliminates its pivots, and leaves the rates among its own border on a stack.

use std::ops::Range;

use super::fronts::{Fronts, dense_len, factor_len};
use super::number::Number;
use super::structure::Structure;
use super::{Pace, dense};

/// A state as it was when its turn came, in the chain watched only on itself and later states.
pub struct Pivot<'a, N> {
    pub state: usize,
    /// Zero for the last state of a bottom component, and for no other.
    pub exit_rate: N,
    pub later: &'a [u32],
    pub probabilities_to: &'a [N],
    pub rates_from: &'a [N],
}

pub struct Factor<N> {
    entries: Vec<N>,
}

impl<N: Number> Factor<N> {
    /// Nothing if some value is beyond the safe range of `N`.
    ///
    /// `leak` gives the rate at which a state leaves the whole chain, and `weigh` the value of a transition from its
    /// source's position and its rate.
    pub fn new<E>(
        structure: &Structure,
        leak: impl Fn(usize) -> N,
        weigh: impl Fn(usize, f64) -> N,
        pace: &mut Pace<E>,
    ) -> Result<Option<Self>, E> {
        let Structure { fronts, crossings, arrows, .. } = structure;
        let mut leaks: Vec<N> = fronts.order.iter().map(|&state| leak(state as usize)).collect();
        crossings.items.iter().for_each(|&(source, rate)| leaks[source as usize] += weigh(source as usize, rate));

        let mut entries = Vec::with_capacity(fronts.factor_entries());
        let mut matrix = Vec::with_capacity(fronts.largest_front);
        let mut stack: Vec<N> = Vec::with_capacity(fronts.deepest_stack);
        let (mut waiting, mut columns) = (Vec::new(), Vec::new());
        let mut slots = vec![0_u32; fronts.order.len()];
        for front in 0..fronts.count() {
            let (members, pivots) = (&fronts.members[front], fronts.pivots(front..front + 1));
            let (leak_column, width) = (members.len(), members.len() + 1);
            members.iter().enumerate().for_each(|(slot, &state)| slots[state as usize] = slot as u32);
            matrix.clear();
            matrix.resize(dense_len(members.len()), N::ZERO);
            for (slot, pivot) in pivots.clone().enumerate() {
                matrix[slot * width + leak_column] = leaks[pivot];
                for arrow in &arrows[pivot] {
                    let (other, other_slot) = (arrow.other as usize, slots[arrow.other as usize] as usize);
                    let (source, row, column) =
                        if arrow.outward { (pivot, slot, other_slot) } else { (other, other_slot, slot) };
                    matrix[row * width + column] = weigh(source, arrow.rate);
                }
            }
            while let Some(child) = fronts.pop_child(&mut waiting, pivots.end) {
                let border = fronts.border(child);
                columns.clear();
                columns.extend(border.iter().map(|&state| slots[state as usize] as usize).chain([leak_column]));
                let start = stack.len() - dense_len(border.len());
                for (rates, &slot) in stack[start..].chunks_exact(columns.len()).zip(&columns) {
                    let row = &mut matrix[slot * width..][..width];
                    rates.iter().zip(&columns).for_each(|(&rate, &column)| row[column] += rate);
                    pace.spend(rates.len())?;
                }
                stack.truncate(start);
            }

            if !dense::eliminate(&mut matrix, width, pivots.len(), pace)? {
                return Ok(None);
            }

            for slot in 0..pivots.len() {
                entries.extend_from_slice(&matrix[slot * width..][slot..leak_column]);
                entries.extend((slot + 1..members.len()).map(|row| matrix[row * width + slot]));
                pace.spend(2 * width)?;
            }
            if pivots.len() < members.len() {
                waiting.push(front);
                (pivots.len()..members.len())
                    .for_each(|row| stack.extend_from_slice(&matrix[row * width..][pivots.len()..width]));
            }
        }
        Ok(Some(Self { entries }))
    }

    /// The pivots of a range of fronts, in order.
    pub fn pivots<'a>(
        &'a self,
        fronts: &'a Fronts,
        range: Range<usize>,
    ) -> impl DoubleEndedIterator<Item = Pivot<'a, N>> {
        range.flat_map(move |front| {
            let members = &fronts.members[front];
            fronts.pivots(front..front + 1).enumerate().map(move |(slot, state)| {
                let later = &members[slot + 1..];
                let entries = &self.entries[fronts.offsets[front] + factor_len(slot, members.len())..];
                let (probabilities_to, rates_from) = entries[1..][..2 * later.len()].split_at(later.len());
                Pivot { state, exit_rate: entries[0], later, probabilities_to, rates_from }
            })
        })
    }

    /// Whether the component made of the fronts `component` has no way out.
    pub fn is_bottom(&self, fronts: &Fronts, component: &Range<usize>) -> bool {
        self.entries[fronts.offsets[component.end] - 1].is_zero()
    }
}
