//! Answers from a factor, in the order of elimination.

use std::ops::Range;

use super::factor::Factor;
use super::number::Number;
use super::structure::Crossings;
use super::{Extended, Fronts};

/// The questions asked of a real chain, whichever kind of number its factor holds.
pub trait Substitution {
    fn stationary(&self, fronts: &Fronts) -> Vec<Extended>;
    fn absorbed(&self, fronts: &Fronts, crossings: &Crossings, initial: &[f64]) -> Vec<Extended>;
    /// From each state: the value of the bottom component in which it ends, and what it earns at `rates` on the way.
    fn expected(
        &self,
        fronts: &Fronts,
        crossings: &Crossings,
        values: &[f64],
        rates: &dyn Fn(usize) -> f64,
    ) -> Vec<Extended>;
    fn times(&self, fronts: &Fronts, crossings: &Crossings, initial: &[f64]) -> Vec<f64>;
}

impl<N: Number<Wide = Extended>> Substitution for Factor<N>
where
    Extended: From<N>,
{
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
        let mut shares = vec![Extended::ZERO; initial.len()];
        let trap = |states: Range<usize>, mass| shares[states.end - 1] = mass;
        self.spread(fronts, crossings, |_, rate| real(rate), initial, trap);
        shares
    }

    fn expected(
        &self,
        fronts: &Fronts,
        crossings: &Crossings,
        values: &[f64],
        rates: &dyn Fn(usize) -> f64,
    ) -> Vec<Extended> {
        // A state's entry sums rate times mean over its ways out, until its component's turn makes it its own mean.
        let mut means: Vec<_> = fronts.order.iter().map(|&state| real(rates(state as usize))).collect();
        for component in fronts.components().rev() {
            let states = fronts.pivots(component.clone());
            if self.is_bottom(fronts, &component) {
                states.clone().for_each(|state| means[state] = real(values[fronts.order[state] as usize]));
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
                crossings[state].iter().for_each(|&(source, rate)| means[source as usize] += mean * real(rate));
            }
        }
        means
    }

    fn times(&self, fronts: &Fronts, crossings: &Crossings, initial: &[f64]) -> Vec<f64> {
        self.occupancy(fronts, crossings, |_, rate| real(rate), initial, Extended::to_f64)
    }
}

fn real(value: f64) -> Extended {
    value.into()
}

impl<N: Number> Factor<N> {
    /// The time that the mass `initial` spends in each state, which is infinite in a bottom component that it reaches.
    /// `weigh` is as it was for the factorisation.
    pub fn occupancy<T: Number>(
        &self,
        fronts: &Fronts,
        crossings: &Crossings,
        weigh: impl Fn(usize, f64) -> N::Wide,
        initial: &[f64],
        narrow: impl Fn(N::Wide) -> T,
    ) -> Vec<T> {
        let mut traps = Vec::new();
        let times = self.spread(fronts, crossings, weigh, initial, |states, _| traps.push(states));
        let mut times: Vec<T> = times.into_iter().map(narrow).collect();
        traps.into_iter().for_each(|states| times[states].fill(f64::INFINITY.into()));
        times
    }

    /// The time that the mass `initial` spends in each transient state. Tells `trap` of the states of each bottom
    /// component that some of it reaches, and how much.
    fn spread(
        &self,
        fronts: &Fronts,
        crossings: &Crossings,
        weigh: impl Fn(usize, f64) -> N::Wide,
        initial: &[f64],
        mut trap: impl FnMut(Range<usize>, N::Wide),
    ) -> Vec<N::Wide> {
        // A state's entry is the mass that enters it, until its component's turn makes it the time spent there.
        let mut work: Vec<N::Wide> = fronts.order.iter().map(|&state| initial[state as usize].into()).collect();
        for component in fronts.components() {
            let states = fronts.pivots(component.clone());
            for state in states.clone() {
                for &(source, rate) in &crossings[state] {
                    let flow = work[source as usize] * weigh(source as usize, rate);
                    work[state] += flow;
                }
            }
            if self.is_bottom(fronts, &component) {
                let mass = sum(&work[states.clone()]);
                if !mass.is_zero() {
                    trap(states, mass);
                }
                continue;
            }
            for pivot in self.pivots(fronts, component.clone()) {
                scatter(work[pivot.state], pivot.later, pivot.probabilities_to, &mut work);
            }
            self.balance(fronts, component, &mut work);
        }
        work
    }

    /// Replaces the mass entering each pivot of `component` by the time spent there, which balances flow in and out.
    /// The state of a bottom component that has no exit sets the unit of time.
    fn balance(&self, fronts: &Fronts, component: Range<usize>, work: &mut [N::Wide]) {
        for pivot in self.pivots(fronts, component).rev() {
            let inflow = gather(work[pivot.state], pivot.later, pivot.rates_from, work);
            let exit_rate: N::Wide = pivot.exit_rate.into();
            work[pivot.state] = if exit_rate.is_zero() { 1.0.into() } else { exit_rate.divider()(inflow) };
        }
    }
}

fn scatter<N: Number>(value: N::Wide, states: &[u32], weights: &[N], vector: &mut [N::Wide]) {
    if !value.is_zero() {
        states.iter().zip(weights).for_each(|(&state, &weight)| vector[state as usize] += value * weight.into());
    }
}

fn gather<N: Number>(mut total: N::Wide, states: &[u32], weights: &[N], vector: &[N::Wide]) -> N::Wide {
    states.iter().zip(weights).for_each(|(&state, &weight)| total += vector[state as usize] * weight.into());
    total
}

/// By halves, so that the rounding error hardly grows with the length.
fn sum<N: Number>(values: &[N]) -> N {
    let mut total = N::ZERO;
    if values.len() <= 16 {
        values.iter().for_each(|&value| total += value);
    } else {
        values.chunks(values.len().div_ceil(2)).for_each(|half| total += sum(half));
    }
    total
}
