//! Hands out jumps and random streams, runs tasks, and tells the user how far they are.

use rand::SeedableRng;
use rayon::prelude::*;

use super::SimulationOptions;
use super::walker::Random;
use crate::{Error, Event, Observer};

/// About how many jumps pass between two reports of progress.
pub const JUMPS_PER_REPORT: u64 = 1 << 25;

/// What one part in this many of the jumps has not shown is too rare for the rest to measure.
const PATIENCE: u64 = 32;

/// The long-run measures are one part of the work, and each passage is another.
pub struct Budget<'a> {
    observer: &'a Observer<'a>,
    seeds: Random,
    max_jumps: u64,
    parts_left: u64,
    earlier_parts: u64,
    share: u64,
    spent: u64,
}

impl<'a> Budget<'a> {
    pub fn new(options: &SimulationOptions, parts: usize, observer: &'a Observer<'a>) -> Self {
        let (seeds, max_jumps) = (Random::seed_from_u64(options.seed), options.max_jumps);
        Self { observer, seeds, max_jumps, parts_left: parts as u64, earlier_parts: 0, share: 0, spent: 0 }
    }

    /// Gives the next part an equal share of what is left.
    pub fn start_part(&mut self) {
        self.earlier_parts += std::mem::take(&mut self.spent);
        self.share = self.max_jumps.saturating_sub(self.earlier_parts) / self.parts_left;
        self.parts_left -= 1;
    }

    pub fn total(&self) -> u64 {
        self.earlier_parts + self.spent
    }

    pub fn share(&self) -> u64 {
        self.share
    }

    /// By the part at hand.
    pub fn spent(&self) -> u64 {
        self.spent
    }

    pub fn left(&self) -> u64 {
        self.share.saturating_sub(self.spent)
    }

    /// How many jumps to wait for something that has not been seen.
    pub fn patience(&self) -> u64 {
        self.share / PATIENCE
    }

    pub fn stream(&mut self) -> Random {
        // Seeding straight from the parent's words would leave neighbouring streams related.
        Random::seed_from_u64(rand::Rng::next_u64(&mut self.seeds))
    }

    /// `work` gives the number of jumps that it made. Of several failures, the first task's is the one reported.
    pub fn run<T: Send>(
        &mut self,
        tasks: &mut [T],
        work: impl Fn(&mut T) -> Result<u64, Error> + Send + Sync,
    ) -> Result<(), Error> {
        let outcomes: Vec<_> = tasks.par_iter_mut().with_max_len(1).map(work).collect();
        self.spent += outcomes.into_iter().sum::<Result<u64, Error>>()?;
        let total = self.total();
        (self.observer)(Event::Simulating(total));
        Ok(())
    }

    pub fn warn(&self, message: String) {
        (self.observer)(Event::Warning(message));
    }
}
