//! The time spent in each of a set of states before the chain leaves it for good.

use super::{Budget, Elimination, Incoming, Pace};

/// A factored set of states.
pub struct Leaky(Elimination);

impl Leaky {
    /// `chain` has the rates within the set, and `leaks` each state's rate of leaving it. Otherwise as
    /// [`Elimination::new`].
    pub fn new<E>(
        chain: &Incoming,
        leaks: &[f64],
        budget: Budget,
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Option<Self>, E> {
        Ok(Elimination::with_leaks(chain, &|state| leaks[state], budget, &mut Pace::new(check))?.map(Self))
    }

    /// Solves `x_i (leak_i + sum_j q_ij) = source_i + sum_j q_ji x_j`, where `source` is finite and not negative.
    ///
    /// A closed class, which never leaks, gets infinity if the source leads to it and 0 if not.
    pub fn solve(&self, source: &[f64]) -> Vec<f64> {
        let Elimination { fronts, crossings, factor } = &self.0;
        fronts.by_state(factor.times(fronts, crossings, source))
    }

    /// Solves `z_i (leak_i + sum_j q_ij) = rate_i + sum_j q_ij z_j`: what is earned at `rates` before the set is left.
    /// Every state has to lead out of it.
    pub fn earned(&self, rates: &[f64]) -> Vec<f64> {
        let Elimination { fronts, crossings, factor } = &self.0;
        self.0.by_state(&factor.expected(fronts, crossings, rates, &|state| rates[state]))
    }

    /// As [`Elimination::relative_error`].
    pub fn relative_error(&self, proven: bool) -> f64 {
        self.0.relative_error(proven)
    }
}
