//! Iterative solutions with error estimates. All kinds of system are solved in rounds: take the true residual, scale
//! it by the iterate so that small entries count, and let a Krylov method find a correction.

pub(crate) mod bracket;
pub(crate) mod checkpoint;
mod corrector;
pub(crate) mod damped;
mod driver;
mod ladder;
mod lanes;
pub(crate) mod leaky;
mod scale;
pub(crate) mod stationary;
mod wells;

use serde::{Deserialize, Serialize};

pub(crate) use corrector::Corrector;
pub use driver::{Driver, InPlace, Product, Round};
pub(crate) use ladder::Ladder;
pub use lanes::BATCH;
pub(crate) use lanes::{Batch, Lanes};

/// Values below this are not told apart from 0: `f64` has too little room under it for their errors.
pub const TINY: f64 = 1e-280;

/// What a proven error allows for the rounding of the sums over states that turn it into a result's. They go by blocks.
pub(crate) const SUMS: f64 = 2e-11;

/// The relative rounding error of one row of a product.
const ROUNDING: f64 = f64::EPSILON;

/// A run of rounds that is this long is going nowhere: 40 take an estimate from 1 down to [`TINY`].
const MAX_ROUNDS: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Solver {
    Auto,
    Gmres,
    BiCgStab,
    Cgs,
    GaussSeidel,
    Sor,
    Aggregation,
    Direct,
}

impl Solver {
    pub const ALL: [Solver; 8] = [
        Solver::Auto,
        Solver::Gmres,
        Solver::BiCgStab,
        Solver::Cgs,
        Solver::GaussSeidel,
        Solver::Sor,
        Solver::Aggregation,
        Solver::Direct,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Solver::Auto => "auto",
            Solver::Gmres => "gmres",
            Solver::BiCgStab => "bicgstab",
            Solver::Cgs => "cgs",
            Solver::GaussSeidel => "gauss-seidel",
            Solver::Sor => "sor",
            Solver::Aggregation => "aggregation",
            Solver::Direct => "direct",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Preconditioner {
    SymmetricGaussSeidel,
    None,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    pub solver: Solver,
    /// GMRES's cycle length. With none, a cycle that stalls is lengthened.
    pub restart: Option<usize>,
    pub preconditioner: Preconditioner,
    /// Whether every error has to be a proven bound.
    pub certify: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            solver: Solver::Auto,
            restart: None,
            preconditioner: Preconditioner::SymmetricGaussSeidel,
            certify: false,
        }
    }
}

/// A method, and the products that it took.
pub type Effort = (Solver, u64);

/// A value for each of this member's states, and an estimate of its absolute error.
#[derive(Clone, Debug, Default)]
pub struct Estimate {
    pub values: Vec<f64>,
    pub errors: Vec<f64>,
}

/// How far an estimate is from what the user asked for.
#[derive(Clone, Copy, Debug)]
pub struct Verdict {
    /// The largest ratio of a result's error to the error allowed.
    pub shortfall: f64,
    /// Probabilities above this need relative accuracy; those far below do not matter.
    pub floor: f64,
}

impl Verdict {
    pub const MET: Verdict = Verdict { shortfall: 0.0, floor: 1.0 };

    pub fn is_met(self) -> bool {
        self.shortfall <= 1.0
    }

    /// The verdict on one result: `sum` of weighted probabilities, whose weights add up to `weight`.
    pub fn on(sum: f64, error: f64, weight: f64, precision: f64) -> Verdict {
        let shortfall = error / (precision * sum + TINY);
        Verdict { shortfall, floor: if weight > 0.0 { sum / weight } else { 1.0 } }
    }

    pub fn and(self, other: Verdict) -> Verdict {
        Verdict {
            shortfall: crate::Reduction::Max.apply(self.shortfall, other.shortfall),
            floor: self.floor.min(other.floor),
        }
    }
}
