//! Every solver against exact answers, on chains that are made to mislead it: a result is right, or there is none.

use super::tests::{PRECISION, mass, named, solve_within};
use crate::testing::exact;
use crate::testing::families::Family;
use crate::{Halt, Solver};

/// A solver that has not answered on so few states after this many products is not going to.
const PATIENCE: u64 = 300;

fn check(family: Family) {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let states = random.usize(8..36);
        let sketch = family.draw(&mut random, states);
        let limit = exact::long_run(&sketch);
        // One state, which may be very rare, or about half of them.
        let (one, many) = (random.usize(..states), random.u64(..));
        let matters = |state: usize| if seed % 2 == 0 { state == one } else { many >> state & 1 != 0 };
        let (expected, size) = (mass(limit, matters), [1, 3][random.usize(..2)]);
        for solver in Solver::ALL {
            let case = format!("seed {seed}, {solver:?} on {size}");
            match solve_within(PATIENCE, &sketch, size, named(solver), matters).map(|found| mass(found, matters)) {
                Ok(found) => {
                    assert!((found - expected).abs() <= PRECISION * expected, "{case}: {found:e} for {expected:e}")
                }
                Err(Halt::Unsolved(_)) if !matches!(solver, Solver::Auto | Solver::Aggregation | Solver::Direct) => {}
                Err(halt) => panic!("{case}: {halt}"),
            }
        }
    }
}

#[test]
fn stiff_chains() {
    check(Family::Stiff);
}

#[test]
fn periodic_chains() {
    check(Family::Periodic);
}

#[test]
fn reducible_chains() {
    check(Family::Reducible);
}

#[test]
fn nearly_decomposable_chains() {
    check(Family::NearlyDecomposable);
}
