//! Reference answers for small chains, by elimination in whole numbers.
//!
//! Each system is solved exactly. Only sums and products of numbers that are not negative are done in `f64`, so every
//! entry of a result is within [`ACCURACY`], however small it is.

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Float, ToPrimitive, Zero};

use super::Sketch;

/// The relative error of any result.
pub const ACCURACY: f64 = 1e-14;

/// A number as an odd mantissa and a power of two.
fn split(value: f64) -> (u64, i32) {
    let (mantissa, exponent, _) = value.integer_decode();
    if mantissa == 0 {
        (0, 0)
    } else {
        (mantissa >> mantissa.trailing_zeros(), i32::from(exponent) + mantissa.trailing_zeros() as i32)
    }
}

/// The values times 2 to the power returned, which makes them whole.
fn whole(values: &[f64]) -> (Vec<BigInt>, usize) {
    let shift = values.iter().map(|&value| -split(value).1).fold(0, i32::max);
    let scaled =
        values.iter().map(|&value| split(value)).map(|(mantissa, power)| BigInt::from(mantissa) << (power + shift));
    (scaled.collect(), shift as usize)
}

fn ratio(numerator: BigInt, denominator: BigInt) -> f64 {
    BigRational::new_raw(numerator, denominator).to_f64().unwrap()
}

/// Bareiss's elimination, on rows that end in their right-hand sides. Returns numerators, and their denominator.
fn eliminate(mut rows: Vec<Vec<BigInt>>) -> (Vec<BigInt>, BigInt) {
    let (size, mut last_pivot) = (rows.len(), BigInt::from(1));
    for step in 0..size {
        let (above, below) = rows.split_at_mut(step + 1);
        let pivot = &above[step];
        assert!(!pivot[step].is_zero(), "the chain never leaves some of the states");
        for row in below {
            for column in step + 1..=size {
                row[column] = (&row[column] * &pivot[step] - &row[step] * &pivot[column]) / &last_pivot;
            }
        }
        last_pivot = pivot[step].clone();
    }
    let mut numerators = vec![BigInt::zero(); size];
    for (step, row) in rows.iter().enumerate().rev() {
        let known: BigInt = (step + 1..size).map(|column| &row[column] * &numerators[column]).sum();
        numerators[step] = (&row[size] * &last_pivot - known) / &row[step];
    }
    (numerators, last_pivot)
}

/// Whether the unknowns flow with the transitions, as probabilities do, or against them, as values do.
#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Forward,
    Backward,
}

/// Solves on the states `inside`. Returns a numerator for every state, and their denominator.
fn solve(sketch: &Sketch, inside: &[bool], known: &[f64], direction: Direction) -> (Vec<BigInt>, BigInt) {
    let states: Vec<usize> = (0..sketch.states).filter(|&state| inside[state]).collect();
    let place = |state: usize| states.binary_search(&state).ok();
    let (rates, rate_shift) = whole(&sketch.edges.iter().map(|edge| edge.2).collect::<Vec<_>>());
    let (known, known_shift) = whole(known);
    let mut rows = vec![vec![BigInt::zero(); states.len()]; states.len()];
    for (&(from, to, _), rate) in sketch.edges.iter().zip(&rates) {
        let Some(from) = place(from) else { continue };
        rows[from][from] += rate;
        if let Some(to) = place(to) {
            let (row, column) = if direction == Direction::Forward { (to, from) } else { (from, to) };
            rows[row][column] -= rate;
        }
    }
    rows.iter_mut().zip(&states).for_each(|(row, &state)| row.push(known[state].clone()));
    let (found, denominator) = eliminate(rows);
    let numerator = |state| place(state).map_or_else(BigInt::zero, |place| &found[place] << rate_shift);
    ((0..sketch.states).map(numerator).collect(), denominator << known_shift)
}

fn rounded((numerators, denominator): (Vec<BigInt>, BigInt)) -> Vec<f64> {
    numerators.into_iter().map(|numerator| ratio(numerator, denominator.clone())).collect()
}

/// The time in each state `inside`, when `entries` are made into them. The chain has to leave them for sure.
pub fn times(sketch: &Sketch, inside: &[bool], entries: &[f64]) -> Vec<f64> {
    rounded(solve(sketch, inside, entries, Direction::Forward))
}

/// From each state, what is earned at the rates `gains` until the chain leaves the states `inside`, as it has to.
pub fn earnings(sketch: &Sketch, inside: &[bool], gains: &[f64]) -> Vec<f64> {
    rounded(solve(sketch, inside, gains, Direction::Backward))
}

/// The states that can be reached from `start`.
fn reached(sketch: &Sketch, start: usize) -> Vec<bool> {
    let (mut found, mut pending) = (vec![false; sketch.states], vec![start]);
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut found[state], true) {
            pending.extend(sketch.edges.iter().filter(|edge| edge.0 == state).map(|edge| edge.1));
        }
    }
    found
}

/// For each recurrent state, the first state of its bottom component.
pub fn roots(sketch: &Sketch) -> Vec<Option<usize>> {
    let reach: Vec<_> = (0..sketch.states).map(|state| reached(sketch, state)).collect();
    let recurs = |state: usize| (0..sketch.states).all(|other| !reach[state][other] || reach[other][state]);
    (0..sketch.states).map(|state| reach[state].iter().position(|&found| found).filter(|_| recurs(state))).collect()
}

/// The stationary distribution within each bottom component, and 0 on transient states.
fn within_components(sketch: &Sketch, roots: &[Option<usize>]) -> Vec<f64> {
    let is_root = |state: usize| roots[state] == Some(state);
    let inside: Vec<bool> = (0..sketch.states).map(|state| roots[state].is_some() && !is_root(state)).collect();
    let mut entries = vec![0.0; sketch.states];
    sketch.edges.iter().filter(|edge| is_root(edge.0)).for_each(|&(_, to, rate)| entries[to] += rate);
    let (mut weights, one) = solve(sketch, &inside, &entries, Direction::Forward);
    (0..sketch.states).filter(|&state| is_root(state)).for_each(|root| weights[root] = one.clone());
    let total =
        |root| (0..sketch.states).filter(|&state| roots[state] == Some(root)).map(|state| &weights[state]).sum();
    (0..sketch.states)
        .map(|state| roots[state].map_or(0.0, |root| ratio(weights[state].clone(), total(root))))
        .collect()
}

/// The long-run distribution from state 0.
pub fn long_run(sketch: &Sketch) -> Vec<f64> {
    let roots = roots(sketch);
    let transient: Vec<bool> = roots.iter().map(Option::is_none).collect();
    let start: Vec<f64> = (0..sketch.states).map(|state| f64::from(state == 0)).collect();
    let (time, mut ends_in) = (times(sketch, &transient, &start), start);
    for &(from, to, rate) in &sketch.edges {
        roots[to].inspect(|&root| ends_in[root] += time[from] * rate);
    }
    let within = within_components(sketch, &roots);
    roots.iter().zip(within).map(|(root, share)| root.map_or(0.0, |root| ends_in[root] * share)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;

    #[test]
    fn a_queue_is_geometric_however_rare_its_end() {
        let found = long_run(&Sketch::birth_death(11, |_| 1e-9, |_| 10.0));
        found.iter().zip(0..).for_each(|(&found, n)| assert_close(found, (1.0 - 1e-10) * 1e-10f64.powi(n), ACCURACY));
    }

    #[test]
    fn a_fair_game_has_its_known_odds_and_length() {
        let mut game = Sketch::birth_death(11, |_| 0.5, |_| 0.5);
        game.edges.retain(|edge| edge.0 % 10 != 0);
        let inside: Vec<bool> = (0..11).map(|stake| stake % 10 != 0).collect();
        let lengths: Vec<f64> = (0..11).map(|stake| f64::from(stake * (10 - stake))).collect();
        assert_eq!(earnings(&game, &inside, &[1.0; 11]), lengths);

        // State 0 is now the stake of 3.
        game.edges.iter_mut().for_each(|edge| *edge = ((edge.0 + 8) % 11, (edge.1 + 8) % 11, edge.2));
        assert_eq!(long_run(&game), [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.3, 0.7, 0.0, 0.0]);
    }
}
