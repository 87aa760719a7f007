mod leaking;

use std::collections::BTreeMap;

use faer::Mat;
use fastrand::Rng;

use super::number::Number;
use super::{Budget, Elimination, Extended, Incoming};

const UNLIMITED: Budget = Budget { operations: f64::INFINITY, bytes: u64::MAX };

/// A source, a target and a rate.
type Transition = (usize, usize, f64);

fn incoming(states: usize, transitions: &[Transition]) -> Incoming {
    let mut by_target = vec![BTreeMap::new(); states];
    for &(source, target, rate) in transitions.iter().filter(|(source, target, _)| source != target) {
        *by_target[target].entry(source as u32).or_insert(0.0) += rate;
    }
    let mut chain = Incoming { starts: vec![0], sources: Vec::new(), rates: Vec::new() };
    for row in by_target {
        chain.sources.extend(row.keys().rev());
        chain.rates.extend(row.values().rev());
        chain.starts.push(chain.sources.len());
    }
    chain
}

fn within(chain: &Incoming, budget: Budget) -> Option<Elimination> {
    Elimination::new::<()>(chain, budget, &mut || Ok(())).unwrap()
}

fn eliminate(states: usize, transitions: &[Transition]) -> Elimination {
    within(&incoming(states, transitions), UNLIMITED).unwrap()
}

/// `rates` gives the rates up from a place and back down to it.
fn queue(places: usize, rates: impl Fn(usize) -> (f64, f64)) -> Vec<Transition> {
    (0..places - 1).flat_map(|place| [(place, place + 1, rates(place).0), (place + 1, place, rates(place).1)]).collect()
}

/// Independent queues with the given places and loads; the first is the most significant digit of a state.
fn queues(parts: &[(usize, f64)]) -> (usize, Vec<Transition>) {
    let states: usize = parts.iter().map(|part| part.0).product();
    let (mut transitions, mut stride) = (Vec::new(), states);
    for &(places, load) in parts {
        stride /= places;
        for state in (0..states).filter(|state| state / stride % places + 1 < places) {
            transitions.extend([(state, state + stride, load), (state + stride, state, 1.0)]);
        }
    }
    (states, transitions)
}

fn geometric(places: usize, load: f64, place: usize) -> f64 {
    if load > 1.0 {
        return geometric(places, 1.0 / load, places - 1 - place);
    }
    load.powf(place as f64) * (1.0 - load) / (1.0 - load.powf(places as f64))
}

/// Renames the states at random. Also returns the new names.
fn shuffled(states: usize, transitions: &[Transition]) -> (Vec<Transition>, Vec<usize>) {
    let mut names: Vec<_> = (0..states).collect();
    Rng::with_seed(5).shuffle(&mut names);
    (transitions.iter().map(|&(source, target, rate)| (names[source], names[target], rate)).collect(), names)
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected + 1e-320, "{found:e} for {expected:e}");
}

fn assert_product_form(parts: &[(usize, f64)]) {
    let (states, transitions) = queues(parts);
    for (transitions, names) in [shuffled(states, &transitions), (transitions, (0..states).collect())] {
        let elimination = eliminate(states, &transitions);
        let found = elimination.stationary();
        for (state, &name) in names.iter().enumerate() {
            let (mut expected, mut rest) = (1.0, state);
            for &(places, load) in parts.iter().rev() {
                expected *= geometric(places, load, rest % places);
                rest /= places;
            }
            assert_close(found[name], expected, elimination.relative_error(false));
        }
    }
}

#[test]
fn long_queues_are_geometric() {
    for load in [0.5, 2.0, 0.99, 1e-18] {
        assert_product_form(&[(20_000, load)]);
    }
}

#[test]
fn independent_queues_multiply() {
    assert_product_form(&[(2000, 0.7), (10, 2.0)]);
    assert_product_form(&[(70, 0.9), (60, 0.3)]);
    assert_product_form(&[(6, 0.1), (7, 4.0), (5, 1e-9), (8, 0.8)]);
}

#[test]
fn wide_fronts_keep_their_accuracy_beyond_the_range_of_f64() {
    assert_product_form(&[(70, 1e-9), (60, 2.0_f64.powi(30))]);
    assert_product_form(&[(12, 1e-60), (13, 1e-25), (14, 0.5)]);
}

#[test]
fn wells_keep_their_weights_across_a_deep_valley() {
    let places = 4001;
    let slopes = |place| match place {
        0..2000 => (1.0, 10.0),
        2000 => (30.0, 1.0),
        _ => (10.0, 1.0),
    };
    let transitions = queue(places, slopes);
    for (transitions, names) in [shuffled(places, &transitions), (transitions, (0..places).collect())] {
        let elimination = eliminate(places, &transitions);
        let found = elimination.stationary();
        assert_close(found[names[0]], 0.25 * 0.9, elimination.relative_error(false));
        assert_close(found[names[4000]], 0.75 * 0.9, elimination.relative_error(false));
        assert_eq!(found[names[2000]], 0.0);
    }
}

#[test]
fn the_gambler_is_ruined_as_often_as_he_should_be() {
    for (goal, odds) in [(40, 0.8), (900, 0.5), (5000, 0.5)] {
        let mut transitions = queue(goal + 1, |_| (odds, 1.0));
        transitions.retain(|&(source, ..)| source != 0 && source != goal);
        let elimination = eliminate(goal + 1, &transitions);
        let only = |state: usize| (0..=goal).map(|other| f64::from(other == state)).collect::<Vec<_>>();
        let wins = |stake: usize| {
            odds.powi((goal - stake) as i32) * (1.0 - odds.powi(stake as i32)) / (1.0 - odds.powi(goal as i32))
        };
        for (stake, &found) in elimination.expected(&only(goal)).iter().enumerate() {
            assert_close(found, wins(stake), elimination.relative_error(false));
        }
        let ends = elimination.absorbed(&only(goal / 8));
        assert_close(ends[goal], wins(goal / 8), elimination.relative_error(false));
        assert_close(ends[0], 1.0 - wins(goal / 8), elimination.relative_error(false));
    }
}

#[test]
fn a_trap_with_two_remote_exits_splits_its_mass() {
    let mut transitions = queue(4001, |place| if place < 2000 { (10.0, 1.0) } else { (1.0, 10.0) });
    transitions.extend([(0, 4001, 10.0), (4000, 4002, 10.0), (4002, 4003, 1e-9), (4002, 4001, 3e-9)]);
    let elimination = eliminate(4004, &transitions);
    let mut vector = vec![0.0; 4004];
    vector[2000] = 1.0;
    assert_close(elimination.absorbed(&vector)[4003], 0.125, elimination.relative_error(false));
    vector[4003] = 8.0;
    assert_close(elimination.expected(&vector)[2000], 1.0, elimination.relative_error(false));
}

#[test]
fn rates_may_have_any_size() {
    let elimination = eliminate(3, &[(0, 1, 1e308), (0, 2, 1e308), (1, 0, 5e-324), (2, 0, 1.5e-323)]);
    for (found, expected) in elimination.stationary().into_iter().zip([0.0, 0.75, 0.25]) {
        assert_close(found, expected, elimination.relative_error(false));
    }
    assert!(eliminate(0, &[]).stationary().is_empty());
    assert_eq!(eliminate(2, &[]).stationary(), [1.0, 1.0]);
}

/// The long-run distribution from each state: a high power of the uniformised chain, whose exit rates are below 10.
fn dense_limit(states: usize, transitions: &[Transition]) -> Mat<f64> {
    let mut limit = Mat::<f64>::identity(states, states);
    for &(source, target, rate) in transitions {
        limit[(source, target)] += rate / 10.0;
        limit[(source, source)] -= rate / 10.0;
    }
    for _ in 0..50 {
        let square = &limit * &limit;
        let totals: Vec<f64> = square.row_iter().map(|row| row.sum()).collect();
        limit = Mat::from_fn(states, states, |i, j| square[(i, j)] / totals[i]);
    }
    limit
}

#[test]
fn random_reducible_chains_match_a_dense_solve() {
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let states = if seed % 10 == 0 { 150 } else { rng.usize(1..40) };
        let (group, degree) = (rng.usize(1..=states), rng.usize(1..8));
        let mut transitions = Vec::new();
        for source in 0..states {
            let first = source / group * group;
            for _ in 0..rng.usize(usize::from(seed % 2 == 0)..=degree) {
                let leaves = (source / group).is_multiple_of(2) && rng.u8(..8) == 0;
                let end = if leaves { states } else { states.min(first + group) };
                transitions.push((source, rng.usize(first..end), 0.2 + rng.f64()));
            }
        }
        let (transitions, _) = shuffled(states, &transitions);
        let (elimination, limit) = (eliminate(states, &transitions), dense_limit(states, &transitions));
        let recurrent = |state: usize| limit[(state, state)] > 0.0;
        let class = |state: usize| (0..states).filter(|&other| limit[(state, other)] > 0.0).collect::<Vec<_>>();
        let initial: Vec<f64> = (0..states).map(|_| rng.f64()).collect();
        let values: Vec<f64> = (0..states).map(|i| if recurrent(i) { class(i)[0] as f64 } else { f64::NAN }).collect();

        let (stationary, absorbed) = (elimination.stationary(), elimination.absorbed(&initial));
        let expected = elimination.expected(&values);
        for state in 0..states {
            let share: f64 = class(state).iter().map(|&member| absorbed[member]).sum();
            let long_run: f64 = (0..states).map(|start| initial[start] * limit[(start, state)]).sum();
            let mean: f64 = class(state).iter().map(|&end| limit[(state, end)] * values[end]).sum();
            assert!((stationary[state] - limit[(state, state)]).abs() < 1e-10, "seed {seed}");
            assert!((share * stationary[state] - long_run).abs() < 1e-9, "seed {seed}");
            assert!((expected[state] - mean).abs() < 1e-8, "seed {seed}: {} for {mean}", expected[state]);
            assert!(recurrent(state) || (stationary[state], absorbed[state]) == (0.0, 0.0), "seed {seed}");
        }
    }
}

#[test]
fn the_scaled_product_matches_a_plain_one() {
    let mut rng = Rng::with_seed(3);
    let mut random = |rows, columns| {
        Mat::from_fn(rows, columns, |_, _| match rng.u8(..5) {
            0 => Extended::ZERO,
            _ => (0..3).fold(Extended::from(1.0), |product, _| product * 10.0_f64.powf(-250.0 * rng.f64()).into()),
        })
    };
    let (before, left, right) = (random(30, 40), random(30, 5), random(5, 40));
    let mut after = before.clone();
    Extended::add_product(after.as_mut(), left.as_ref(), right.as_ref());
    for (i, j) in (0..30).flat_map(|i| (0..40).map(move |j| (i, j))) {
        let mut expected = before[(i, j)];
        (0..5).for_each(|k| expected += left[(i, k)] * right[(k, j)]);
        assert!(after[(i, j)] == expected || ((after[(i, j)] / expected).to_f64() - 1.0).abs() < 1e-14);
    }
}

#[test]
fn budgets_are_kept() {
    let (states, transitions) = queues(&[(8, 0.5); 5]);
    assert!(within(&incoming(states, &transitions), Budget { operations: 1e8, ..UNLIMITED }).is_none());

    let (states, transitions) = queues(&[(50, 0.5); 2]);
    let grid = incoming(states, &transitions);
    assert!(within(&grid, Budget { operations: 1e7, bytes: 4 << 20 }).is_some());
    assert!(within(&grid, Budget { operations: 1e5, ..UNLIMITED }).is_none());
    assert!(within(&grid, Budget { bytes: 600_000, ..UNLIMITED }).is_none());
}

#[test]
fn acyclic_chains_cost_no_operations() {
    let (states, mut transitions) = queues(&[(6, 0.5); 5]);
    transitions.retain(|(source, target, _)| source < target);
    let elimination = within(&incoming(states, &transitions), Budget { operations: 0.0, ..UNLIMITED }).unwrap();
    assert_close(
        elimination.absorbed(&vec![1.0; states])[states - 1],
        states as f64,
        elimination.relative_error(false),
    );
}

#[test]
fn an_error_from_the_check_cancels() {
    let (states, transitions) = queues(&[(100, 0.5); 2]);
    let result = Elimination::new(&incoming(states, &transitions), UNLIMITED, &mut || Err("cancelled"));
    assert_eq!(result.err(), Some("cancelled"));
}
