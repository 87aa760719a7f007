use num_complex::Complex64;

use super::*;
use crate::testing::{Sketch, assert_close, on_team};
use crate::{InPlace, Settings, Solver};

struct Found {
    outline: Outline,
    moments: Vec<f64>,
    transforms: Vec<Complex64>,
    /// The transform at the first point, from the steps of uniformization.
    from_steps: f64,
}

const POINTS: [Complex64; 5] = [
    Complex64::new(0.5, 0.0),
    Complex64::new(2.0, 0.0),
    Complex64::new(0.01, 0.0),
    Complex64::new(0.3, 4.0),
    Complex64::new(1e-4, 0.0),
];

/// `states` are the sources, targets and avoided states.
fn analyse(sketch: &Sketch, size: usize, solver: Solver, states: [&[bool]; 3], delay: Option<&Delay>) -> Found {
    let settings = Settings { solver, ..Settings::default() };
    let mut results = on_team(size, 1, |team| {
        let (chain, driver) = (sketch.share(team), InPlace(team));
        let [sources, targets, avoided] =
            states.map(|all| sketch.states_of(team.rank(), size).iter().map(|&state| all[state]).collect::<Vec<_>>());
        let mut long_run = LongRun::new(team, &driver, &chain, settings).unwrap();
        let delays = |rows: &[u32]| {
            Ok::<_, Halt>(Delays {
                of_row: vec![delay.map(|_| 0); rows.len()],
                distinct: Vec::from_iter(delay.cloned()),
            })
        };
        let passage =
            Passage::new(team, &chain, Start::Entered(&mut long_run, sources, 1e-9), &targets, &avoided, delays)
                .unwrap();
        let outline = passage.outline;
        if outline.between == 0 {
            return Found {
                outline,
                moments: vec![0.0; 3],
                transforms: vec![Complex64::ZERO; POINTS.len()],
                from_steps: 0.0,
            };
        }
        let moments =
            passage.moments(team, &driver, &settings, 2, 1e-7).unwrap().0.iter().map(|moment| moment[0]).collect();
        let samples =
            Transforms::new(team, &passage, &settings).unwrap().at(team, &driver, &passage, &POINTS, 1e-12).unwrap();
        let steps = Stepper::new(team, &passage, String::new(), 0).unwrap().advance(team, &passage, 400).unwrap();
        let discount = outline.rate / (outline.rate + POINTS[0].re);
        let from_steps = steps.iter().zip(1..).map(|(step, count)| step.arrived * discount.powi(count)).sum();
        Found { outline, moments, transforms: samples.iter().map(|sample| sample.value).collect(), from_steps }
    });
    results.swap_remove(0)
}

#[test]
fn transforms_match_a_dense_solve_with_sources_weighted_by_their_entries() {
    for (seed, solver) in (0..70).zip(Solver::ALL.into_iter().cycle()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sketch = Sketch::random(&mut random, 24, 3, 8);
        sketch.edges.extend((1..24).map(|state| (state, state / 2, 0.3)));
        let mut some = |share: f64| (0..24).map(|_| random.f64() < share).collect::<Vec<_>>();
        let (mut sources, targets, avoided) = (some(0.2), some(0.15), some(0.05));
        sources[3] = true;
        let found = analyse(&sketch, 1 + seed as usize % 3, solver, [&sources, &targets, &avoided], None);

        let (limit, rates) = (sketch.limit(), sketch.exit_rates());
        let weights: Vec<f64> =
            (0..24).map(|state| f64::from(sources[state]) * limit[(0, state)] * rates[state]).collect();
        let expected = |s: f64| {
            let by_state = sketch.transform(&targets, &avoided, s);
            by_state.iter().zip(&weights).map(|(value, weight)| value * weight).sum::<f64>()
                / weights.iter().sum::<f64>()
        };
        for (s, value) in POINTS.iter().zip(&found.transforms).filter(|(s, _)| s.im == 0.0) {
            assert!((value - expected(s.re)).norm() < 1e-8, "{seed} {solver:?}");
        }
        assert!((found.from_steps - expected(POINTS[0].re)).abs() < 1e-8, "{seed}");
        if found.outline.between > 0 {
            assert_eq!(found.outline.certain, expected(0.0) > 1.0 - 1e-12, "{seed}");
            assert_close(found.moments[0], expected(0.0), 1e-7);
            assert_close(found.moments[1], (expected(-1e-6) - expected(1e-6)) / 2e-6, 1e-5);
        }
    }
}

/// A walk round a ring of three states, each held for the same delay, ends after a geometric number of laps.
#[test]
fn semi_markov_moments_and_transforms_match_the_closed_form() {
    let (delay, mean, variance, again) = (Delay::Uniform { low: 1.0, high: 4.0 }, 2.5, 0.75, 0.6);
    let edges = [(0, 1, 1.0), (1, 2, 1.0), (2, 0, again), (2, 3, 1.0 - again)]
        .map(|(from, to, chance)| (from, to, chance / mean));
    let sketch = Sketch { states: 4, edges: edges.to_vec() };
    let (stays, stays_variance) = (3.0 / (1.0 - again), 9.0 * again / (1.0 - again) / (1.0 - again));
    for solver in Solver::ALL {
        let found = analyse(
            &sketch,
            2,
            solver,
            [&[true, false, false, false], &[false, false, false, true], &[false; 4]],
            Some(&delay),
        );
        assert!(found.outline.certain && !found.outline.markov && !found.outline.smooth);
        assert_close(found.moments[1], stays * mean, 1e-7);
        assert_close(found.moments[2], stays * variance + (stays_variance + stays * stays) * mean * mean, 1e-7);
        let s = POINTS[3];
        let lap = (((-s).exp() - (-4.0 * s).exp()) / (3.0 * s)).powi(3);
        assert!((found.transforms[3] - (1.0 - again) * lap / (1.0 - again * lap)).norm() < 1e-11);
    }
}

/// From 1 the target is all but out of reach, so the source at 70, whose weight is 2⁻⁶⁹ of that, makes half of it.
#[test]
fn a_rare_source_has_its_true_weight() {
    let sketch = Sketch::birth_death(81, |_| 1.0, |_| 2.0);
    let [sources, targets, avoided] =
        [&[1, 70][..], &[80], &[0]].map(|chosen| Vec::from_iter((0..81).map(|state| chosen.contains(&state))));
    let from = |state: i32| (2f64.powi(state) - 1.0) / (2f64.powi(80) - 1.0);
    for solver in [Solver::Gmres, Solver::GaussSeidel] {
        let found = analyse(&sketch, 2, solver, [&sources, &targets, &avoided], None);
        assert_close(found.moments[0], from(1) + 2f64.powi(-69) * from(70), 1e-7);
    }
}
