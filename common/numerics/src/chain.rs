//! A chain as the analyses take it, and what they hand to a judge.

use crate::{Estimate, Halt, Matrix, Team, Verdict};

/// One member's share of a chain.
pub struct Chain {
    /// The transposed generator: a row has the rates into its state.
    pub matrix: Matrix,
    /// The mean time in each state; 0 in an absorbing one.
    pub holding: Vec<f64>,
    /// The rates of the self-loops, by ascending row. They are in neither the matrix nor the holding times.
    pub loops: Vec<(u32, f64)>,
    /// The states that the initial ones lead to. Only an explicit matrix has others.
    pub reachable: Support,
    /// The rows of the initial states.
    pub initial: Vec<u32>,
    /// Their probabilities, unless the chain has several initial states and leaves open which it starts in.
    pub initial_weights: Option<Vec<f64>>,
    /// About the number of steps from one end of the chain to the other.
    pub span: f64,
}

impl Chain {
    /// Finds the states that the initial ones lead to, where that may not be all.
    pub fn find_reachable(&mut self, team: &dyn Team) -> Result<(), Halt> {
        let mut is_initial = vec![false; self.holding.len()];
        self.initial.iter().for_each(|&row| is_initial[row as usize] = true);
        let reached = self.matrix.reached(team, |row| is_initial[row], |_| true)?;
        self.reachable = Support::new(reached.len(), |row| reached[row]);
        Ok(())
    }

    pub(crate) fn exit_rate(&self, row: usize) -> f64 {
        if self.holding[row] > 0.0 { 1.0 / self.holding[row] } else { 0.0 }
    }

    /// By row, the rate of the self-loop. An absorbing state has one of rate 1, whatever the model says.
    pub(crate) fn loop_rates(&self) -> Vec<f64> {
        let mut rates: Vec<f64> = self.holding.iter().map(|&holding| f64::from(holding == 0.0)).collect();
        let others = self.loops.iter().filter(|(row, _)| self.holding[*row as usize] > 0.0);
        others.for_each(|&(row, rate)| rates[row as usize] = rate);
        rates
    }

    /// By row. All are 0 if the chain has no initial distribution.
    pub fn initial_probabilities(&self) -> Vec<f64> {
        let mut probabilities = vec![0.0; self.holding.len()];
        for (&row, &weight) in self.initial.iter().zip(self.initial_weights.iter().flatten()) {
            probabilities[row as usize] = weight;
        }
        probabilities
    }
}

/// The states to which a distribution gives a probability above 0, even if that is too small for an `f64`.
pub struct Support {
    /// Empty if it is all of them.
    by_row: Vec<bool>,
}

impl Support {
    pub const EVERYTHING: Support = Support { by_row: Vec::new() };

    pub(crate) fn new(rows: usize, has: impl Fn(usize) -> bool) -> Self {
        Support { by_row: if (0..rows).all(&has) { Vec::new() } else { (0..rows).map(has).collect() } }
    }

    #[inline]
    pub fn has(&self, row: usize) -> bool {
        self.by_row.get(row).is_none_or(|&has| has)
    }

    pub fn is_everything(&self) -> bool {
        self.by_row.is_empty()
    }
}

/// Judges a distribution. All members must give the same verdict.
pub type Goal<'a> = dyn FnMut(&Estimate, &Support) -> Result<Verdict, Halt> + 'a;
