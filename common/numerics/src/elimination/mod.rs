//! Sparse Grassmann-Taksar-Heyman elimination of any continuous-time chain, reducible or not.
//!
//! Nothing is ever subtracted and nothing is allowed to underflow, so every entry of a result has a small relative
//! error. Each strongly connected component is factored alone, with one extra column for the rate of leaving it;
//! transitions between components cause no fill. The same steps in complex numbers give Laplace transforms.

mod components;
mod dense;
mod extended;
mod factor;
mod fronts;
mod leaky;
mod lists;
mod number;
mod ordering;
mod pace;
mod pattern;
mod structure;
mod substitution;
#[cfg(test)]
mod tests;

use components::Components;
use extended::Extended;
use factor::Factor;
use fronts::Fronts;
pub use leaky::Leaky;
use number::Number;
use pace::Pace;
pub use pattern::Pattern;
use structure::{Crossings, Structure};
use substitution::Substitution;

/// Off-diagonal rates by target: the transitions into state i are `starts[i]..starts[i + 1]`.
///
/// Sources come in any order, without duplicates or self-loops. Rates are positive and finite.
#[derive(Clone, Debug)]
pub struct Incoming {
    pub starts: Vec<usize>,
    pub sources: Vec<u32>,
    pub rates: Vec<f64>,
}

impl Incoming {
    fn states(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    fn sources_of(&self, target: usize) -> &[u32] {
        &self.sources[self.starts[target]..self.starts[target + 1]]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// Multiply-adds.
    pub operations: f64,
    /// Peak memory, apart from the chain itself.
    pub bytes: u64,
}

/// A factored chain.
pub struct Elimination {
    fronts: Fronts,
    crossings: Crossings,
    factor: RealFactor,
}

type RealFactor = Box<dyn Substitution + Send + Sync>;

/// Nothing if the factor would not fit, or needs a wider kind of number.
fn factor_in<N: Number, E>(
    structure: &Structure,
    leak: impl Fn(usize) -> f64,
    pace: &mut Pace<E>,
) -> Result<Option<RealFactor>, E>
where
    Factor<N>: Substitution + Send + Sync + 'static,
{
    if !structure.fits::<N>() {
        return Ok(None);
    }
    let factor = Factor::<N>::new(structure, |state| leak(state).into(), |_, rate| rate.into(), pace)?;
    Ok(factor.map(|factor| Box::new(factor) as RealFactor))
}

impl Elimination {
    /// Factors `chain`, or returns `Ok(None)` if the predicted cost passes the budget.
    ///
    /// That is known before any arithmetic, with one exception: a chain that turns out to need extended exponents
    /// takes twice the memory for its factor. `check` is called every few milliseconds of arithmetic and between
    /// the stages of ordering, and its error cancels.
    pub fn new<E>(
        chain: &Incoming,
        budget: Budget,
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Option<Self>, E> {
        Self::with_leaks(chain, &|_| 0.0, budget, &mut Pace::new(check))
    }

    fn with_leaks<E>(
        chain: &Incoming,
        leak: &dyn Fn(usize) -> f64,
        budget: Budget,
        pace: &mut Pace<E>,
    ) -> Result<Option<Self>, E> {
        let Some(structure) = Structure::new(chain, budget, pace)? else { return Ok(None) };
        let factor = match factor_in::<f64, E>(&structure, leak, pace)? {
            None => factor_in::<Extended, E>(&structure, leak, pace)?,
            plain => plain,
        };
        Ok(factor.map(|factor| Self { fronts: structure.fronts, crossings: structure.crossings, factor }))
    }

    /// Each bottom component's stationary distribution, summing to 1 within it; 0 on transient states.
    pub fn stationary(&self) -> Vec<f64> {
        self.by_state(&self.factor.stationary(&self.fronts))
    }

    /// Where the mass `initial` ends: each bottom component's whole share, put on one of its states; 0 elsewhere.
    ///
    /// `initial` is finite and not negative.
    pub fn absorbed(&self, initial: &[f64]) -> Vec<f64> {
        self.by_state(&self.factor.absorbed(&self.fronts, &self.crossings, initial))
    }

    /// For each state, the mean of `values` over the bottom component in which it ends.
    ///
    /// `values` is finite, not negative, constant on each component, and ignored on transient states.
    pub fn expected(&self, values: &[f64]) -> Vec<f64> {
        self.by_state(&self.factor.expected(&self.fronts, &self.crossings, values, &|_| 0.0))
    }

    /// The relative rounding error of any entry of those results, unless it is subnormal: a realistic or a `proven` bound.
    ///
    /// Eliminating a state perturbs the remaining rates by a few roundings. Along a regular queue these all point
    /// the same way, so they add up rather than average out. At worst, a pivot with k neighbours changes the rates out
    /// of k + 1 states by k + 4 roundings each. Every result is a ratio of sums of products with one rate for each
    /// state (the Markov chain tree theorem), which doubles that, and substitution doubles it again.
    pub fn relative_error(&self, proven: bool) -> f64 {
        let realistic = f64::EPSILON * (self.fronts.order.len() as f64 + 16.0);
        if !proven {
            return realistic;
        }
        let of_front = |front: usize| {
            let (pivots, members) = (self.fronts.pivots(front..front + 1).len(), self.fronts.members[front].len());
            (members - pivots..members).map(|k| (k as f64 + 1.0) * (k as f64 + 4.0)).sum::<f64>()
        };
        let crossings: usize = (0..self.fronts.order.len()).map(|state| self.crossings[state].len()).sum();
        let roundings = (0..self.fronts.count()).map(of_front).sum::<f64>() + 2.0 * crossings as f64;
        (2.0 * f64::EPSILON * roundings).exp_m1() + realistic + crate::SUMS
    }

    fn by_state(&self, by_position: &[Extended]) -> Vec<f64> {
        self.fronts.by_state(by_position.iter().map(|value| value.to_f64()))
    }
}
