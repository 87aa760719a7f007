//! Iterative solvers for real and complex systems whose rows may be shared among processes.
//!
//! Every process runs [`solve`] on its own rows. They stay in lockstep because each branch depends only on
//! values that have been through [`System::sum`].

mod biconjugate;
mod blocks;
mod gmres;
mod hessenberg;
mod iterates;
mod richardson;
mod run;
mod scalar;
mod shadow;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use blocks::dot;
use blocks::{combine, pass};
use run::Run;
pub use scalar::Scalar;

/// A square matrix, seen from a process that holds some of its rows.
pub trait System<T: Scalar> {
    type Error;

    /// out = A v, on this process's share of the rows (possibly none). `out` holds anything on entry.
    fn apply(&mut self, v: &[T], out: &mut [T]) -> Result<(), Self::Error>;

    /// Replaces each entry by its sum over all processes, the same to the last bit on each. A network round trip.
    fn sum(&mut self, partial: &mut [T]) -> Result<(), Self::Error>;

    /// Told the products so far and the residual relative to the first, at each step.
    fn observe(&mut self, products: u64, reduction: f64);
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Method {
    Gmres { restart: usize },
    BiCgStab,
    Cgs,
    Richardson { damping: f64 },
}

impl Method {
    /// How many vectors [`solve`] holds at its peak, the right-hand side and the result included.
    pub fn vectors(self) -> usize {
        match self {
            Self::Gmres { restart } => restart.max(1).saturating_add(2),
            Self::BiCgStab => 6,
            Self::Cgs => 7,
            Self::Richardson { .. } => 4,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub method: Method,
    /// Stop once the residual's 2-norm is at most this share of the first.
    pub reduction: f64,
    pub max_products: u64,
    /// GMRES only: give up once a whole cycle leaves more than this share of its starting residual.
    pub stall: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Reason {
    Converged,
    /// The residual has stopped falling, or falls more slowly than the plan allows.
    Stalled,
    /// The method has no next step, or met a value that is not finite.
    Breakdown,
    /// The iterates grew until rounding swamped them.
    Diverged,
    /// Another step would pass the plan's limit on products.
    Exhausted,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Outcome {
    pub reason: Reason,
    pub products: u64,
    /// The result's residual relative to the first, by the method's own recurrence.
    pub reduction: f64,
}

/// Within this range of the first residual's norm, no inner product underflows or overflows.
const SAFE_NORMS: std::ops::Range<f64> = 1e-50..1e50;

/// Solves A y = rhs from y = 0 until the 2-norm of the residual has fallen by `plan.reduction`.
///
/// Takes `rhs` by value to reuse it as the residual. On failure the result is the best iterate met, at worst 0.
pub fn solve<T: Scalar, S: System<T>>(
    system: &mut S,
    mut rhs: Vec<T>,
    plan: &Plan,
) -> Result<(Vec<T>, Outcome), S::Error> {
    let mut square = pass(rhs.len(), [], 1, |rows, [], sums| sums[0] += dot(&rhs[rows.clone()], &rhs[rows]));
    system.sum(&mut square)?;
    let norm = square[0].re().sqrt();
    if SAFE_NORMS.contains(&norm) {
        return iterate(Run::new(system, plan, norm), rhs);
    }

    let mut size = [T::from_real(rhs.iter().map(|entry| entry.modulus()).sum())];
    system.sum(&mut size)?;
    let size = size[0].re();
    if size == 0.0 || !size.is_finite() {
        let (reason, reduction) = if size == 0.0 { (Reason::Converged, 0.0) } else { (Reason::Breakdown, 1.0) };
        rhs.fill(T::ZERO);
        return Ok((rhs, Outcome { reason, products: 0, reduction }));
    }
    let size = size.max(f64::MIN_POSITIVE);
    scale(&mut rhs, size.recip());
    let (mut solution, mut outcome) = solve(system, rhs, plan)?;
    scale(&mut solution, size);
    let mut overflows = [T::from_real(solution.iter().filter(|entry| !entry.modulus().is_finite()).count() as f64)];
    system.sum(&mut overflows)?;
    if overflows[0] != T::ZERO {
        solution.fill(T::ZERO);
        outcome = Outcome { reason: Reason::Diverged, reduction: 1.0, ..outcome };
    }
    Ok((solution, outcome))
}

fn iterate<T: Scalar, S: System<T>>(run: Run<S>, rhs: Vec<T>) -> Result<(Vec<T>, Outcome), S::Error> {
    match run.plan.method {
        Method::Gmres { restart } => gmres::solve(run, rhs, restart.max(1)),
        Method::BiCgStab => biconjugate::solve(run, rhs, biconjugate::stabilised),
        Method::Cgs => biconjugate::solve(run, rhs, biconjugate::squared),
        Method::Richardson { damping } => richardson::solve(run, rhs, damping),
    }
}

fn scale<T: Scalar>(vector: &mut [T], factor: f64) {
    pass::<T, 1>(vector.len(), [vector], 0, |_, [block], _| combine(block, T::from_real(factor), []));
}
