//! Estimates and intervals from the replications' tallies.
//!
//! A passage that was cut off counts as lost in each estimate, and as about to arrive in the other end of its interval.
//! If the passage is conditional, those that are lost count nowhere.

use sojourn_model::Interval;

use super::tally::{Bin, Grid, Tally};
use crate::simulation::Confidence;
use crate::simulation::statistics::{Estimate, Level, PROBABILITIES, ROUNDING};

pub fn total(tallies: &[Tally], part: impl Fn(&Tally) -> u64) -> u64 {
    tallies.iter().map(part).sum()
}

/// The weight of the passages that a replication's sums are relative to.
type Whole = fn(&Tally) -> f64;

pub struct Summary<'a> {
    tallies: &'a [Tally],
    conditional: bool,
    /// If no passage that was cut off would have arrived, and if all would.
    whole: Whole,
    whole_with_cut: Whole,
    level: Level,
    finders: u64,
    earliest_cut: f64,
}

impl<'a> Summary<'a> {
    /// Some tally must have a passage, and one that arrived if `conditional`.
    pub fn new(tallies: &'a [Tally], conditional: bool, confidence: f64) -> Self {
        let counted = |tally: &Tally| if conditional { tally.finders.min(tally.arrived.count) } else { tally.finders };
        // Replications with no passage that counts say nothing about the spread.
        let informed = tallies.iter().filter(|tally| counted(tally) > 0).count();
        let finders = if conditional && informed == 1 { 1 } else { total(tallies, counted) };
        let earliest_cut = tallies.iter().map(|tally| tally.earliest_cut).fold(f64::INFINITY, f64::min);
        let [whole, whole_with_cut]: [Whole; 2] =
            if conditional { [|tally| tally.arrived.weight, Tally::surviving_weight] } else { [Tally::weight; 2] };
        let level = Level::new(1.0 - confidence, informed.max(2));
        Self { tallies, conditional, whole, whole_with_cut, level, finders, earliest_cut }
    }

    pub fn is_any_cut(&self) -> bool {
        self.earliest_cut < f64::INFINITY
    }

    /// From a weighted sum for each replication.
    fn estimate(&self, sums: impl Iterator<Item = f64> + Clone, whole: Whole) -> Estimate {
        Estimate::of_ratio(sums.zip(self.tallies.iter().map(whole)))
    }

    fn share(&self, weights: impl Iterator<Item = f64> + Clone, whole: Whole) -> Confidence {
        let estimate = self.estimate(weights, whole);
        if estimate.standard_error <= ROUNDING * estimate.mean {
            let value = if estimate.mean > 1.0 - ROUNDING { 1.0 } else { estimate.mean };
            return self.level.unanimous(value, self.finders, PROBABILITIES);
        }
        estimate.interval(self.level).within(PROBABILITIES)
    }

    /// The share of some arrivals, if none of the passages that were cut off would have been among them.
    fn seen_share(&self, weights: impl Iterator<Item = f64> + Clone) -> Confidence {
        let seen = self.share(weights.clone(), self.whole);
        if !(self.conditional && self.is_any_cut()) {
            return seen;
        }
        Confidence { low: seen.low.min(self.share(weights, self.whole_with_cut).low), ..seen }
    }

    /// The chance of arriving by `time`, given the weight that did in each replication.
    fn arrived_by(&self, time: f64, weights: impl Iterator<Item = f64> + Clone) -> Confidence {
        let seen = self.seen_share(weights.clone());
        if time <= self.earliest_cut {
            return seen;
        }
        let with_cut = weights.zip(self.tallies).map(|(weight, tally)| weight + tally.cut.weight);
        let possible = self.share(with_cut, self.whole_with_cut);
        Confidence { high: possible.high.max(seen.high), ..seen }
    }

    /// The chance of arriving within the cap on jumps.
    pub fn seen_probability(&self) -> Confidence {
        self.share(self.tallies.iter().map(|tally| tally.arrived.weight), self.whole_with_cut)
    }

    pub fn probability(&self) -> Confidence {
        self.arrived_by(f64::INFINITY, self.tallies.iter().map(|tally| tally.arrived.weight))
    }

    pub fn moments(&self, count: usize) -> Vec<Confidence> {
        if !self.conditional && total(self.tallies, |tally| tally.failed.count) > 0 {
            return vec![Confidence::INFINITE; count];
        }
        let moment = |index: usize| {
            let powers = self.tallies.iter().map(|tally| tally.powers[index]);
            let estimate = self.estimate(powers.clone(), self.whole_with_cut);
            let found = estimate.interval(self.level).within(Interval::new(0.0, f64::INFINITY));
            match estimate.mean {
                f64::INFINITY => Confidence { low: 0.0, ..Confidence::INFINITE },
                _ if self.is_any_cut() && self.conditional => {
                    let low = if self.finders == 1 { 0.0 } else { found.low };
                    Confidence { value: self.estimate(powers, self.whole).mean, low, high: f64::INFINITY }
                }
                _ if self.is_any_cut() => Confidence { low: found.low, ..Confidence::INFINITE },
                _ if self.finders == 1 => Confidence { low: 0.0, high: f64::INFINITY, ..found },
                _ => found,
            }
        };
        (0..count).map(moment).collect()
    }

    /// At each of the grid's edges.
    pub fn cdf(&self, grid: &Grid) -> Vec<Confidence> {
        let mut weights = vec![0.0; self.tallies.len()];
        let at_edge = |(slot, &time): (usize, &f64)| {
            weights.iter_mut().zip(self.tallies).for_each(|(weight, tally)| *weight += tally.slots[slot]);
            self.arrived_by(time, weights.iter().copied())
        };
        grid.edges.iter().enumerate().map(at_edge).collect()
    }

    /// A quantile's interval has the times at which the distribution's interval holds its probability.
    pub fn quantiles(&self, probabilities: &[f64]) -> Vec<(f64, Confidence)> {
        let mut quantiles: Vec<_> = probabilities.iter().map(|&p| (p, Confidence::INFINITE)).collect();
        let mut parts = Vec::new();
        for (replication, tally) in self.tallies.iter().enumerate().filter(|_| !probabilities.is_empty()) {
            parts.extend(tally.bins.iter().map(|(&key, &bin)| (key, replication, bin)));
        }
        parts.sort_unstable_by_key(|&(key, replication, _)| (key, replication));

        let mut weights = vec![0.0; self.tallies.len()];
        // The empty chunk stands for the times before the first arrival.
        for parts in [&[][..]].into_iter().chain(parts.chunk_by(|a, b| a.0 == b.0)) {
            parts.iter().for_each(|&(_, replication, bin)| weights[replication] += bin.weight);
            let Bin { earliest, latest, .. } = parts.iter().map(|part| part.2).reduce(Bin::and).unwrap_or_default();
            let seen = self.seen_share(weights.iter().copied());
            let possible = self.arrived_by(f64::INFINITY, weights.iter().copied());
            for (p, quantile) in &mut quantiles {
                let if_reached = |share: f64, time: f64| if share >= *p { time } else { f64::INFINITY };
                let low =
                    if_reached(seen.high, earliest).min(if_reached(possible.high, earliest.max(self.earliest_cut)));
                quantile.low = quantile.low.min(low * (1.0 - ROUNDING));
                quantile.value = quantile.value.min(if_reached(seen.value, earliest.midpoint(latest)));
                quantile.high = quantile.high.min(if_reached(seen.low, latest * (1.0 + ROUNDING)));
            }
        }
        quantiles
    }
}
