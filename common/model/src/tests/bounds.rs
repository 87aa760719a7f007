//! Interval analysis against plain evaluation.

use super::heavily_shared;
use super::random::Random;
use crate::{Interval, Type};

#[test]
fn bounds_hold_every_sampled_value_and_are_exact_on_points() {
    let no_operator = |_| Interval::UNKNOWN;
    for seed in 0..20_000 {
        let mut random = Random::new(seed);
        let expr = random.any_expr(5);
        let ends = random.state().into_iter().zip(random.state());
        let ranges: Vec<_> = ends.map(|(a, b)| (a.min(b), a.max(b))).collect();
        let outcomes = expr.outcomes(&|index| Interval::of_ints(ranges[index].0, ranges[index].1), &no_operator);
        let bounds = outcomes.values;
        assert!(expr.ty() != Type::Bool || [bounds.low, bounds.high].iter().all(|end| [0.0, 1.0].contains(end)));
        for _ in 0..10 {
            let state: Vec<_> = ranges.iter().map(|&(low, high)| random.between(low, high)).collect();
            let Ok(value) = expr.evaluate(&state, &[]) else {
                assert!(outcomes.may_fault, "seed {seed}");
                continue;
            };
            assert!(bounds.contains(value) || bounds == Interval::UNKNOWN, "seed {seed}: {value} in {bounds:?}");
            let on_point = expr.bounds(&|index| Interval::point(state[index].into()), &no_operator);
            assert_eq!(on_point, Interval::point(value), "seed {seed}");
        }
    }
}

#[test]
fn shared_nodes_are_walked_once() {
    let (expr, range) = (heavily_shared(), Interval::new(1.0, 4.0));
    assert_eq!(expr.evaluate(&[3], &[]), Ok(3.0));
    assert_eq!(expr.bounds(&|_| range, &|_| Interval::UNKNOWN), range);
}
