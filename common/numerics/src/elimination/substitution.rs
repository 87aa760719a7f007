//! Answers from a factor. They are worked out with extended exponents whatever the factor holds, since a product of
//! harmless ratios along a long queue can have any size.

use std::ops::Range;

use super::factor::{Crossings, Factor};
use super::number::Number;
use super::{Extended, Fronts};

/// The questions of [`super::Elimination`], with the answers in the order of elimination.
pub trait Substitution {
    fn stationary(&self, fronts: &Fronts) -> Vec<Extended>;
    fn absorbed(&self, fronts: &Fronts, crossings: &Crossings, initial: &[f64]) -> Vec<Extended>;
    fn expected(&self, fronts: &Fronts, crossings: &Crossings, values: &[f64]) -> Vec<Extended>;
}

impl<N: Number> Substitution for Factor<N> {
    fn stationary(&self, fronts: &Fronts) -> Vec<Extended> {
        let mut times = vec![Extended::ZERO; fronts.order.len()];
        for component in fronts.components().filter(|component| self.is_bottom(fronts, component)) {
            self.balance(fronts, component.clone(), &mut times);
            let times = &mut times[fronts.pivots(component)];
            let total = sum(times);
            times.iter_mut().for_each(|time| *time = *time / total);
        }
        times
    }

    fn absorbed(&self, fronts: &Fronts, crossings: &Crossings, initial: &[f64]) -> Vec<Extended> {
        // A state's entry is the mass that enters it, until its component's turn makes it the time spent there.
        let mut work: Vec<Extended> = fronts.order.iter().map(|&state| initial[state as usize].into()).collect();
        let mut shares = vec![Extended::ZERO; work.len()];
        for component in fronts.components() {
            let states = fronts.pivots(component.clone());
            for state in states.clone() {
                for &(source, rate) in &crossings[state] {
                    let flow = work[source as usize] * Extended::from(rate);
                    work[state] += flow;
                }
            }
            if self.is_bottom(fronts, &component) {
                shares[states.end - 1] = sum(&work[states.clone()]);
                continue;
            }
            for pivot in self.pivots(fronts, component.clone()) {
                scatter(work[pivot.state], pivot.later, pivot.probabilities_to, &mut work);
            }
            self.balance(fronts, component, &mut work);
        }
        shares
    }

    fn expected(&self, fronts: &Fronts, crossings: &Crossings, values: &[f64]) -> Vec<Extended> {
        // A state's entry sums rate times mean over its ways out, until its component's turn makes it its own mean.
        let mut means = vec![Extended::ZERO; values.len()];
        for component in fronts.components().rev() {
            let states = fronts.pivots(component.clone());
            if self.is_bottom(fronts, &component) {
                states.clone().for_each(|state| means[state] = values[fronts.order[state] as usize].into());
            } else {
                for pivot in self.pivots(fronts, component.clone()) {
                    means[pivot.state] = means[pivot.state] / pivot.exit_rate.into();
                    scatter(means[pivot.state], pivot.later, pivot.rates_from, &mut means);
                }
                for pivot in self.pivots(fronts, component).rev() {
                    means[pivot.state] = gather(means[pivot.state], pivot.later, pivot.probabilities_to, &means);
                }
            }
            for state in states {
                let mean = means[state];
                crossings[state].iter().for_each(|&(source, rate)| means[source as usize] += mean * rate.into());
            }
        }
        means
    }
}

impl<N: Number> Factor<N> {
    /// Replaces the mass entering each pivot of `component` by the time spent there, which balances flow in and out.
    /// The state of a bottom component that has no exit sets the unit of time.
    fn balance(&self, fronts: &Fronts, component: Range<usize>, work: &mut [Extended]) {
        for pivot in self.pivots(fronts, component).rev() {
            let inflow = gather(work[pivot.state], pivot.later, pivot.rates_from, work);
            work[pivot.state] = if pivot.exit_rate.is_zero() { Extended::ONE } else { inflow / pivot.exit_rate.into() };
        }
    }
}

fn scatter<N: Number>(value: Extended, states: &[u32], weights: &[N], vector: &mut [Extended]) {
    if !value.is_zero() {
        states.iter().zip(weights).for_each(|(&state, &weight)| vector[state as usize] += value * weight.into());
    }
}

fn gather<N: Number>(mut total: Extended, states: &[u32], weights: &[N], vector: &[Extended]) -> Extended {
    states.iter().zip(weights).for_each(|(&state, &weight)| total += vector[state as usize] * weight.into());
    total
}

/// By halves, so that the rounding error hardly grows with the length.
fn sum(values: &[Extended]) -> Extended {
    let mut total = Extended::ZERO;
    if values.len() <= 16 {
        values.iter().for_each(|&value| total += value);
    } else {
        values.chunks(values.len().div_ceil(2)).for_each(|half| total += sum(half));
    }
    total
}
