mod known;

use known::{Known, Part, atom, erlang, uniform};

use super::*;
use crate::Delay;

const USUAL: [f64; 5] = [0.5, 0.9, 0.95, 0.99, 0.999];
/// The most that a transform may be off at the default precision.
const NOISE: f64 = 1e-12;

/// A checked curve and the s-values that it took.
fn by_laguerre(known: &Known, question: &Question, noise: f64) -> (Option<Curve>, usize) {
    let mut transform = known.transform(noise);
    // No part of these mixtures repeats, and the series should stand without a second opinion.
    transform.grain = f64::INFINITY;
    let Ok(curve) = laguerre(&mut transform, question);
    (curve.inspect(|curve| known.check(question, curve)), transform.asked.len())
}

fn by_euler(known: &Known, question: &Question, noise: f64) -> (Curve, usize) {
    let mut transform = known.transform(noise);
    let Ok(curve) = euler(&mut transform, question);
    known.check(question, &curve);
    (curve, transform.asked.len())
}

fn by_steps(known: &Known, question: &Question, max_steps: usize) -> (Option<Curve>, usize) {
    let mut steps = known.steps();
    let Ok(curve) = uniformization(&mut steps, question, max_steps);
    (curve.inspect(|curve| known.check(question, curve)), steps.taken.len())
}

fn is_accurate(curve: &Option<Curve>) -> bool {
    curve.as_ref().is_some_and(|curve| curve.accurate)
}

#[test]
fn every_method_draws_smooth_curves_in_any_unit_of_time() {
    for unit in [1e-9, 1.0, 3e7] {
        for (parts, most_samples) in [
            (vec![erlang(1.0, 1, 1.0 / unit)], 64),
            (vec![erlang(1.0, 3, 2.0 / unit)], 64),
            (vec![erlang(0.5, 3, 1.0 / unit), erlang(0.5, 12, 2.0 / unit)], 64),
            (vec![erlang(0.3, 2, 1.0 / unit), erlang(0.4, 1, 5.0 / unit)], 64),
            (vec![erlang(0.5, 1, 1.0 / unit), erlang(0.5, 2, 300.0 / unit)], 512),
            (vec![erlang(1.0, 500, 1.0 / unit)], 256),
        ] {
            let known = Known(parts);
            let question = known.question(None, &USUAL);
            let (laguerre, samples) = by_laguerre(&known, &question, NOISE);
            let (euler, euler_samples) = by_euler(&known, &question, NOISE);
            let (stepped, steps) = by_steps(&known, &question, usize::MAX);
            assert!(is_accurate(&laguerre) && samples <= most_samples, "{samples} for {known:?}");
            assert!(euler.accurate && euler_samples < 6000, "{euler_samples} for {known:?}");
            assert!(is_accurate(&stepped), "{known:?}");
            let expected = expected_steps(known.steps().rate(), &question);
            assert!(steps < 50 || (0.5..2.0).contains(&(expected / steps as f64)), "{expected}, {steps}");
            assert!((130..=300).contains(&euler.times.len()));
        }
    }
}

#[test]
fn default_times_are_round() {
    let known = Known(vec![erlang(1.0, 3, 2.0)]);
    let times = by_euler(&known, &known.question(None, &[]), NOISE).0.times;
    assert_eq!((times[0], times[1], times[12], times[times.len() - 1]), (0.0, 0.025, 0.3, 5.75));
}

#[test]
fn laguerre_asks_for_the_same_points_at_any_times() {
    let known = Known(vec![erlang(0.5, 3, 1.0), erlang(0.5, 2, 40.0)]);
    let asked = [None, Some(&[1e-3, 1e4][..])].map(|times| {
        let mut transform = known.transform(NOISE);
        assert!(matches!(laguerre(&mut transform, &known.question(times, &USUAL)), Ok(Some(_))));
        transform.asked
    });
    assert_eq!(asked[0], asked[1]);
}

#[test]
fn laguerre_gives_up_early_on_jumps_and_kinks() {
    for parts in [
        vec![uniform(1.0, 1.0, 5.0)],
        vec![Part { shift: 1.0, ..erlang(1.0, 2, 1.0) }],
        vec![atom(0.5, 1.0), erlang(0.5, 1, 1.0)],
        vec![erlang(0.5, 1, 1e6), erlang(0.5, 1, 1.0)],
        vec![atom(1.0, 2.0)],
    ] {
        let known = Known(parts);
        let (curve, samples) = by_laguerre(&known, &known.question(None, &[]), NOISE);
        assert!(curve.is_none() && samples <= 512, "{samples} for {known:?}");
    }
}

#[test]
fn extreme_times_and_levels_are_answered() {
    let known = Known(vec![erlang(0.25, 1, 1.0), erlang(0.5, 4, 3.0)]);
    let mut question = known.question(Some(&[0.0, -1.0, 1.0, 1e3, 1e9, 1e300]), &[0.0, 0.5, 0.75, 1.0]);
    question.density_at_zero = None;
    assert!(is_accurate(&by_laguerre(&known, &question, NOISE).0));
    assert!(by_euler(&known, &question, NOISE).0.accurate);
    let (curve, steps) = by_steps(&known, &question, usize::MAX);
    assert!(is_accurate(&curve) && steps < 100, "{steps}");
}

#[test]
fn uniformization_reaches_far_quantiles_and_rare_passages() {
    let known = Known(vec![erlang(0.5, 1, 1.0), erlang(0.5, 2, 50.0)]);
    let question = known.question(Some(&[1e-14]), &[1e-5, 1.0 - 1e-9, 1.0 - 1e-15]);
    assert!(is_accurate(&by_steps(&known, &question, usize::MAX).0));
    assert_eq!(by_steps(&known, &question, 100), (None, 100));
    let rare = Known(vec![erlang(1e-12, 3, 1.0), erlang(1e-12, 1, 9.0)]);
    assert!(is_accurate(&by_steps(&rare, &rare.question(None, &[1e-12]), usize::MAX).0));
}

#[test]
fn euler_is_accurate_beside_a_jump_and_honest_at_it() {
    let known = Known(vec![uniform(1.0, 1.0, 5.0)]);
    assert!(by_euler(&known, &known.question(Some(&[0.5, 1.1, 2.0, 3.0, 4.5, 6.0]), &[0.5, 0.9]), NOISE).0.accurate);
    for time in [1.0, 1.0 - 1e-9, 1.001, 4.99, 5.0] {
        let curve = by_euler(&known, &known.question(Some(&[time]), &[]), NOISE).0;
        assert!(!curve.accurate && curve.cdf_error < 2e-3 && curve.pdf_error < 0.3, "{curve:?}");
    }
}

#[test]
fn quantiles_survive_atoms_and_flat_stretches() {
    for (parts, largest_error) in [
        (vec![atom(1.0, 2.0)], 0.05),
        (vec![atom(0.5, 1.0), erlang(0.5, 1, 1.0)], 0.05),
        (vec![atom(0.6, 0.0), erlang(0.4, 1, 1.0)], 1e-6),
        (vec![uniform(0.5, 1.0, 2.0), uniform(0.5, 3.0, 4.0)], 2.0),
    ] {
        let known = Known(parts);
        let curve = by_euler(&known, &known.question(Some(&[]), &[0.5]), 0.0).0;
        assert!(!curve.accurate && curve.quantiles[0].error < largest_error, "{curve:?}");
    }
}

#[test]
fn a_fine_staircase_does_not_pass_for_a_smooth_curve() {
    for count in [100, 3000] {
        let bell = |k: i32| (-(f64::from(k - count) / f64::from(count) * 10.0).powi(2)).exp();
        let total: f64 = (1..2 * count).map(bell).sum();
        let known = Known((1..2 * count).map(|k| atom(bell(k) / total, f64::from(k))).collect());
        let question = known.question(Some(&[f64::from(count) + 0.1]), &[]);
        assert!(!by_euler(&known, &question, NOISE).0.accurate);
        assert_eq!(laguerre(&mut known.transform(NOISE), &question), Ok(None));
    }
}

#[test]
fn an_infinite_density_at_zero_is_not_called_accurate() {
    let known = Known(vec![erlang(1.0, 1, 2.0)]);
    let mut transform = known.transform(NOISE);
    transform.delay = Delay::Gamma { rate: 1.0, shape: 0.5 };
    let question =
        Question { density_at_zero: None, deviation: 0.5f64.sqrt(), ..known.question(Some(&[0.0, 1.0]), &[]) };
    let Ok(curve) = euler(&mut transform, &question);
    assert!(!curve.accurate && (curve.pdf[1] - (-1f64).exp() / std::f64::consts::PI.sqrt()).abs() < 1e-8);
    assert_eq!(laguerre(&mut transform, &question), Ok(None));
}

#[test]
fn a_transform_that_is_no_number_is_not_called_accurate() {
    let known = Known(vec![erlang(1.0, 2, 1.0)]);
    let question = known.question(None, &[0.5]);
    let (Ok(first), Ok(second)) =
        (laguerre(&mut known.transform(f64::NAN), &question), euler(&mut known.transform(f64::NAN), &question));
    assert!(!is_accurate(&first) && !second.accurate);
}

fn spread(random: &mut fastrand::Rng, decades: f64) -> f64 {
    10f64.powf(decades * (random.f64() - 0.5))
}

fn random_mixture(random: &mut fastrand::Rng, markov: bool) -> Known {
    let unit = spread(random, 12.0);
    let decades = [0.5, 2.0, 6.0][random.usize(..3)];
    let mut parts = Vec::new();
    for _ in 0..random.usize(1..=4) {
        let weight = if random.u8(..4) == 0 { 1e-6 * spread(random, 12.0) } else { 0.1 + random.f64() };
        let (mean, stages) = (unit * spread(random, decades), [1, 1, 2, 3, 7, 30, 500][random.usize(..7)]);
        let smooth = erlang(weight, stages, f64::from(stages) / mean);
        parts.push(match if markov { 0 } else { random.u8(..4) } {
            0 => smooth,
            1 => Part { shift: mean * spread(random, 1.0), ..smooth },
            2 => uniform(weight, mean * random.f64(), mean * (1.1 + random.f64())),
            _ => atom(weight, mean),
        });
    }
    let total = parts.iter().map(|part| part.weight).sum::<f64>() * if random.u8(..4) == 0 { 1.3 } else { 1.0 };
    Known(parts.into_iter().map(|part| Part { weight: part.weight / total, ..part }).collect())
}

#[test]
fn random_curves_are_never_wrong() {
    const CASES: u64 = 400;
    let mut accurate = [0; 3];
    for seed in 0..CASES {
        let mut random = fastrand::Rng::with_seed(seed);
        let markov = seed % 2 == 0;
        let known = random_mixture(&mut random, markov);
        let mut question = known.question(None, &[[0.01, 0.3, 0.7, 0.99, 0.9999][random.usize(..5)]]);
        // One time, so that no other point's error covers for it.
        let decades = [1.0, 1.0, 6.0][random.usize(..3)];
        question.times = Some(vec![question.mean * spread(&mut random, decades)]);
        question.precision = [1e-3, 1e-6, 1e-6, 1e-9][random.usize(..4)];
        let noise = question.precision * [0.0, 1e-6][random.usize(..2)];
        accurate[0] += u64::from(is_accurate(&by_laguerre(&known, &question, noise).0));
        accurate[1] += u64::from(by_euler(&known, &question, noise).0.accurate);
        if markov {
            accurate[2] += u64::from(is_accurate(&by_steps(&known, &question, 3000).0));
        }
    }
    assert!(accurate[0] > CASES / 5 && accurate[1] > CASES * 2 / 3 && accurate[2] > CASES / 4, "{accurate:?}");
}
