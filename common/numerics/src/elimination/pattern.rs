//! The complex systems that give a Laplace transform at many points, all with the transitions of one chain.

use std::convert::{Infallible, identity};

use num_complex::Complex64;

use super::{Budget, Factor, Incoming, Pace, Structure};

/// A set of states, ordered once for any number of systems.
pub struct Pattern(Structure);

impl Pattern {
    /// `chain` has the rates within the set. Nothing if one solve would pass the budget, whose operations here are
    /// complex ones.
    pub fn new(chain: Incoming, budget: Budget) -> Option<Self> {
        let Ok(structure) = Structure::new::<Infallible>(&chain, budget, &mut Pace::new(&mut || Ok(())));
        structure.filter(Structure::fits::<Complex64>).map(Self)
    }

    /// The complex multiply-adds of one solve: the budget's, and a pass over the transitions and the factor.
    pub fn operations(&self) -> f64 {
        let Structure { fronts, crossings, arrows, operations, .. } = &self.0;
        operations + (crossings.items.len() + arrows.items.len() + fronts.factor_entries()) as f64
    }

    /// Solves `u_i = source_i + sum_j u_j g_j q_ji` for `gains` g with `|g_j| sum_k q_jk <= 1`.
    ///
    /// `losses` are `1 - g_j sum_k q_jk`, worked out without cancellation. They stand in for the diagonal, so the
    /// answer keeps their accuracy however nearly singular the system is. The error of `check` cancels.
    pub fn solve<E>(
        &self,
        gains: &[Complex64],
        losses: &[Complex64],
        source: &[f64],
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Vec<Complex64>, E> {
        let Structure { fronts, crossings, .. } = &self.0;
        let weigh = |position: usize, rate: f64| gains[fronts.order[position] as usize] * rate;
        let factor = Factor::new(&self.0, |state| losses[state], weigh, &mut Pace::new(check))?;
        let factor = factor.expect("complex numbers are always safe");
        Ok(fronts.by_state(factor.occupancy(fronts, crossings, weigh, source, identity)))
    }
}
