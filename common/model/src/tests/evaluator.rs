//! Compiled expressions against plain evaluation.

use super::random::Random;
use super::{binary, heavily_shared, int, ints, model_over, pack, var};
use crate::batch::Isa;
use crate::{Binary, Evaluator, Expr, Layout, MAX_DEPTH, STACK_BYTES};

#[test]
fn batches_agree_with_the_definition() {
    let isas: Vec<_> = Isa::available().collect();
    for seed in 0..4000 {
        let mut random = Random::new(seed);
        let (model, layout) = (model_over(random.variables.clone()), random.layout());
        let exprs: Vec<_> = (0..random.rng.usize(1..4)).map(|_| random.any_expr(5)).collect();
        let fault = |state: &Vec<i32>| {
            let fault = exprs.iter().find_map(|expr| expr.evaluate(state, &[]).err());
            fault.map(|fault| fault.note(format!("in state {}", model.describe(state))))
        };
        let mut evaluator = Evaluator::new(&model, &layout, &exprs);
        for &isa in &isas {
            evaluator.isa = isa;
            let mut states = random.batch();
            assert_eq!(evaluator.run(&pack(&layout, &states)).err(), states.iter().find_map(fault), "seed {seed}");
            states.retain(|state| fault(state).is_none());
            if states.is_empty() {
                continue;
            }
            evaluator.run(&pack(&layout, &states)).unwrap();
            for (index, expr) in exprs.iter().enumerate() {
                assert_eq!(evaluator.values(index).len(), states.len());
                for (state, &value) in states.iter().zip(evaluator.values(index)) {
                    let expected = expr.evaluate(state, &[]).unwrap();
                    let same = value.to_bits() == expected.to_bits() || (value.is_nan() && expected.is_nan());
                    assert!(same, "seed {seed}: {value:?} is not {expected:?}");
                }
            }
        }
    }
}

fn value_at_three(expr: Expr) -> f64 {
    let model = model_over(ints(&[(0, 9)]));
    let mut evaluator = Evaluator::new(&model, &Layout::declared(&model.variables), &[expr]);
    evaluator.run(&[3]).unwrap();
    evaluator.values(0)[0]
}

#[test]
fn shared_nodes_are_compiled_once() {
    assert_eq!(value_at_three(heavily_shared()), 3.0);
}

#[test]
fn the_deepest_expression_fits_the_stack() {
    let deepest = || (1..MAX_DEPTH).fold(int(0), |sum, _| binary(Binary::Add, sum, var(0)));
    let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || value_at_three(deepest()));
    assert_eq!(thread.unwrap().join().unwrap(), 3.0 * f64::from(MAX_DEPTH - 1));
}
