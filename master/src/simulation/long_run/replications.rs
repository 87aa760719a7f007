//! Independent trajectories that grow, in length or in number, until their averages are good enough.

use std::collections::BTreeSet;

use sojourn_model::{Evaluator, LANES};

use super::batch::{Average, Batch, Epoch, Key, Seen, Subject, Table};
use crate::Error;
use crate::simulation::budget::{Budget, JUMPS_PER_REPORT};
use crate::simulation::statistics::{Estimate, Level, ROUNDING};
use crate::simulation::walker::Chain;

/// Each replication pays for the initial transient, so there are few at first, in narrow batches to fill many cores.
const FIRST_BATCHES: usize = 16;
const FIRST_LANES: usize = 64;
const FIRST_HALF: u64 = 256;

/// An epoch's half over its lead.
const HALF_PER_LEAD: u64 = 4;

/// These bound the memory: the most replications, and the most averages over all of them.
const MAX_REPLICATIONS: usize = 1 << 20;
const MAX_AVERAGES: usize = 1 << 24;

/// The chance of taking noise for drift, in one comparison of two epochs.
const FALSE_ALARMS: f64 = 0.005;

/// One average over the latest epoch.
pub struct Finding {
    /// For a distribution, the value whose probability this is.
    pub value: f64,
    pub estimate: Estimate,
    /// The replications keep their differences from epoch to epoch, so only more of them will help.
    pub is_persistent: bool,
}

pub struct Replications<'a> {
    chain: &'a Chain<'a>,
    subjects: &'a [Subject],
    evaluator: Evaluator,
    batches: Vec<Batch>,
    epochs: Vec<Epoch>,
    /// For each epoch, whether it agrees with the one before.
    agreements: Vec<bool>,
    /// For each subject: one, or for a distribution one for each value, in ascending order.
    findings: Vec<Vec<Finding>>,
}

impl<'a> Replications<'a> {
    /// Runs the first epoch.
    pub fn new(chain: &'a Chain<'a>, subjects: &'a [Subject], budget: &mut Budget) -> Result<Self, Error> {
        let exprs: Vec<_> = subjects.iter().map(|subject| subject.expr.clone()).collect();
        let mut replications = Self {
            chain,
            subjects,
            evaluator: chain.evaluator(&exprs),
            batches: (0..FIRST_BATCHES).map(|_| Batch::new(chain, FIRST_LANES, budget.stream())).collect(),
            epochs: Vec::new(),
            agreements: Vec::new(),
            findings: Vec::new(),
        };
        // A small budget still has to pay for several epochs.
        let half = (budget.left() / (64 * replications.count() as u64)).clamp(1, FIRST_HALF);
        replications.add_epoch(Epoch { lead: 0, half }, budget)?;
        Ok(replications)
    }

    pub fn count(&self) -> usize {
        self.batches.iter().map(|batch| batch.lanes).sum()
    }

    /// Of each replication so far.
    pub fn steps(&self) -> u64 {
        self.epochs.iter().map(|epoch| epoch.steps()).sum()
    }

    pub fn findings(&self, subject: usize) -> &[Finding] {
        &self.findings[subject]
    }

    /// In the latest epoch.
    pub fn seen(&self, subject: usize) -> Seen {
        self.batches.iter().fold(Seen::Nothing, |seen, batch| seen.and(batch.seen[subject]))
    }

    /// Whether the last three epochs agree.
    pub fn is_settled(&self) -> bool {
        self.agreements.ends_with(&[true, true])
    }

    pub fn are_all_absorbed(&self) -> bool {
        self.batches.iter().all(|batch| batch.absorbed == batch.lanes)
    }

    /// About doubles the work done, within `jumps`. Gives false if nothing useful fits.
    pub fn grow(&mut self, wants_more: bool, jumps: u64, budget: &mut Budget) -> Result<bool, Error> {
        if self.is_settled() && (wants_more || self.are_all_absorbed()) {
            return self.add_replications(jumps, budget);
        }
        let moving = self.batches.iter().filter(|batch| batch.absorbed < batch.lanes).map(|batch| batch.lanes as u64);
        let affordable = jumps / moving.sum::<u64>().max(1) / (2 * HALF_PER_LEAD + 1) * HALF_PER_LEAD;
        let latest = self.epochs[self.epochs.len() - 1].half;
        let half = affordable.min(2 * latest);
        if half <= latest {
            return Ok(false);
        }
        self.add_epoch(Epoch { lead: half / HALF_PER_LEAD, half }, budget)?;
        Ok(true)
    }

    fn add_epoch(&mut self, epoch: Epoch, budget: &mut Budget) -> Result<(), Error> {
        self.run(0, epoch, budget)?;
        self.epochs.push(epoch);
        let agrees = self.survey();
        self.agreements.push(agrees && self.epochs.len() > 1);
        Ok(())
    }

    fn add_replications(&mut self, jumps: u64, budget: &mut Budget) -> Result<bool, Error> {
        let (count, first_new) = (self.count(), self.batches.len());
        let averages: usize = self.findings.iter().map(Vec::len).sum();
        let room = MAX_REPLICATIONS.min(MAX_AVERAGES / averages.max(1)).saturating_sub(count);
        let affordable = jumps / budget.spent().div_ceil(count as u64).max(1);
        let batches = affordable.min(count.min(room) as u64) as usize / LANES;
        if batches == 0 {
            return Ok(false);
        }
        self.batches.extend((0..batches).map(|_| Batch::new(self.chain, LANES, budget.stream())));
        for epoch in self.epochs.clone() {
            self.run(first_new, epoch, budget)?;
        }
        self.agreements[self.epochs.len() - 1] = self.survey();
        Ok(true)
    }

    fn run(&mut self, first_batch: usize, epoch: Epoch, budget: &mut Budget) -> Result<(), Error> {
        let batches = &mut self.batches[first_batch..];
        let lanes: usize = batches.iter().map(|batch| batch.lanes).sum();
        let stride = (JUMPS_PER_REPORT / lanes as u64).max(FIRST_HALF);
        for start in (0..epoch.steps()).step_by(stride as usize) {
            let steps = start..epoch.steps().min(start + stride);
            budget.run(batches, |batch| {
                batch.advance(self.chain, self.subjects, self.evaluator.clone(), epoch, steps.clone())
            })?;
        }
        Ok(())
    }

    /// Works out the findings, and tells whether they agree with the epoch before.
    fn survey(&mut self) -> bool {
        let tables = self.batches.iter().flat_map(|batch| [&batch.latest, &batch.previous]);
        let keys: BTreeSet<Key> = tables.flat_map(|table| table.rows.keys().copied()).collect();
        let level = Level::new(FALSE_ALARMS / keys.len().max(1) as f64, self.count());
        // However few are being absorbed, the rest may follow.
        let mut agrees = self.batches.iter().all(|batch| batch.absorbed == batch.absorbed_before);
        self.findings = self.subjects.iter().map(|_| Vec::new()).collect();
        for key in keys {
            let latest = self.averages(key, |batch| &batch.latest);
            let mut changes = self.averages(key, |batch| &batch.previous);
            changes.iter_mut().zip(&latest).for_each(|(change, latest)| *change -= latest);
            let (estimate, change) = (Estimate::of_mean(&latest), Estimate::of_mean(&changes));
            let noise = level.standard_errors * change.standard_error + ROUNDING * estimate.mean.abs();
            agrees &= change.mean.abs() <= noise;
            if self.subjects[key.0].average != Average::Distribution || latest.iter().any(|&share| share != 0.0) {
                let is_persistent = change.standard_error < estimate.standard_error;
                self.findings[key.0].push(Finding { value: f64::from_bits(key.1), estimate, is_persistent });
            }
        }
        self.findings.iter_mut().for_each(|findings| findings.sort_by(|a, b| a.value.total_cmp(&b.value)));
        agrees
    }

    fn averages(&self, key: Key, table: impl Fn(&Batch) -> &Table) -> Vec<f64> {
        let mut all = Vec::new();
        for batch in &self.batches {
            match table(batch).rows.get(&key) {
                Some(row) => all.extend_from_slice(row),
                None => all.resize(all.len() + batch.lanes, 0.0),
            }
        }
        all
    }
}
