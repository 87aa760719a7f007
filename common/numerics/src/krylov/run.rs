//! What every method keeps track of: the system, the plan and the products spent.

use super::{Outcome, Plan, Reason, Scalar, System};

pub struct Run<'a, S> {
    system: &'a mut S,
    pub plan: &'a Plan,
    /// The norm of the right-hand side.
    pub first: f64,
    pub products: u64,
}

impl<'a, S> Run<'a, S> {
    pub fn new(system: &'a mut S, plan: &'a Plan, first: f64) -> Self {
        Self { system, plan, first, products: 0 }
    }

    pub fn apply<T: Scalar>(&mut self, v: &[T], out: &mut [T]) -> Result<(), S::Error>
    where
        S: System<T>,
    {
        self.products += 1;
        self.system.apply(v, out)
    }

    pub fn sum<T: Scalar>(&mut self, mut partial: Vec<T>) -> Result<Vec<T>, S::Error>
    where
        S: System<T>,
    {
        self.system.sum(&mut partial)?;
        Ok(partial)
    }

    pub fn observe<T: Scalar>(&mut self, residual: f64)
    where
        S: System<T>,
    {
        self.system.observe(self.products, residual / self.first);
    }

    pub fn converged(&self, residual: f64) -> bool {
        residual <= self.plan.reduction * self.first
    }

    pub fn affords(&self, products: u64) -> bool {
        self.products + products <= self.plan.max_products
    }

    pub fn outcome(&self, reason: Reason, residual: f64) -> Outcome {
        Outcome { reason, products: self.products, reduction: residual / self.first }
    }
}
