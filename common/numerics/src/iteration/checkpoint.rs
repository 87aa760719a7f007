//! Keeps an iterate in a job's checkpoints, and ends a round when the next one falls due.

use std::time::Instant;

use crate::krylov::{Outcome, Reason};
use crate::{Halt, Team};

/// A Krylov method starts afresh after a checkpoint, so it gets at least this many products between two.
const SHORTEST_ROUND: u64 = 20;

pub(crate) fn save_if_due(team: &dyn Team, label: &str, iterate: &[f64]) -> Result<(), Halt> {
    if team.any(team.until_checkpoint() <= 0.0)? { team.save(label, &[], &[iterate]) } else { Ok(()) }
}

/// The iterate that an earlier run saved last.
pub(crate) fn restore(team: &dyn Team, label: &str) -> Result<Option<Vec<f64>>, Halt> {
    Ok(team.restore(label)?.and_then(|mut snapshot| snapshot.vectors.pop()))
}

/// Turns the time until a checkpoint into a number of products.
pub(super) struct Pace {
    started: Instant,
    products: u64,
    shortest: u64,
}

impl Pace {
    /// The work of one product has to follow, before the first round.
    pub fn start() -> Self {
        Pace { started: Instant::now(), products: 1, shortest: SHORTEST_ROUND }
    }

    /// The most products for the next round; the same on all members.
    pub fn allowance(&self, team: &dyn Team) -> Result<u64, Halt> {
        let each = self.started.elapsed().as_secs_f64().max(1e-9) / self.products as f64;
        let products = -team.max(-team.until_checkpoint() / each)?;
        Ok((products.ceil() as u64).max(self.shortest))
    }

    /// Takes note of a round. Says whether its allowance ended it, which is no fault of the method. Rounds that are
    /// too short to lower the residual much get longer.
    pub fn cut_short(&mut self, outcome: &Outcome, allowance: u64, reduction: f64) -> bool {
        self.products += outcome.products;
        let is_cut = outcome.reason == Reason::Exhausted && outcome.products + 2 >= allowance;
        if is_cut && (reduction > 0.01 || reduction.is_nan()) {
            self.shortest = self.shortest.saturating_mul(2);
        }
        is_cut
    }
}
