//! The flags that choose a numerical method.

use clap::Args;
use sojourn_master::Vectors;
use sojourn_numerics::{Preconditioner, Settings, Solver};

use super::{CheckpointFlags, one_of, vectors_name};
use crate::failure::Failure;

pub const DEFAULT_PRECISION: f64 = 1e-6;
const FINEST_PRECISION: f64 = 1e-14;
const FINEST_PROOF: f64 = 1e-10;
const COARSEST_PRECISION: f64 = 0.1;
const MAX_RESTART: i64 = 1000;

#[derive(Args)]
pub struct Precision {
    /// The relative error wanted in each result, from 1e-14 to 0.1 [default: 1e-6]
    #[arg(long = "precision", value_name = "ERROR", default_value_t = DEFAULT_PRECISION, help_heading = "Method")]
    #[arg(value_parser = precision, hide_default_value = true, allow_hyphen_values = true)]
    pub relative: f64,
    /// Prove each error bound, rounding included
    #[arg(long, help_heading = "Method")]
    certify: bool,
}

#[derive(Args)]
pub struct SolverFlags {
    #[command(flatten)]
    pub precision: Precision,
    /// A named solver is the one that runs; only auto switches
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = "Method")]
    #[arg(value_parser = one_of(Solver::ALL, Solver::name))]
    solver: Solver,
    /// GMRES's cycle length, from 1 to 1000 [default: lengthened when a cycle stalls]
    #[arg(long, value_name = "M", help_heading = "Method")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_RESTART))]
    restart: Option<u16>,
    /// For the Krylov methods: symmetric Gauss-Seidel, or none
    #[arg(long, value_name = "NAME", default_value = "sgs", help_heading = "Method")]
    #[arg(value_parser = one_of([Preconditioner::SymmetricGaussSeidel, Preconditioner::None], preconditioner_name))]
    preconditioner: Preconditioner,
    /// Where the Krylov vectors live
    #[arg(long, value_name = "WHERE", default_value = "auto", help_heading = "Cluster")]
    #[arg(value_parser = one_of([Vectors::Auto, Vectors::Master, Vectors::Slaves], vectors_name))]
    pub vectors: Vectors,
    #[command(flatten)]
    pub checkpoints: CheckpointFlags,
}

impl Precision {
    pub fn certifies(&self) -> Result<bool, Failure> {
        match self.certify && self.relative < FINEST_PROOF {
            true => Err(Failure::usage(format!("--certify needs a --precision of {FINEST_PROOF:e} or more"))
                .help("a proof allows for the worst that rounding can do")),
            false => Ok(self.certify),
        }
    }
}

impl SolverFlags {
    pub fn settings(&self) -> Result<Settings, Failure> {
        let contradiction = |flag| Failure::usage(format!("{flag} does not go with --solver {}", self.solver.name()));
        if self.restart.is_some() && !matches!(self.solver, Solver::Auto | Solver::Gmres) {
            return Err(contradiction("--restart").help("only gmres restarts"));
        }
        let is_krylov =
            !matches!(self.solver, Solver::GaussSeidel | Solver::Sor | Solver::Aggregation | Solver::Direct);
        if self.preconditioner == Preconditioner::None && !is_krylov {
            return Err(contradiction("--preconditioner none").help("only gmres, bicgstab and cgs have that choice"));
        }
        Ok(Settings {
            solver: self.solver,
            restart: self.restart.map(usize::from),
            preconditioner: self.preconditioner,
            certify: self.precision.certifies()?,
        })
    }
}

pub fn precision(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|precision| (FINEST_PRECISION..=COARSEST_PRECISION).contains(precision))
        .ok_or_else(|| format!("expected a number from {FINEST_PRECISION:e} to {COARSEST_PRECISION}"))
}

fn preconditioner_name(preconditioner: Preconditioner) -> &'static str {
    match preconditioner {
        Preconditioner::SymmetricGaussSeidel => "sgs",
        Preconditioner::None => "none",
    }
}
