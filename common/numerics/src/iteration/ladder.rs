//! The methods that a solver tries, one after another, and its budget of products.

use super::{Preconditioner, Settings, Solver};
use crate::Halt;
use crate::krylov::{Method, Outcome, Plan, Reason};

const FIRST_RESTART: usize = 10;

/// An undamped sweep can cycle for ever on a periodic chain.
const DAMPING: f64 = 0.95;

/// The first change of the relaxation factor.
const FIRST_STEP: f64 = 0.1;

/// The last method gets this many fruitless rounds.
const STRIKES: u32 = 3;

/// The products allowed: this many, or as many as touch `ENTRY_BUDGET` entries if that is more.
const MIN_PRODUCTS: f64 = 30_000.0;
const ENTRY_BUDGET: f64 = 2e9;
const MAX_PRODUCTS: f64 = 200_000.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Rung {
    pub solver: Solver,
    pub method: Method,
    /// The relaxation factor of the sweeps.
    pub omega: f64,
    stall: f64,
    /// If set, the method runs for at most this many products, and then gives way.
    spell: Option<u64>,
}

fn sweeps(solver: Solver, omega: f64) -> Rung {
    Rung { solver, omega, method: Method::Richardson { damping: DAMPING * (2.0 - omega) }, stall: 1.0, spell: None }
}

/// Climbs towards the relaxation factor at which rounds converge fastest.
#[derive(Clone)]
struct Tuning {
    step: f64,
    /// The least factor that has failed.
    ceiling: f64,
    last_speed: f64,
}

impl Tuning {
    /// The factor to follow a round with `omega`, which converged at `speed` or failed.
    fn next(&mut self, omega: f64, speed: Option<f64>) -> f64 {
        let Some(speed) = speed else {
            self.ceiling = omega;
            return if omega < 1.0 + FIRST_STEP { 1.0 } else { omega.midpoint(1.0) };
        };
        if speed < std::mem::replace(&mut self.last_speed, speed) {
            self.step = -self.step.signum() * (self.step.abs() / 2.0).max(FIRST_STEP / 4.0);
        }
        (omega + self.step).min(omega.midpoint(self.ceiling)).max(1.0)
    }
}

#[derive(Clone)]
pub(crate) struct Ladder {
    rungs: Vec<Rung>,
    current: usize,
    strikes: u32,
    /// The products that one system may take, and the count at which the present one has had them.
    budget: u64,
    max_products: u64,
    tuning: Tuning,
    pub(super) preconditioned: bool,
    pub products: u64,
}

impl Ladder {
    pub fn new(settings: &Settings, entries: f64) -> Self {
        let rung = |solver, method| Rung { solver, method, omega: 1.0, stall: 1.0, spell: None };
        let gmres = |restart, stall| Rung { stall, ..rung(Solver::Gmres, Method::Gmres { restart }) };
        let bicgstab = rung(Solver::BiCgStab, Method::BiCgStab);
        let rungs = match (settings.solver, settings.restart) {
            (Solver::Gmres, Some(restart)) => vec![gmres(restart, 0.9999)],
            (Solver::Gmres, None) => vec![gmres(FIRST_RESTART, 0.5), gmres(20, 0.5), gmres(40, 0.7), gmres(80, 0.9999)],
            (Solver::BiCgStab, _) => vec![bicgstab],
            (Solver::Cgs, _) => vec![rung(Solver::Cgs, Method::Cgs)],
            (Solver::GaussSeidel, _) => vec![sweeps(Solver::GaussSeidel, 1.0)],
            (Solver::Sor, _) => vec![sweeps(Solver::Sor, 1.0 + FIRST_STEP)],
            (Solver::Auto | Solver::Aggregation | Solver::Direct, restart) => {
                // BiCGStab takes less memory, and less work on vectors.
                let short_cycles = gmres(restart.unwrap_or(FIRST_RESTART), 0.3);
                let [first, second] =
                    if restart.is_some() { [short_cycles, bicgstab] } else { [bicgstab, short_cycles] };
                // While probability still has far to drift, Krylov methods blow up, and sweeps carry it there.
                let plain = sweeps(Solver::GaussSeidel, 1.0);
                let [short, long] = [200, 800].map(|products| Rung { spell: Some(products), ..plain });
                vec![first, second, short, bicgstab, long, bicgstab, gmres(40, 0.95), plain]
            }
        };
        let budget = (ENTRY_BUDGET / entries).clamp(MIN_PRODUCTS, MAX_PRODUCTS) as u64;
        let is_sweeps = matches!(settings.solver, Solver::GaussSeidel | Solver::Sor);
        Ladder {
            rungs,
            current: 0,
            strikes: 0,
            budget,
            max_products: budget,
            tuning: Tuning { step: FIRST_STEP, ceiling: 2.0, last_speed: 0.0 },
            preconditioned: is_sweeps || settings.preconditioner != Preconditioner::None,
            products: 0,
        }
    }

    /// Starts on another system, with the method that worked last.
    pub fn renew(&mut self) {
        (self.strikes, self.max_products) = (0, self.products + self.budget);
    }

    /// Leaves the present system only so many more products.
    pub fn ration(&mut self, products: u64) {
        self.max_products = self.max_products.min(self.products + products);
    }

    pub fn is_spent(&self) -> bool {
        // BiCGStab takes its products in pairs.
        self.products + 2 >= self.max_products
    }

    /// Goes back to the method of an `earlier` self, with a new budget.
    pub fn start_over(&mut self, earlier: Ladder) {
        *self = Ladder { products: self.products, ..earlier };
        self.renew();
    }

    pub fn solver(&self) -> Solver {
        self.rung().solver
    }

    pub(super) fn rung(&self) -> Rung {
        self.rungs[self.current]
    }

    pub(super) fn plan(&self, reduction: f64, allowance: u64) -> Plan {
        let Rung { method, stall, spell, .. } = self.rung();
        let left = self.max_products.saturating_sub(self.products);
        Plan { method, reduction, max_products: left.min(spell.unwrap_or(u64::MAX)).min(allowance), stall }
    }

    /// Moves to a later method that needs fewer vectors, if there is one.
    pub(super) fn economise(&mut self) -> bool {
        let vectors = self.rung().method.vectors();
        let leaner = (self.current..self.rungs.len()).find(|&next| self.rungs[next].method.vectors() < vectors);
        leaner.inspect(|&next| self.current = next).is_some()
    }

    /// Takes note of a round, in which the true residual fell by `reduction`. Fails when no method is left.
    pub(super) fn review(&mut self, outcome: &Outcome, reduction: f64) -> Result<(), Halt> {
        let fruitful = reduction <= 0.2;
        let cycle_stalled = outcome.reason == Reason::Stalled && matches!(self.rung().method, Method::Gmres { .. });
        if self.is_spent() {
            return Err(self.failure("did not converge in"));
        }
        if self.solver() == Solver::Sor && (fruitful || self.rung().omega > 1.0) {
            let omega =
                self.tuning.next(self.rung().omega, fruitful.then(|| -reduction.ln() / outcome.products as f64));
            self.rungs[self.current] = sweeps(Solver::Sor, omega);
        } else if self.current + 1 < self.rungs.len() {
            self.current += usize::from(cycle_stalled || !fruitful || self.rung().spell.is_some());
        } else if !fruitful {
            self.strikes += 1;
        }
        if self.strikes >= STRIKES { Err(self.failure("stalled after")) } else { Ok(()) }
    }

    pub(super) fn failure(&self, how: &str) -> Halt {
        Halt::Unsolved(format!("{} {how} {} iterations", self.solver().name(), self.products))
    }
}
