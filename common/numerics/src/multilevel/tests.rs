//! Aggregation against exact answers: every entry lies within its error, and that within the precision.

use super::*;
use crate::subchain::{Occupancy, Subchain};
use crate::testing::families::Family;
use crate::testing::hindered::Impatient;
use crate::testing::{Sketch, exact, on_team};
use crate::{InPlace, LongRun, Settings, Solver};

const PRECISION: f64 = 1e-6;

fn joined(sketch: &Sketch, parts: Vec<Result<Estimate, Halt>>) -> Result<Estimate, Halt> {
    let parts = parts.into_iter().map(|part| part.map(|part| (part.values, part.errors)));
    let (values, errors) = parts.collect::<Result<(Vec<_>, Vec<_>), _>>()?;
    Ok(Estimate { values: sketch.join(values), errors: sketch.join(errors) })
}

fn long_run(sketch: &Sketch, size: usize) -> Result<Estimate, Halt> {
    let parts = on_team(size, 1, |team| {
        let (chain, driver, mut found) = (sketch.share(team), InPlace(team), Estimate::default());
        let mut long_run =
            LongRun::new(team, &driver, &chain, Settings { solver: Solver::Aggregation, ..Settings::default() })?;
        long_run.distribution(PRECISION, &mut |estimate, _| {
            found = estimate.clone();
            Ok(Verdict::MET)
        })?;
        assert_eq!(long_run.solver(), Solver::Aggregation);
        Ok(found)
    });
    joined(sketch, parts)
}

#[track_caller]
fn assert_holds(found: Result<Estimate, Halt>, expected: &[f64], case: &str) {
    let Estimate { values, errors } = found.unwrap_or_else(|halt| panic!("{case}: {halt}"));
    assert_eq!(values.len(), expected.len());
    for ((value, error), expected) in values.into_iter().zip(errors).zip(expected) {
        let holds = (value - expected).abs() <= error + exact::ACCURACY * expected;
        assert!(holds && error <= PRECISION * expected + TINY, "{case}: {value:e} ± {error:e} for {expected:e}");
    }
}

fn product(first: &[f64], second: &[f64]) -> Vec<f64> {
    first.iter().flat_map(|a| second.iter().map(move |b| a * b)).collect()
}

const FAMILIES: [Family; 4] = [Family::Stiff, Family::Periodic, Family::Reducible, Family::NearlyDecomposable];

#[test]
fn products_of_random_chains_are_right_in_every_entry() {
    for seed in 0..16 {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let [first, second] = [seed % 4, seed / 4 % 4].map(|family| {
            let states = random.usize(8..24);
            FAMILIES[family].draw(&mut random, states)
        });
        let expected = product(&exact::long_run(&first), &exact::long_run(&second));
        let size = [1, 3][random.usize(..2)];
        assert_holds(long_run(&first.beside(&second), size), &expected, &format!("seed {seed} on {size}"));
    }
}

/// Two wells at the ends of a line, with so many states between them that the middle has about 1e-3 to that power.
fn valley(half: usize) -> Sketch {
    Sketch::birth_death(2 * half + 1, |n| if n < half { 1.0 } else { 1024.0 }, |n| if n <= half { 1025.0 } else { 1.0 })
}

#[test]
fn wells_are_weighed_across_a_deep_valley() {
    let (valley, queue) = (valley(35), Sketch::birth_death(8, |_| 1e9, |_| 3e9));
    let expected = product(&exact::long_run(&valley), &exact::long_run(&queue));
    assert!(expected.iter().any(|&probability| probability < 1e-100));
    for size in [1, 3] {
        assert_holds(long_run(&valley.beside(&queue), size), &expected, "valley");
    }
}

#[test]
fn a_valley_deeper_than_a_double_gives_no_answer() {
    for half in [99, 103, 150] {
        assert!(matches!(long_run(&valley(half), 1), Err(Halt::Unsolved(_))), "{half}");
    }
}

#[test]
fn a_tail_beyond_a_double_does_not_spoil_the_rest() {
    let expected: Vec<f64> = (0..400).map(|n| 0.999 * 1e-3f64.powi(n)).collect();
    assert_holds(long_run(&Sketch::birth_death(400, |_| 1e-3, |_| 1.0), 1), &expected, "tail");
}

#[test]
fn times_in_sets_that_are_left_very_slowly_are_right_in_every_entry() {
    for seed in 0..24 {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let (states, size) = (random.usize(20..36), [1, 3][random.usize(..2)]);
        let sketch = FAMILIES[seed % 4].draw(&mut random, states);
        // One state of each bottom component is outside, and some states are never reached.
        let roots = exact::roots(&sketch);
        let inside: Vec<bool> = (0..states).map(|state| roots[state] != Some(state)).collect();
        let entries: Vec<f64> = (0..states).map(|_| f64::from(random.u8(..8) == 0)).collect();
        let parts = on_team(size, 1, |team| {
            let (chain, own, driver) = (sketch.share(team), sketch.states_of(team.rank(), size), Impatient(team, 0));
            let subchain = Subchain::new(team, &chain, |row| inside[own[row]], |_| true)?;
            let mut occupancy = Occupancy::new(
                team,
                &driver,
                &subchain,
                &Settings { solver: Solver::Aggregation, ..Settings::default() },
            )?;
            let found = occupancy.solve(&|row| entries[own[subchain.rows[row] as usize]], PRECISION)?;
            let mut whole = Estimate { values: vec![0.0; own.len()], errors: vec![0.0; own.len()] };
            for (place, &row) in subchain.rows.iter().enumerate() {
                (whole.values[row as usize], whole.errors[row as usize]) = (found.values[place], found.errors[place]);
            }
            Ok(whole)
        });
        assert_holds(
            joined(&sketch, parts),
            &exact::times(&sketch, &inside, &entries),
            &format!("seed {seed} on {size}"),
        );
    }
}
