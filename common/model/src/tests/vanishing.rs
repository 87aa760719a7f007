//! Random graphs of immediate commands over one variable, against sums over their paths.

use super::{NOWHERE, binary, int, ints, model_over, real, var};
use crate::{
    Action, Assignment, Binary, Branch, Command, Composition, Counted, Evaluator, Expander, Expr, Initial, Layout,
    Model, by_priority, initial_distribution,
};

fn command(guard: Expr, rate: f64, variable: usize, value: Expr) -> Command {
    let assignments = vec![Assignment { variable, value, span: NOWHERE }];
    Command { guard, branches: vec![Branch { rate: real(rate), assignments }], span: NOWHERE }
}

fn model(ranges: &[(i32, i32)], commands: Vec<Command>, immediates: Vec<Command>) -> (Model, Layout) {
    let composition = Composition::Any((0..commands.len()).map(Composition::Command).collect());
    let actions = vec![Action { name: None, composition }];
    let model = Model { commands, immediates, actions, ..model_over(ints(ranges)) };
    let layout = Layout::declared(&model.variables);
    (model, layout)
}

type Edge = (usize, usize, f64);

fn commands(edges: &[Edge]) -> Vec<Command> {
    let edge = |&(from, to, rate): &Edge| command(var(0).equals(&int(from as i32)), rate, 0, int(to as i32));
    edges.iter().map(edge).collect()
}

/// Pushes `flow` along until none is left in a vanishing state. Returns how much passes through each edge.
fn settle(flow: &mut [f64], edges: &[Edge]) -> Vec<f64> {
    let mut passed = vec![0.0; edges.len()];
    let mut totals = vec![0.0; flow.len()];
    edges.iter().for_each(|&(from, _, weight)| totals[from] += weight);
    while edges.iter().any(|&(from, ..)| flow[from] > 1e-30) {
        let before = flow.to_vec();
        edges.iter().for_each(|&(from, ..)| flow[from] = 0.0);
        for (passed, &(from, to, weight)) in passed.iter_mut().zip(edges) {
            *passed += before[from] * weight / totals[from];
            flow[to] += before[from] * weight / totals[from];
        }
    }
    passed
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-11 * expected + 1e-25, "{found} is not {expected}");
}

#[test]
fn rates_counts_and_starts_agree_with_sums_over_paths() {
    for seed in 0..300 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (tangible, is_cyclic) = (rng.usize(1..if seed % 30 == 0 { 200 } else { 8 }), rng.bool());
        let size = tangible + rng.usize(1..16);
        let (mut timed, mut instant) = (Vec::new(), Vec::new());
        for from in 0..size {
            for count in 0..rng.usize(1..4) {
                let to = rng.usize(..if from < tangible || (is_cyclic && count > 0) { size } else { from });
                if from < tangible { &mut timed } else { &mut instant }.push((from, to, 0.5 + rng.f64()));
            }
        }
        let (mut model, layout) = model(&[(0, size as i32 - 1)], commands(&timed), commands(&instant));
        let states: Vec<u64> = (0..tangible as u64).collect();
        let found = Expander::new(&model, &layout).expand(&states).unwrap().clone();
        assert_eq!(found.runs.last().unwrap().end, found.rates.len());

        let (chosen, limit) = (rng.choose_multiple(0..instant.len(), 5), rng.usize(..=size));
        let (before, after) = (Expr::boolean(true), binary(Binary::Less, var(0), int(limit as i32)));
        let rate = model.firing_rate(&Counted { timed: vec![], immediate: chosen.clone(), before, after });
        let mut evaluator = Evaluator::new(&model, &layout, &[rate]);
        evaluator.run(&states).unwrap();
        for source in 0..tangible {
            let (mut flow, mut rates) = (vec![0.0; size], vec![0.0; size]);
            timed.iter().filter(|edge| edge.0 == source).for_each(|&(_, to, rate)| flow[to] += rate);
            let passed = settle(&mut flow, &instant);
            for index in (0..found.rates.len()).filter(|&index| usize::from(found.sources[index]) == source) {
                rates[found.targets[index] as usize] += found.rates[index];
            }
            rates.into_iter().zip(flow).for_each(|(found, expected)| assert_close(found, expected));
            let counted = chosen.iter().filter(|&&edge| instant[edge].1 < limit).map(|&edge| passed[edge]);
            assert_close(evaluator.values(0)[source], counted.sum());
        }

        model.initial = Initial::State(vec![size as i32 - 1]);
        let mut flow: Vec<_> = (0..size).map(|state| f64::from(state == size - 1)).collect();
        settle(&mut flow, &instant);
        let (starts, probabilities) = initial_distribution(&model, &layout).unwrap().unwrap();
        assert_eq!(starts.len(), flow[..tangible].iter().filter(|&&probability| probability > 0.0).count());
        starts.into_iter().zip(probabilities).for_each(|(state, found)| assert_close(found, flow[state as usize]));
    }
}

#[test]
fn a_cycle_that_is_hardly_ever_left_is_exact() {
    let instant = [(3, 4, 1.0), (4, 3, 1.0), (3, 1, 1e-40), (4, 2, 3e-40)];
    let (model, layout) = model(&[(0, 4)], commands(&[(0, 3, 8.0)]), commands(&instant));
    let found = Expander::new(&model, &layout).expand(&[0]).unwrap().clone();
    for (target, expected) in [(1, 2.0), (2, 6.0)] {
        assert_close(
            found.targets.iter().zip(&found.rates).filter(|(to, _)| **to == target).map(|to| to.1).sum(),
            expected,
        );
    }
}

#[test]
fn firings_in_any_order_do_not_multiply() {
    let switch = |variable| command(var(variable).equals(&int(0)), 1.0, variable, int(1));
    let (model, layout) = model(&[(0, 1); 14], Vec::new(), (0..14).map(switch).collect());
    let (states, probabilities) = initial_distribution(&model, &layout).unwrap().unwrap();
    assert_eq!(states, [(1 << 14) - 1]);
    assert_close(probabilities[0], 1.0);
}

#[test]
fn a_long_walk_through_vanishing_states_ends_as_the_gamblers_ruin_says() {
    let inside = binary(Binary::Less, int(0), var(0)).and(binary(Binary::Less, var(0), int(20_000)));
    let steps = [Binary::Add, Binary::Subtract].map(|op| command(inside.clone(), 1.0, 0, binary(op, var(0), int(1))));
    let (model, layout) = model(&[(0, 20_000)], Vec::new(), steps.into());
    let model = Model { initial: Initial::State(vec![5_000]), ..model };
    let (states, probabilities) = initial_distribution(&model, &layout).unwrap().unwrap();
    assert_eq!(states, [0, 20_000]);
    assert!((probabilities[1] - 0.25).abs() < 1e-9);
}

#[test]
fn traps_and_endless_firings_are_faults_with_a_state() {
    let (trap, layout) = model(&[(0, 3)], commands(&[(0, 1, 1.0)]), commands(&[(1, 0, 1.0), (1, 2, 1.0), (2, 2, 1.0)]));
    let fault = Expander::new(&trap, &layout).expand(&[0]).unwrap_err();
    assert!(fault.message.contains("timeless trap") && fault.notes == ["in state (x0=2)"], "{fault:?}");

    let grow = command(Expr::boolean(true), 1.0, 0, binary(Binary::Add, var(0), int(1)));
    let (endless, layout) = model(&[(0, i32::MAX)], Vec::new(), vec![grow]);
    let fault = initial_distribution(&endless, &layout).unwrap_err();
    assert!(fault.message.contains("more than 1048576 states"), "{fault:?}");
}

#[test]
fn only_the_highest_enabled_priority_stays() {
    for seed in 0..200 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (count, levels) = (rng.usize(1..80), rng.i32(1..100));
        let state: Vec<i32> = (0..count).map(|_| i32::from(rng.u8(..4) == 0)).collect();
        let priorities: Vec<i32> = (0..count).map(|_| rng.i32(-1..levels)).collect();
        let rivals = priorities.iter().enumerate().map(|(index, &priority)| {
            let priority =
                if seed % 2 == 0 { int(priority) } else { binary(Binary::Multiply, var(index), int(priority)) };
            (var(index).is_not_zero(), priority)
        });
        let highest = (0..count).filter(|&index| state[index] == 1).map(|index| priorities[index]).max();
        for (index, stays) in by_priority(&rivals.collect::<Vec<_>>()).into_iter().enumerate() {
            let expected = state[index] == 1 && Some(priorities[index]) == highest;
            assert_eq!(stays.evaluate(&state, &[]), Ok(f64::from(expected)), "seed {seed}");
        }
    }
}
