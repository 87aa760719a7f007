//! A team and a driver with limits, for tests of what a solver does when it meets them.

use std::collections::HashMap;
use std::sync::Mutex;

use crate::krylov::{Method, Outcome, Plan};
use crate::{Driver, Halt, InPlace, Product, Reduction, Round, Snapshot, Team};

/// Gives up after so many products, where a solver would go on for a long time before it did.
pub struct Impatient<'a>(pub &'a dyn Team, pub u64);

impl Driver for Impatient<'_> {
    fn solve(&self, product: &mut Product, rhs: Vec<f64>, round: &Round) -> Result<(Vec<f64>, Outcome), Halt> {
        let left = self.1.checked_sub(round.products_before).ok_or(Halt::Unsolved("out of patience".into()))?;
        let plan = Plan { max_products: round.plan.max_products.min(left + 2), ..round.plan };
        InPlace(self.0).solve(product, rhs, &Round { plan, ..*round })
    }

    fn vectors(&self, method: Method) -> usize {
        method.vectors()
    }
}

/// A member with little memory, or one that always wants a checkpoint and is cancelled as soon as it has one.
pub struct Hindered<'a> {
    pub team: &'a dyn Team,
    pub memory: u64,
    pub checkpoints: Option<Mutex<HashMap<String, Snapshot>>>,
}

impl Team for Hindered<'_> {
    fn rank(&self) -> usize {
        self.team.rank()
    }

    fn size(&self) -> usize {
        self.team.size()
    }

    fn reduce(&self, reduction: Reduction, values: &mut [f64]) -> Result<(), Halt> {
        self.team.reduce(reduction, values)
    }

    fn send(&self, to: usize, bytes: &[u8]) -> Result<(), Halt> {
        self.team.send(to, bytes)
    }

    fn receive(&self, from: usize, piece: &mut dyn FnMut(&[u8])) -> Result<(), Halt> {
        self.team.receive(from, piece)
    }

    fn afford(&self, bytes: u64) -> Result<(), Halt> {
        if bytes > self.memory { Err(Halt::Memory { limit: self.memory }) } else { Ok(()) }
    }

    fn spare_memory(&self) -> u64 {
        self.memory
    }

    fn report(&self, _: u64, _: f64) {}

    fn report_steps(&self, _: u64) {}

    fn until_checkpoint(&self) -> f64 {
        if self.checkpoints.is_some() { 0.0 } else { f64::INFINITY }
    }

    fn save(&self, label: &str, numbers: &[f64], vectors: &[&[f64]]) -> Result<(), Halt> {
        let snapshot =
            Snapshot { numbers: numbers.to_vec(), vectors: vectors.iter().map(|one| one.to_vec()).collect() };
        self.checkpoints.as_ref().unwrap().lock().unwrap().insert(label.into(), snapshot);
        Err(Halt::Cancelled)
    }

    fn restore(&self, label: &str) -> Result<Option<Snapshot>, Halt> {
        Ok(self.checkpoints.as_ref().and_then(|kept| kept.lock().unwrap().get(label).cloned()))
    }
}
