//! The search for initial states.

use super::random::Random;
use super::{binary, int, ints, model_over, var};
use crate::{Binary, Diagnostic, Expr, Initial, LANES, Layout, Model, Type, initial_states};

const WHOLE: (i32, i32) = (i32::MIN, i32::MAX);

fn listed(model: &Model, layout: &Layout) -> Result<Vec<Vec<i32>>, Diagnostic> {
    let mut states = Vec::new();
    initial_states::<Diagnostic>(model, layout, |batch| {
        assert!((1..=LANES).contains(&(batch.len() / layout.words())));
        states.extend(batch.chunks(layout.words()).map(|state| layout.unpack(state)));
        Ok(())
    })?;
    states.sort();
    Ok(states)
}

fn satisfying(ranges: &[(i32, i32)], condition: Expr) -> Result<Vec<Vec<i32>>, Diagnostic> {
    let model = Model { initial: Initial::Where(condition), ..model_over(ints(ranges)) };
    listed(&model, &Layout::declared(&model.variables))
}

#[test]
fn bisection_agrees_with_brute_force() {
    for seed in 0..1000 {
        let mut random = Random::narrow(seed);
        let condition = random.expr(Type::Bool, 5);
        let model = Model { initial: Initial::Where(condition.clone()), ..model_over(random.variables.clone()) };
        let mut states = vec![vec![]];
        for variable in &model.variables {
            let extended = |state: Vec<i32>| (variable.low..=variable.high).map(move |x| [&state[..], &[x]].concat());
            states = states.into_iter().flat_map(extended).collect();
        }
        let faults = states.iter().any(|state| condition.evaluate(state, &[]).is_err());
        states.retain(|state| condition.evaluate(state, &[]) == Ok(1.0));
        let expected = (!faults && !states.is_empty()).then_some(states);
        assert_eq!(listed(&model, &random.layout()).ok(), expected, "seed {seed}");
    }
}

#[test]
fn a_single_state_is_listed() {
    let model = model_over(ints(&[(2, 5), WHOLE]));
    assert_eq!(listed(&model, &Layout::declared(&model.variables)), Ok(vec![vec![2, i32::MIN]]));
}

#[test]
fn huge_ranges_are_narrowed() {
    let equal = |a, b| binary(Binary::Equal, a, b);
    let chain = binary(Binary::And, equal(var(0), var(1)), equal(var(1), var(2)));
    let condition = binary(Binary::And, chain, equal(var(2), int(-7)));
    assert_eq!(satisfying(&[WHOLE; 3], condition), Ok(vec![vec![-7; 3]]));
}

#[test]
fn too_many_states_are_refused() {
    let fault = satisfying(&[WHOLE; 2], binary(Binary::Equal, var(0), int(0))).unwrap_err();
    assert!(fault.message.starts_with("more than"), "{fault:?}");
}

#[test]
fn a_hopeless_search_is_given_up() {
    let fault = satisfying(&[WHOLE], binary(Binary::Less, var(0), var(0))).unwrap_err();
    assert!(fault.message.contains("found none"), "{fault:?}");
}

#[test]
fn the_first_error_of_the_receiver_ends_the_listing() {
    let condition = binary(Binary::Less, int(0), var(0));
    let model = Model { initial: Initial::Where(condition), ..model_over(ints(&[(0, 9999)])) };
    let mut calls = 0;
    let result = initial_states(&model, &Layout::declared(&model.variables), |_| {
        calls += 1;
        Err(Diagnostic::new("full"))
    });
    assert_eq!((result, calls), (Err(Diagnostic::new("full")), 1));
}
