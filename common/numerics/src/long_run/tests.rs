use super::*;
use crate::testing::hindered::{Hindered, Impatient};
use crate::testing::{Sketch, assert_close, on_team};
use crate::{InPlace, Preconditioner};

pub(super) const PRECISION: f64 = 1e-6;

/// A member's share of the distribution, solved until the probability of the states that `matter` meets the precision.
fn solve_share(
    team: &dyn Team,
    driver: &dyn Driver,
    sketch: &Sketch,
    settings: Settings,
    matters: &(dyn Fn(usize) -> bool + Sync),
) -> Result<(Vec<f64>, Solver), Halt> {
    let (chain, own) = (sketch.share(team), sketch.states_of(team.rank(), team.size()));
    let (mut long_run, mut found) = (LongRun::new(team, driver, &chain, settings)?, Vec::new());
    long_run.distribution(PRECISION, &mut |estimate, _| {
        let terms = |row: usize| {
            [estimate.values[row], estimate.errors[row], 1.0].map(|term| f64::from(matters(own[row])) * term)
        };
        let [sum, error, weight] = team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, own.len(), terms))?;
        found.clone_from(&estimate.values);
        Ok(Verdict::on(sum, error, weight, PRECISION))
    })?;
    Ok((found, long_run.solver()))
}

/// The same on a team of `size`, whose Krylov methods and sweeps give up after `patience` products.
pub(super) fn solve_within(
    patience: u64,
    sketch: &Sketch,
    size: usize,
    settings: Settings,
    matters: impl Fn(usize) -> bool + Sync,
) -> Result<Vec<f64>, Halt> {
    let parts =
        on_team(size, 1, |team| Ok(solve_share(team, &Impatient(team, patience), sketch, settings, &matters)?.0));
    Ok(sketch.join(parts.into_iter().collect::<Result<_, Halt>>()?))
}

fn solve(
    sketch: &Sketch,
    size: usize,
    settings: Settings,
    matters: impl Fn(usize) -> bool + Sync,
) -> Result<Vec<f64>, Halt> {
    solve_within(1 << 20, sketch, size, settings, matters)
}

pub(super) fn named(solver: Solver) -> Settings {
    Settings { solver, ..Settings::default() }
}

pub(super) fn mass(distribution: impl IntoIterator<Item = f64>, matters: impl Fn(usize) -> bool) -> f64 {
    distribution.into_iter().enumerate().filter(|(state, _)| matters(*state)).map(|(_, probability)| probability).sum()
}

/// The stationary distribution of a birth-death chain, by detailed balance.
fn balance(chain: &Sketch) -> Vec<f64> {
    let mut weights = vec![1.0];
    chain.edges.chunks(2).for_each(|pair| weights.push(weights[weights.len() - 1] * pair[0].2 / pair[1].2));
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

#[test]
fn every_solver_matches_the_dense_limit_on_random_chains_reducible_or_not() {
    let plain = Settings { preconditioner: Preconditioner::None, ..named(Solver::Gmres) };
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (states, extra, size) = (random.usize(1..40), random.usize(1..7), random.usize(1..4));
        let sketch = Sketch::random(&mut random, states, extra, 6);
        let limit = sketch.limit();
        let expected = mass(limit.row(0).iter().copied(), |state| state % 3 == 0);
        for settings in Solver::ALL.map(named).into_iter().chain([plain]) {
            let found = solve(&sketch, size, settings, |state| state % 3 == 0)
                .unwrap_or_else(|halt| panic!("{seed} {settings:?}: {halt}"));
            assert!(
                (mass(found, |state| state % 3 == 0) - expected).abs() <= PRECISION * expected + 1e-30,
                "{seed} {settings:?}"
            );
        }
    }
}

#[test]
fn values_by_state_match_the_dense_limit() {
    for (seed, solver) in (0..40).zip([Solver::Direct, Solver::Gmres].into_iter().cycle()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let (sketch, size) = (Sketch::random(&mut random, 30, 2, 4), random.usize(1..4));
        let measure = |state: usize| (state % 4) as f64;
        let found = sketch.join(on_team(size, 1, |team| {
            let (chain, driver) = (sketch.share(team), InPlace(team));
            let values: Vec<f64> = sketch.states_of(team.rank(), size).into_iter().map(measure).collect();
            LongRun::new(team, &driver, &chain, named(solver)).unwrap().by_state(&values, PRECISION).unwrap()
        }));
        let limit = sketch.limit();
        for (state, value) in found.iter().enumerate() {
            let expected: f64 = (0..sketch.states).map(|end| limit[(state, end)] * measure(end)).sum();
            assert!(
                (value.mean - expected).abs() <= value.error + 1e-13 && value.error <= PRECISION * expected + 1e-200,
                "{seed}"
            );
            assert!((value.least - 1e-13..=value.greatest + 1e-13).contains(&expected));
        }
    }
}

#[test]
fn a_rare_corner_has_relative_accuracy() {
    let queue = Sketch::birth_death(40, |_| 0.1, |_| 1.0);
    let sketch = queue.beside(&queue);
    for solver in Solver::ALL {
        let found = solve(&sketch, 2, named(solver), |state| state + 1 == sketch.states).unwrap();
        assert_close(found[sketch.states - 1], balance(&queue)[39].powi(2), PRECISION);
    }
}

/// A small residual says nothing on these chains: a rare link, a valley, and slow diffusion beside fast mixing.
#[test]
fn slow_modes_give_a_right_answer_or_none() {
    let link = |rate: f64| {
        Sketch::birth_death(8, |n| if n == 3 { 3.0 * rate } else { 1.0 }, |n| if n == 4 { rate } else { 1.1 })
    };
    let valley = |half: usize| {
        Sketch::birth_death(2 * half, |n| if n < half { 1.0 } else { 3.1 }, |n| if n < half { 3.0 } else { 1.0 })
    };
    let drift = Sketch::birth_death(150, |_| 1.0e-6, |_| 1.001e-6);
    let fast = Sketch::birth_death(5, |_| 1.0, |_| 2.0);
    for slow in [link(1e-4), link(1e-7), link(1e-10), link(1e-14), valley(10), valley(20), valley(50), drift] {
        let is_upper = |state: usize| 2 * state >= slow.states;
        let expected = mass(balance(&slow), is_upper);
        for solver in Solver::ALL {
            match solve_within(2000, &slow.beside(&fast), 1, named(solver), |state| is_upper(state / 5)) {
                Ok(found) => assert_close(mass(found, |state| is_upper(state / 5)), expected, PRECISION),
                Err(halt) => {
                    assert!(matches!(halt, Halt::Unsolved(_)) && !matches!(solver, Solver::Auto | Solver::Direct))
                }
            }
        }
    }
}

/// Two queues, and the probability that both are full.
fn two_queues() -> (Sketch, f64) {
    let queue = Sketch::birth_death(20, |_| 0.8, |_| 1.0);
    (queue.beside(&queue), balance(&queue)[19].powi(2))
}

#[test]
fn runs_that_each_end_at_their_first_checkpoint_add_up_to_the_answer() {
    let (sketch, expected) = two_queues();
    for solver in [Solver::Gmres, Solver::Aggregation] {
        let found = sketch.join(on_team(2, 1, |team| {
            let team = Hindered { team, memory: u64::MAX, checkpoints: Some(Default::default()) };
            let mut cancelled = 0;
            let run = || solve_share(&team, &InPlace(&team), &sketch, named(solver), &|state| state == 399);
            let mut runs = std::iter::repeat_with(run).take(200).inspect(|_| cancelled += 1);
            let found = runs.find_map(Result::ok).expect("no run got to the end").0;
            assert!(cancelled > 2);
            found
        }));
        assert_close(found[399], expected, PRECISION);
    }
}

#[test]
fn auto_turns_to_leaner_methods_as_memory_gets_short() {
    let (sketch, expected) = two_queues();
    let with_room_for = |vectors: u64| {
        let mut results = on_team(1, 1, |team| {
            let team = Hindered { team, memory: vectors * 8 * 400, checkpoints: None };
            solve_share(&team, &InPlace(&team), &sketch, named(Solver::Auto), &|state| state == 399)
        });
        results.remove(0).map(|(found, solver)| {
            assert_close(found[399], expected, PRECISION);
            solver
        })
    };
    assert_eq!(with_room_for(7), Ok(Solver::BiCgStab));
    assert_eq!(with_room_for(3), Ok(Solver::GaussSeidel));
    assert!(matches!(with_room_for(1), Err(Halt::Memory { .. })));
}
