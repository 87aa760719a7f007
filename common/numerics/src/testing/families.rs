//! Random chains of the kinds that mislead iterative solvers. Every state can be reached from state 0.

use fastrand::Rng;

use super::{Edge, Sketch};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    /// Irreducible, with rates from 1e-9 to 1e9.
    Stiff,
    /// Every transition leads to the next of some phases, which are out of order.
    Periodic,
    /// Transient states, which may be left slowly, before several bottom components.
    Reducible,
    /// Blocks that mix quickly, joined by rates down to 1e-15.
    NearlyDecomposable,
}

/// A rate from 2^`least` to 2^`most`, with so few bits that exact arithmetic stays quick.
fn rate(random: &mut Rng, least: i32, most: i32) -> f64 {
    f64::from(random.u8(8..16)) / 8.0 * 2f64.powi(random.i32(least..most))
}

/// A ring through `states`, and as many chords.
fn mix(random: &mut Rng, states: &[usize], least: i32, most: i32) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (place, &from) in states.iter().enumerate() {
        for to in [states[(place + 1) % states.len()], states[random.usize(..states.len())]] {
            edges.push((from, to, rate(random, least, most)));
        }
    }
    edges
}

fn link(random: &mut Rng, from: &[usize], to: &[usize], least: i32, most: i32) -> Edge {
    (from[random.usize(..from.len())], to[random.usize(..to.len())], rate(random, least, most))
}

fn periodic(random: &mut Rng, order: &[usize]) -> Vec<Edge> {
    let (states, mut edges) = (order.len(), Vec::new());
    let periods: Vec<usize> = (2..=states).filter(|&period| states.is_multiple_of(period)).collect();
    let period = periods[random.usize(..periods.len())];
    for place in 0..states {
        for step in [1, 1 + period * random.usize(..states)] {
            edges.push((order[place], order[(place + step) % states], rate(random, -2, 2)));
        }
    }
    edges
}

/// Blocks in a ring, or else the first two before all the others.
fn blocks(random: &mut Rng, order: &[usize], reducible: bool) -> Vec<Edge> {
    let blocks: Vec<&[usize]> = order.chunks(order.len().div_ceil(random.usize(3..8))).collect();
    let (mut edges, weakest) = (Vec::new(), random.i32(-50..if reducible { 0 } else { -15 }));
    for (index, block) in blocks.iter().enumerate() {
        let speed = random.i32(-4..8);
        edges.extend(mix(random, block, speed - 2, speed + 2));
        for _ in 0..2 {
            let before = match (reducible, index) {
                (true, 0) => continue,
                (true, _) => random.usize(..index.min(2)),
                (false, _) => (index + blocks.len() - 1) % blocks.len(),
            };
            edges.push(link(random, blocks[before], block, weakest, weakest + 6));
        }
    }
    edges
}

impl Family {
    /// A chain of at least two states.
    pub fn draw(self, random: &mut Rng, states: usize) -> Sketch {
        let mut order: Vec<usize> = (0..states).collect();
        if self == Family::Periodic || random.bool() {
            random.shuffle(&mut order[1..]);
        }
        let mut edges = match self {
            Family::Stiff => mix(random, &order, -30, 30),
            Family::Periodic => periodic(random, &order),
            Family::Reducible | Family::NearlyDecomposable => blocks(random, &order, self == Family::Reducible),
        };
        edges.retain(|edge| edge.0 != edge.1);
        Sketch { states, edges }
    }
}
