//! Sets of states that the chain leaves: times and transforms.

use faer::Mat;
use faer::linalg::solvers::Solve;
use fastrand::Rng;
use num_complex::Complex64;

use super::{Transition, UNLIMITED, assert_close, incoming, queue, queues, shuffled};
use crate::elimination::{Budget, Leaky, Pattern};

fn leaky(transitions: &[Transition], leaks: &[f64]) -> Leaky {
    Leaky::new::<()>(&incoming(leaks.len(), transitions), leaks, UNLIMITED, &mut || Ok(())).unwrap().unwrap()
}

fn pattern(states: usize, transitions: &[Transition]) -> Pattern {
    Pattern::new(incoming(states, transitions), UNLIMITED).unwrap()
}

fn solve(pattern: &Pattern, gains: &[Complex64], losses: &[Complex64], source: &[f64]) -> Vec<Complex64> {
    pattern.solve::<()>(gains, losses, source, &mut || Ok(())).unwrap()
}

fn only(states: usize, state: usize, value: f64) -> Vec<f64> {
    (0..states).map(|other| if other == state { value } else { 0.0 }).collect()
}

fn rates_within(states: usize, transitions: &[Transition]) -> Vec<f64> {
    let mut totals = vec![0.0; states];
    transitions.iter().for_each(|&(source, _, rate)| totals[source] += rate);
    totals
}

/// The transform of the time until a Markov chain leaks, from state 0.
fn transform(transitions: &[Transition], leaks: &[f64], s: Complex64) -> Complex64 {
    let states = leaks.len();
    let within = rates_within(states, transitions);
    let gains: Vec<_> = (0..states).map(|i| (s + leaks[i] + within[i]).finv()).collect();
    let losses: Vec<_> = (0..states).map(|i| (s + leaks[i]) * gains[i]).collect();
    let visits = solve(&pattern(states, transitions), &gains, &losses, &only(states, 0, 1.0));
    (0..states).map(|i| visits[i] * gains[i] * leaks[i]).sum()
}

#[track_caller]
fn assert_near(found: Complex64, expected: Complex64, tolerance: f64) {
    assert!((found - expected).norm() <= tolerance * expected.norm(), "{found:e} for {expected:e}");
}

#[test]
fn a_repairable_pair_keeps_its_accuracy() {
    for failure in [0.1, 1e-9, 1e-100] {
        let (transitions, leaks) = ([(0, 1, 2.0 * failure), (1, 0, 1.0)], [0.0, failure]);
        // The transform is constant / (s^2 + linear s + constant).
        let (linear, constant) = (3.0 * failure + 1.0, 2.0 * failure * failure);
        let set = leaky(&transitions, &leaks);
        let times = set.solve(&[1.0, 0.0]);
        let mean = linear / constant;
        assert_close(times.iter().sum(), mean, set.relative_error(false));
        let shares: Vec<_> = times.iter().map(|time| time / mean).collect();
        assert_close(set.solve(&shares).iter().sum(), mean - 1.0 / linear, 2.0 * set.relative_error(false));

        for size in [1e3, 1.0, 1e-12, constant, 1e-6 * constant] {
            for s in [Complex64::new(size, 0.0), Complex64::new(size, 3.0 * size), Complex64::new(1e-3 * size, -size)] {
                let expected = (s * s + linear * s + constant).finv() * constant;
                assert_near(transform(&transitions, &leaks, s), expected, 1e-14);
            }
        }
    }
}

#[test]
fn a_queue_overflows_as_its_recurrence_says() {
    for (places, arrival, size) in [(30, 1e-9, 1e-12), (30, 1e-9, 1e-270), (30, 0.5, 1e-12), (2000, 1.0, 1e-7)] {
        let (transitions, leaks) = (queue(places, |_| (arrival, 1.0)), only(places, places - 1, arrival));
        let s = Complex64::new(size, 2.0 * size);
        // Of the time to climb from each place to the next: the mean, and 1 minus the transform.
        let (mut climb, mut complement) = (0.0, Complex64::ZERO);
        let (mut mean, mut expected) = (0.0, Complex64::ONE);
        for _ in 0..places {
            climb = (1.0 + climb) / arrival;
            mean += climb;
            let gain = (s + complement + arrival).finv();
            expected *= arrival * gain;
            complement = (s + complement) * gain;
        }
        let set = leaky(&transitions, &leaks);
        assert_close(set.solve(&only(places, 0, 1.0)).iter().sum(), mean, set.relative_error(false));
        assert_near(transform(&transitions, &leaks, s), expected, 4.0 * set.relative_error(false));
    }
}

#[test]
fn an_even_leak_is_exponential_through_wide_fronts() {
    let (states, transitions) = queues(&[(9, 1e-9), (10, 2.0), (11, 0.7)]);
    for leak in [1e-13, 1e-200] {
        let leaks = vec![leak; states];
        let set = leaky(&transitions, &leaks);
        assert_close(set.solve(&only(states, 0, 1.0)).iter().sum(), 1.0 / leak, set.relative_error(false));
        let s = Complex64::new(leak, 2.0 * leak);
        assert_near(transform(&transitions, &leaks, s), Complex64::new(2.0, 2.0).inv(), set.relative_error(false));
    }
}

#[test]
fn random_sets_match_a_dense_solve() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let states = if seed % 10 == 0 { 150 } else { rng.usize(1..40) };
        let group = rng.usize(1..=states);
        let mut transitions = Vec::new();
        for source in 0..states {
            for _ in 0..rng.usize(..7) {
                transitions.push((source, rng.usize(source / group * group..states), 0.2 + rng.f64()));
            }
        }
        transitions.retain(|(source, target, _)| source != target);
        let (transitions, _) = shuffled(states, &transitions);
        let within = rates_within(states, &transitions);
        let leaks: Vec<_> = (0..states).map(|_| 0.01 + rng.f64().powi(4)).collect();
        let source: Vec<_> = (0..states).map(|_| if rng.bool() { rng.f64() } else { 0.0 }).collect();
        let assert_solves = |gains: &[Complex64], found: Vec<Complex64>| {
            let mut matrix = Mat::<Complex64>::identity(states, states);
            transitions.iter().for_each(|&(from, to, rate)| matrix[(to, from)] -= gains[from] * rate);
            let expected = matrix.partial_piv_lu().solve(Mat::from_fn(states, 1, |i, _| Complex64::from(source[i])));
            assert!((0..states).all(|i| (found[i] - expected[(i, 0)]).norm() < 1e-11), "seed {seed}");
        };

        let exits: Vec<_> = (0..states).map(|i| Complex64::from(leaks[i] + within[i])).collect();
        let times = leaky(&transitions, &leaks).solve(&source);
        let visits = times.iter().zip(&exits).map(|(time, exit)| time * exit).collect();
        assert_solves(&exits.iter().map(Complex64::inv).collect::<Vec<_>>(), visits);

        let pattern = pattern(states, &transitions);
        for _ in 0..3 {
            let mut delay =
                || Complex64::from_polar([0.0, 1e-310, 1e-170, 0.5, 1.0][rng.usize(..8).min(4)], 7.0 * rng.f64());
            let gains: Vec<_> = exits.iter().map(|exit| delay() / exit).collect();
            let losses: Vec<_> = gains.iter().zip(&within).map(|(gain, rate)| 1.0 - gain * rate).collect();
            assert_solves(&gains, solve(&pattern, &gains, &losses, &source));
        }
    }
}

#[test]
fn sets_may_be_empty_unconnected_or_closed() {
    assert!(leaky(&[], &[]).solve(&[]).is_empty());
    assert!(solve(&pattern(0, &[]), &[], &[], &[]).is_empty());
    assert_eq!(leaky(&[], &[4.0, 0.5]).solve(&[1.0, 3.0]), [0.25, 6.0]);
    let visits = solve(&pattern(2, &[]), &[Complex64::ZERO, Complex64::I], &[Complex64::ONE; 2], &[1.0, 3.0]);
    assert_eq!(visits, [1.0.into(), 3.0.into()]);

    let closed = leaky(&[(0, 1, 1.0), (1, 2, 1.0), (2, 1, 1.0)], &[1.0, 0.0, 0.0, 0.0]);
    assert_eq!(closed.solve(&only(4, 0, 1.0)), [0.5, f64::INFINITY, f64::INFINITY, 0.0]);
}

#[test]
fn a_pattern_keeps_to_its_budget_and_can_be_cancelled() {
    let (states, transitions) = queues(&[(60, 0.5); 2]);
    let within = |budget| Pattern::new(incoming(states, &transitions), budget);
    let pattern = pattern(states, &transitions);
    assert!(within(Budget { operations: pattern.operations(), bytes: 8 << 20 }).is_some());
    assert!(within(Budget { operations: pattern.operations() / 2.0, ..UNLIMITED }).is_none());
    assert!(within(Budget { bytes: 2 << 20, ..UNLIMITED }).is_none());

    let (gains, losses) = (vec![Complex64::ZERO; states], vec![Complex64::ONE; states]);
    let cancelled = || pattern.solve(&gains, &losses, &vec![1.0; states], &mut || Err("cancelled"));
    assert_eq!(std::thread::scope(|scope| scope.spawn(cancelled).join().unwrap()), Err("cancelled"));
}
