//! What a vector holds for one state: a real number, or the complex values of several systems that share a matrix.

use std::ops::{Add, Mul, Sub};

use bytemuck::{Pod, Zeroable};
use num_complex::Complex64;

use super::driver::solve_in_place;
use super::{Driver, Product, Round};
use crate::krylov::{Method, Outcome};
use crate::matrix::Summand;
use crate::{Halt, Team};

pub(crate) trait Lanes: Summand + Sub<Output = Self> {
    /// Within a factor of two of the largest modulus.
    fn size(self) -> f64;

    fn solve(
        team: &dyn Team,
        driver: &dyn Driver,
        product: &mut Product<Self>,
        rhs: Vec<Self>,
        round: &Round,
    ) -> Result<(Vec<Self>, Outcome), Halt>;

    /// How many vectors `solve` holds on this member.
    fn vectors(driver: &dyn Driver, method: Method) -> usize;
}

impl Lanes for f64 {
    #[inline(always)]
    fn size(self) -> f64 {
        self.abs()
    }

    fn solve(
        _: &dyn Team,
        driver: &dyn Driver,
        product: &mut Product<f64>,
        rhs: Vec<f64>,
        round: &Round,
    ) -> Result<(Vec<f64>, Outcome), Halt> {
        driver.solve(product, rhs, round)
    }

    fn vectors(driver: &dyn Driver, method: Method) -> usize {
        driver.vectors(method)
    }
}

/// The systems in a batch. Their values for one state fill a cache line, and one pass over the matrix serves them all.
pub const BATCH: usize = 4;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Batch(pub [Complex64; BATCH]);

macro_rules! lane_by_lane {
    ($($operation:ident $method:ident),*) => {$(
        impl $operation for Batch {
            type Output = Batch;

            #[inline(always)]
            fn $method(mut self, other: Batch) -> Batch {
                for lane in 0..BATCH {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    )*};
}

lane_by_lane!(Add add, Sub sub, Mul mul);

impl Mul<f64> for Batch {
    type Output = Batch;

    #[inline(always)]
    fn mul(mut self, factor: f64) -> Batch {
        for lane in 0..BATCH {
            self.0[lane] *= factor;
        }
        self
    }
}

impl Summand for Batch {}

impl Lanes for Batch {
    #[inline(always)]
    fn size(self) -> f64 {
        self.0.iter().map(|value| value.l1_norm()).fold(0.0, f64::max)
    }

    /// The batch is one block-diagonal system to the Krylov method. Neighbouring systems have nearly the same
    /// spectrum, so it converges about as fast as the slowest of them.
    fn solve(
        team: &dyn Team,
        _: &dyn Driver,
        product: &mut Product<Batch>,
        rhs: Vec<Batch>,
        round: &Round,
    ) -> Result<(Vec<Batch>, Outcome), Halt> {
        let mut product =
            |v: &[Complex64], out: &mut [Complex64]| product(bytemuck::cast_slice(v), bytemuck::cast_slice_mut(out));
        let (solution, outcome) = solve_in_place(team, &mut product, bytemuck::cast_vec(rhs), round)?;
        let copy = |(_, solution): (_, Vec<Complex64>)| bytemuck::cast_slice(&solution).to_vec();
        Ok((bytemuck::try_cast_vec(solution).unwrap_or_else(copy), outcome))
    }

    fn vectors(_: &dyn Driver, method: Method) -> usize {
        method.vectors()
    }
}
