//! Where the Krylov vectors live.

use serde::{Deserialize, Serialize};

use crate::krylov::{self, Method, Outcome, Plan, Scalar, System};
use crate::{Halt, Reduction, Team};

/// Applies this member's rows of the operator. All members have to call it together.
pub type Product<'a, T = f64> = dyn FnMut(&[T], &mut [T]) -> Result<(), Halt> + 'a;

/// One call of a Krylov method, within a longer solve.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Round {
    pub plan: Plan,
    pub products_before: u64,
    /// The relative residual at the start.
    pub residual: f64,
}

impl Round {
    /// The products and the residual of the whole solve, from those of this round.
    pub fn progress(&self, products: u64, reduction: f64) -> (u64, f64) {
        (self.products_before + products, self.residual * reduction)
    }
}

pub trait Driver {
    /// Runs [`krylov::solve`] on the system whose rows the members hold.
    fn solve(&self, product: &mut Product, rhs: Vec<f64>, round: &Round) -> Result<(Vec<f64>, Outcome), Halt>;

    /// How many vectors that takes on this member.
    fn vectors(&self, method: Method) -> usize;
}

/// Each member runs the method on its share of the vectors.
pub struct InPlace<'a>(pub &'a dyn Team);

struct SharedSystem<'a, 'b, T> {
    team: &'a dyn Team,
    product: &'a mut Product<'b, T>,
    round: &'a Round,
}

impl<T: Scalar> System<T> for SharedSystem<'_, '_, T> {
    type Error = Halt;

    fn apply(&mut self, v: &[T], out: &mut [T]) -> Result<(), Halt> {
        (self.product)(v, out)
    }

    fn sum(&mut self, partial: &mut [T]) -> Result<(), Halt> {
        self.team.reduce(Reduction::Sum, bytemuck::cast_slice_mut(partial))
    }

    fn observe(&mut self, products: u64, reduction: f64) {
        let (products, residual) = self.round.progress(products, reduction);
        self.team.report(products, residual);
    }
}

pub(super) fn solve_in_place<T: Scalar>(
    team: &dyn Team,
    product: &mut Product<T>,
    rhs: Vec<T>,
    round: &Round,
) -> Result<(Vec<T>, Outcome), Halt> {
    krylov::solve(&mut SharedSystem { team, product, round }, rhs, &round.plan)
}

impl Driver for InPlace<'_> {
    fn solve(&self, product: &mut Product, rhs: Vec<f64>, round: &Round) -> Result<(Vec<f64>, Outcome), Halt> {
        solve_in_place(self.0, product, rhs, round)
    }

    fn vectors(&self, method: Method) -> usize {
        method.vectors()
    }
}
