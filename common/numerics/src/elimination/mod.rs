//! Sparse Grassmann-Taksar-Heyman elimination of any continuous-time chain, reducible or not.
//!
//! Nothing is ever subtracted and nothing is allowed to underflow, so every entry of a result has a small relative
//! error. Each strongly connected component is factored alone, with one extra column for the rate of leaving it;
//! transitions between components cause no fill.

mod components;
mod dense;
mod extended;
mod factor;
mod fronts;
mod lists;
mod number;
mod ordering;
mod pace;
mod substitution;
#[cfg(test)]
mod tests;

use components::Components;
use extended::Extended;
use factor::{Crossings, Factor};
use fronts::Fronts;
use pace::Pace;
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
    factor: Box<dyn Substitution + Send + Sync>,
}

/// Generous allowances for the graphs, orderings and vectors that accompany the factor.
const BYTES_PER_STATE: u64 = 80;
const BYTES_PER_TRANSITION: u64 = 24;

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
        let overhead = BYTES_PER_STATE * chain.states() as u64 + BYTES_PER_TRANSITION * chain.sources.len() as u64;
        let Some(bytes) = budget.bytes.checked_sub(overhead) else { return Ok(None) };
        let pace = &mut Pace::new(check);
        let components = Components::find(chain, pace)?;
        let Some(tree) = ordering::choose(chain, &components, Budget { bytes, ..budget }, pace)? else {
            return Ok(None);
        };
        let tree = tree.postordered(&components);
        pace.spend(chain.states())?;
        let (crossings, arrows) = factor::arrange(chain, &components, &tree.order);
        pace.spend(chain.sources.len())?;
        let fronts = Fronts::new(tree, &arrows, pace)?;

        let factor: Box<dyn Substitution + Send + Sync> =
            if let Some(factor) = Factor::<f64>::new(&fronts, &crossings, &arrows, bytes, pace)? {
                Box::new(factor)
            } else if let Some(factor) = Factor::<Extended>::new(&fronts, &crossings, &arrows, bytes, pace)? {
                Box::new(factor)
            } else {
                return Ok(None);
            };
        Ok(Some(Self { fronts, crossings, factor }))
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
        self.by_state(&self.factor.expected(&self.fronts, &self.crossings, values))
    }

    /// A realistic bound on the relative rounding error of any entry of those results, unless it is subnormal.
    ///
    /// Eliminating a state perturbs the remaining rates by a few roundings. Along a regular queue these all point
    /// the same way, so they add up rather than average out.
    pub fn relative_error(&self) -> f64 {
        f64::EPSILON * (self.fronts.order.len() as f64 + 16.0)
    }

    fn by_state(&self, by_position: &[Extended]) -> Vec<f64> {
        let mut by_state = vec![0.0; by_position.len()];
        for (&state, value) in self.fronts.order.iter().zip(by_position) {
            by_state[state as usize] = value.to_f64();
        }
        by_state
    }
}
