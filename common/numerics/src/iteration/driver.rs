//! Where the Krylov vectors live.

use serde::{Deserialize, Serialize};

use crate::krylov::{self, Method, Outcome, Plan, System};
use crate::{Halt, Reduction, Team};

/// Applies this member's rows of the operator. All members have to call it together.
pub type Product<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<(), Halt> + 'a;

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

struct SharedSystem<'a, 'b> {
    team: &'a dyn Team,
    product: &'a mut Product<'b>,
    round: &'a Round,
}

impl System<f64> for SharedSystem<'_, '_> {
    type Error = Halt;

    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Halt> {
        (self.product)(v, out)
    }

    fn sum(&mut self, partial: &mut [f64]) -> Result<(), Halt> {
        self.team.reduce(Reduction::Sum, partial)
    }

    fn observe(&mut self, products: u64, reduction: f64) {
        let (products, residual) = self.round.progress(products, reduction);
        self.team.report(products, residual);
    }
}

impl Driver for InPlace<'_> {
    fn solve(&self, product: &mut Product, rhs: Vec<f64>, round: &Round) -> Result<(Vec<f64>, Outcome), Halt> {
        krylov::solve(&mut SharedSystem { team: self.0, product, round }, rhs, &round.plan)
    }

    fn vectors(&self, method: Method) -> usize {
        method.vectors()
    }
}
