//! Random chains against exact and high-precision answers. Every run has `certify` on, so no bound may miss.

use std::sync::Mutex;

use fastrand::Rng;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::*;
use crate::testing::exact::{self, ACCURACY};
use crate::testing::families::Family;
use crate::testing::hindered::{Hindered, Impatient};
use crate::testing::{Sketch, on_team};
use crate::{InPlace, TINY};

const PRECISION: f64 = 1e-6;
const FAMILIES: [Family; 4] = [Family::Stiff, Family::Periodic, Family::Reducible, Family::NearlyDecomposable];

/// A path, from the vectors by state that a member picks its rows of.
type Question<'a> = dyn Fn(&[usize]) -> Path + Sync + 'a;

fn picked<T: Copy>(by_state: &[T], states: &[usize]) -> Vec<T> {
    states.iter().map(|&state| by_state[state]).collect()
}

fn certified(solver: Solver) -> Settings {
    Settings { solver, certify: true, ..Settings::default() }
}

fn answer(paths: &mut Paths, path: Path, everywhere: bool) -> Result<Vec<StateValue>, Halt> {
    let pending = paths.ask(path, &Wanted { everywhere, precision: PRECISION, label: "path".into() })?;
    Ok(match paths.finish(pending)? {
        Found::Initial(value) => vec![value; paths.rows()],
        Found::ByState(values) => (0..paths.rows()).map(|row| values.at(row)).collect(),
    })
}

/// The value in state 0, or in every state. In a `discrete` chain, what the rates leave of 1 is a self-loop.
fn solve(
    sketch: &Sketch,
    discrete: bool,
    solver: Solver,
    size: usize,
    everywhere: bool,
    question: &Question,
) -> Option<Vec<StateValue>> {
    let parts = on_team(size, 1, |team| {
        let (mut chain, states, rates) = (sketch.share(team), sketch.states_of(team.rank(), size), sketch.exit_rates());
        let loops = (0..).zip(picked(&rates, &states)).map(|(row, rate)| (row, 1.0 - rate));
        chain.loops = loops.filter(|(_, rate)| discrete && *rate > 0.0).collect();
        let driver = Impatient(team, 400);
        match answer(&mut Paths::new(team, &driver, &chain, discrete, certified(solver)), question(&states), everywhere)
        {
            Err(Halt::Unsolved(_)) => None,
            found => Some(found.unwrap()),
        }
    });
    let mut values = sketch.join(parts.into_iter().collect::<Option<_>>()?);
    values.truncate(if everywhere { sketch.states } else { 1 });
    Some(values)
}

#[track_caller]
fn check(found: &[StateValue], expected: &[f64], case: &str) {
    for (found, &expected) in found.iter().zip(expected) {
        let is_exact = found.least == found.greatest;
        assert_eq!(is_exact && found.mean == 0.0, expected == 0.0, "{case}: {found:?} for {expected:e}");
        if found.mean != expected {
            assert!(
                (found.mean - expected).abs() <= found.error + ACCURACY * expected,
                "{case}: {found:?} for {expected:e}"
            );
            assert!(found.error <= PRECISION * expected + 2.0 * TINY, "{case}: {found:?} for {expected:e}");
        }
    }
}

fn some_states(random: &mut Rng, states: usize, share: f64) -> Vec<bool> {
    (0..states).map(|_| random.f64() < share).collect()
}

fn reaching(sketch: &Sketch, mut found: Vec<bool>, open: &[bool]) -> Vec<bool> {
    while let Some(edge) = sketch.edges.iter().find(|edge| open[edge.0] && !found[edge.0] && found[edge.1]) {
        found[edge.0] = true;
    }
    found
}

fn not(states: &[bool]) -> Vec<bool> {
    states.iter().map(|is_in| !is_in).collect()
}

/// The probability of `hold U goal`, or of its negation. A rate of 2^k into a set is exact in the sum of few.
fn exact_until(sketch: &Sketch, hold: &[bool], goal: &[bool], negated: bool) -> Vec<f64> {
    let may = reaching(sketch, goal.to_vec(), hold);
    let inside: Vec<bool> = (0..sketch.states).map(|state| may[state] && !goal[state]).collect();
    let counts = |state: usize| !inside[state] && goal[state] != negated;
    let mut gains = vec![0.0; sketch.states];
    sketch.edges.iter().filter(|edge| counts(edge.1)).for_each(|&(from, _, rate)| gains[from] += rate);
    let earned = exact::earnings(sketch, &inside, &gains);
    (0..sketch.states).map(|state| earned[state] + f64::from(counts(state))).collect()
}

fn exact_reach(sketch: &Sketch, rates: &[f64], goal: &[bool]) -> Vec<f64> {
    let may_arrive = reaching(sketch, goal.to_vec(), &vec![true; goal.len()]);
    let may_miss = reaching(sketch, not(&may_arrive), &not(goal));
    let inside: Vec<bool> = (0..goal.len()).map(|state| !goal[state] && !may_miss[state]).collect();
    let earned = exact::earnings(sketch, &inside, rates);
    (0..goal.len()).map(|state| if may_miss[state] { f64::INFINITY } else { earned[state] }).collect()
}

#[test]
fn unbounded_paths_are_right_or_unsolved_by_every_solver() {
    let (mut random, mut solved) = (Rng::with_seed(11), [0; Solver::ALL.len()]);
    for round in 0..48 {
        let sketch = FAMILIES[round % 4].draw(&mut random, 18);
        let (hold, goal) = (some_states(&mut random, 18, 0.9), some_states(&mut random, 18, 0.12));
        let rates: Vec<f64> = (0..18).map(|_| f64::from(random.u8(u8::from(round % 3 == 0)..3))).collect();
        let (negated, everywhere, size) = (random.bool(), random.bool(), [1, 1, 3][round % 3]);
        let until = |states: &[usize]| Path::Until {
            hold: picked(&hold, states),
            goal: picked(&goal, states),
            from: 0.0,
            to: f64::INFINITY,
            negated,
        };
        let reach = |states: &[usize]| Path::Reach { rate: picked(&rates, states), goal: picked(&goal, states) };
        let questions: [(&Question, _); 2] =
            [(&until, exact_until(&sketch, &hold, &goal, negated)), (&reach, exact_reach(&sketch, &rates, &goal))];
        for (question, expected) in questions {
            for (solver, solved) in Solver::ALL.into_iter().zip(&mut solved) {
                let found = solve(&sketch, false, solver, size, everywhere, question);
                assert!(found.is_some() || !matches!(solver, Solver::Auto | Solver::Direct), "round {round}");
                found
                    .inspect(|found| check(found, &expected, &format!("round {round}, {solver:?}")))
                    .inspect(|_| *solved += 1);
            }
        }
    }
    assert!(solved.iter().all(|&count| count >= 40), "{solved:?}");
}

/// The values after `time`, by the Taylor series of the matrix exponential in numbers of some thousand bits. States that
/// are not `open` keep theirs, and the others also earn at `rates`.
fn exponential(sketch: &Sketch, open: &[bool], values: &[BigInt], rates: &[f64], time: f64) -> Vec<BigInt> {
    let times = |value: &BigInt, factor: f64| {
        let (numerator, denominator) = BigRational::from_float(factor).unwrap().into_raw();
        value * numerator / denominator
    };
    let (mut sum, mut term) = (values.to_vec(), values.to_vec());
    for order in 1.. {
        let mut next: Vec<_> = rates.iter().map(|&rate| times(&one(), rate * f64::from(order == 1))).collect();
        sketch.edges.iter().for_each(|&(from, to, rate)| next[from] += times(&(&term[to] - &term[from]), rate));
        term = next.iter().zip(open).map(|(next, &open)| times(next, time * f64::from(open)) / order).collect();
        sum.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
        if order > 20 && term.iter().all(|term| term.abs().bits() < 100) {
            break;
        }
    }
    sum
}

fn one() -> BigInt {
    BigInt::from(1) << 1300
}

fn fixed(values: impl IntoIterator<Item = u8>) -> Vec<BigInt> {
    values.into_iter().map(|value| one() * value).collect()
}

/// What is under the error of the series is 0.
fn real(values: Vec<BigInt>) -> Vec<f64> {
    let real = |value: BigInt| BigRational::new_raw(value, one()).to_f64().unwrap();
    values.into_iter().map(|value| if value.bits() < 300 { 0.0 } else { real(value) }).collect()
}

/// The same after so many steps of a discrete chain.
fn power(sketch: &Sketch, open: &[bool], values: &[BigInt], rates: &[f64], steps: f64) -> Vec<BigInt> {
    (0..steps as usize).fold(values.to_vec(), |values, _| {
        let mut changes: Vec<BigInt> = rates.iter().map(|&rate| one() * rate as u8).collect();
        for &(from, to, probability) in &sketch.edges {
            changes[from] += (&values[to] - &values[from]) * (probability * 4.0) as u8 / 4;
        }
        let change = |state: usize| if open[state] { changes[state].clone() } else { BigInt::zero() };
        (0..sketch.states).map(|state| &values[state] + change(state)).collect()
    })
}

/// Probabilities in quarters. Many states have no self-loop, so what is possible depends on the exact step.
fn discrete_chain(random: &mut Rng, states: usize) -> Sketch {
    let mut edges = Vec::new();
    for from in 0..states {
        let share = [1.0, 0.5, 0.25][random.usize(..3)];
        let targets = [(from + 1) % states, random.usize(..states), random.usize(from..states)];
        edges.extend(
            targets.into_iter().take((1.0 / share) as usize).filter(|&to| to != from).map(|to| (from, to, share)),
        );
    }
    Sketch { states, edges }
}

#[test]
fn bounded_paths_match_the_exponential_and_the_powers_of_the_matrix() {
    let mut random = Rng::with_seed(12);
    for round in 0..60 {
        let (discrete, states) = (round % 5 == 4 || round % 7 == 0, 12);
        let sketch =
            if discrete { discrete_chain(&mut random, states) } else { FAMILIES[round % 4].draw(&mut random, states) };
        let unit = 2f64.powi(-sketch.exit_rates().into_iter().fold(1.0, f64::max).log2().ceil() as i32);
        let mut time =
            || f64::from(random.u8(..12)) * if discrete { 1.0 } else { unit * [1.0, 2f64.powi(-20)][round / 4 % 2] };
        let (from, length, advance) = (time(), time(), if discrete { power } else { exponential });
        let (hold, goal) = (some_states(&mut random, states, 0.85), some_states(&mut random, states, 0.15));
        let rewards: Vec<u8> = (0..states).map(|_| random.u8(..6).saturating_sub(3)).collect();
        let (rates, none): (Vec<f64>, _) = (rewards.iter().map(|&reward| reward.into()).collect(), vec![0.0; states]);
        let (negated, all) = (random.bool(), vec![true; states]);

        let open: Vec<bool> = (0..states).map(|state| hold[state] && !goal[state]).collect();
        let mut ends = advance(&sketch, &open, &fixed(goal.iter().map(|&goal| goal.into())), &none, length);
        if from > 0.0 {
            ends = advance(&sketch, &all, &ends, &none, f64::from(discrete));
            ends.iter_mut().zip(&hold).filter(|(_, hold)| !**hold).for_each(|(end, _)| end.set_zero());
            ends = advance(&sketch, &hold, &ends, &none, from - f64::from(discrete));
        }
        let until = |states: &[usize]| Path::Until {
            hold: picked(&hold, states),
            goal: picked(&goal, states),
            from,
            to: from + length,
            negated,
        };
        let instant = |states: &[usize]| Path::Instant { reward: picked(&rates, states), time: from };
        let cumulative = |states: &[usize]| Path::Cumulative { rate: picked(&rates, states), horizon: length };
        let questions: [(&Question, _); 3] = [
            (&until, ends.into_iter().map(|end| if negated { one() - end } else { end }).collect()),
            (&instant, advance(&sketch, &all, &fixed(rewards.clone()), &none, from)),
            (&cumulative, advance(&sketch, &all, &fixed(vec![0; states]), &rates, length)),
        ];
        for (index, (question, expected)) in questions.into_iter().enumerate() {
            let expected = real(expected);
            for everywhere in [false, true] {
                let found = solve(&sketch, discrete, Solver::Auto, 1 + round % 3, everywhere, question).unwrap();
                check(&found, &expected, &format!("round {round}, question {index}, {everywhere}"));
            }
        }
    }
}

/// Two counters of rates 1 and 2, which are too many states for one member to take.
fn counters() -> Sketch {
    let counter = |rate| Sketch { states: 200, edges: (1..200).map(|n| (n - 1, n, rate)).collect() };
    counter(1.0).beside(&counter(2.0))
}

fn poisson_tail(mean: f64, least: i32) -> f64 {
    (least..199).map(|count| (1..=count).fold((-mean).exp(), |term, k| term * mean / f64::from(k))).sum()
}

fn first_counter_reaches(count: usize, to: f64, states: &[usize]) -> Path {
    let goal = states.iter().map(|state| state / 200 >= count).collect();
    Path::Until { hold: vec![true; states.len()], goal, from: 0.0, to, negated: false }
}

#[test]
fn later_times_go_on_from_earlier_ones_and_rare_events_survive_the_dropping() {
    let sketch = counters();
    on_team(2, 2, |team| {
        let (chain, states, driver) = (sketch.share(team), sketch.states_of(team.rank(), 2), InPlace(team));
        let mut paths = Paths::new(team, &driver, &chain, false, certified(Solver::Auto));
        let mut steps_for = |count: usize, time| {
            let (before, found) = (paths.steps, answer(&mut paths, first_counter_reaches(count, time, &states), false));
            check(&found.unwrap(), &[poisson_tail(time, count as i32)], &format!("{count} by {time}"));
            paths.steps - before
        };
        let first = steps_for(20, 20.0);
        assert_eq!(steps_for(20, 15.0), 0);
        assert!(steps_for(20, 25.0) < first / 2);
        steps_for(70, 1.0);
    });
}

#[test]
fn a_run_that_is_cancelled_at_each_checkpoint_ends_with_the_right_answer() {
    let sketch = Sketch { states: 200, edges: (1..200).map(|n| (n - 1, n, 1.0)).collect() }
        .beside(&Sketch::birth_death(200, |_| 0.5, |_| 0.5));
    for everywhere in [false, true] {
        on_team(1, 1, |team| {
            let (chain, states) = (sketch.share(team), sketch.states_of(0, 1));
            let team = &Hindered { team, memory: u64::MAX, checkpoints: Some(Mutex::default()) };
            let attempt = |_| {
                let driver = InPlace(team);
                let mut paths = Paths::new(team, &driver, &chain, false, certified(Solver::Auto));
                answer(&mut paths, first_counter_reaches(20, 20.0, &states), everywhere).ok()
            };
            let (restarts, found) = (0..100).map(attempt).enumerate().find(|(_, found)| found.is_some()).unwrap();
            assert!(restarts > 2);
            check(&found.unwrap(), &[poisson_tail(20.0, 20)], "resumed");
        });
    }
}

#[test]
fn an_unbounded_solve_goes_on_from_its_checkpoints() {
    let queue = Sketch::birth_death(41, |_| 1.0, |_| 1.0);
    let sketch = queue.beside(&queue);
    on_team(1, 1, |team| {
        let chain = sketch.share(team);
        let team = &Hindered { team, memory: u64::MAX, checkpoints: Some(Mutex::default()) };
        let attempt = |_| {
            let (rate, goal) = (vec![1.0; sketch.states], (0..sketch.states).map(|state| state / 41 == 40).collect());
            let driver = InPlace(team);
            let mut paths = Paths::new(team, &driver, &chain, false, certified(Solver::BiCgStab));
            answer(&mut paths, Path::Reach { rate, goal }, false).ok()
        };
        let (restarts, found) = (0..100).map(attempt).enumerate().find(|(_, found)| found.is_some()).unwrap();
        assert!(restarts > 2);
        // A fair walk takes n (n + 1) / 2 to rise by n.
        check(&found.unwrap(), &[820.0], "resumed");
    });
}

#[test]
fn proven_long_run_bounds_never_miss() {
    let (mut random, mut closed) = (Rng::with_seed(13), 0);
    for round in 0..40 {
        let sketch = FAMILIES[round % 4].draw(&mut random, 18);
        let expected = exact::long_run(&sketch);
        let measure: Vec<f64> = (0..18).map(|_| f64::from(random.u8(..4))).collect();
        let mean: f64 = expected.iter().zip(&measure).map(|(probability, value)| probability * value).sum();
        let (size, solver) = (1 + round % 3, Solver::ALL[round / 4 % Solver::ALL.len()]);
        let widths = on_team(size, 1, |team| {
            let (chain, states, driver) =
                (sketch.share(team), sketch.states_of(team.rank(), size), Impatient(team, 400));
            let mut long_run = crate::LongRun::new(team, &driver, &chain, certified(solver)).unwrap();
            let mut last = crate::Estimate::default();
            let solved = long_run.distribution(PRECISION, &mut |estimate, _| {
                last = estimate.clone();
                Ok(crate::Verdict::MET)
            });
            for (row, &state) in states.iter().enumerate().filter(|_| solved.is_ok()) {
                let off = (last.values[row] - expected[state]).abs();
                assert!(off <= last.errors[row] + ACCURACY * expected[state], "round {round}, {solver:?}");
            }
            // The estimate is off on purpose in every third round.
            let (guess, outgoing) =
                (mean * (1.0 + 1e-3 * f64::from(round % 3 == 2)), chain.matrix.transpose(team).unwrap());
            let bracket =
                long_run.is_unique().then(|| long_run.bracket(&outgoing, &picked(&measure, &states), guess, 1e-7));
            let [low, high] = bracket.and_then(Result::ok).unwrap_or([0.0, 3.0]);
            assert!(
                low <= mean * (1.0 + ACCURACY) && mean * (1.0 - ACCURACY) <= high,
                "round {round}: {low}, {mean}, {high}"
            );
            high - low
        });
        closed += usize::from(widths[0] < 1e-6);
    }
    assert!(closed >= 6, "{closed}");
}
