//! A batch of replications, and each one's averages over an epoch.

use std::ops::Range;

use foldhash::HashMap;
use rand::RngExt;
use sojourn_model::{Diagnostic, Evaluator, Expr};

use crate::Error;
use crate::simulation::walker::{Chain, Random};

/// The most values that the distributions may take in one epoch.
const MAX_VALUES: usize = 10_000;

/// What is averaged over time.
#[derive(Clone, Copy, PartialEq)]
pub enum Average {
    Value,
    /// For each value, whether the expression has it.
    Distribution,
    /// The value, earned at each jump.
    PerJump,
}

#[derive(Clone)]
pub struct Subject {
    pub expr: Expr,
    pub average: Average,
}

/// The index of a subject, and for a distribution the bits of a value.
pub type Key = (usize, u64);

/// A number for each key and lane.
#[derive(Default)]
pub struct Table {
    pub rows: HashMap<Key, Vec<f64>>,
}

impl Table {
    fn row(&mut self, key: Key, lanes: usize) -> &mut [f64] {
        self.rows.entry(key).or_insert_with(|| vec![0.0; lanes])
    }
}

/// The values that an expression took.
#[derive(Clone, Copy, PartialEq)]
pub enum Seen {
    Nothing,
    Only(f64),
    Several,
}

impl Seen {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nothing, seen) | (seen, Self::Nothing) => seen,
            _ if self == other => self,
            _ => Self::Several,
        }
    }
}

/// A stretch of every replication, in jumps: a lead that is not measured, then two halves that are.
#[derive(Clone, Copy)]
pub struct Epoch {
    /// Each replication sits out a random part of this, so that a periodic chain's are out of step.
    pub lead: u64,
    pub half: u64,
}

impl Epoch {
    pub fn steps(self) -> u64 {
        self.lead + 2 * self.half
    }
}

pub struct Batch {
    pub lanes: usize,
    states: Vec<u64>,
    random: Random,
    pauses: Vec<u64>,
    /// For each half of the epoch: the sums, and each lane's time.
    halves: [(Table, Vec<f64>); 2],
    pub latest: Table,
    pub previous: Table,
    /// For each subject, in the latest epoch.
    pub seen: Vec<Seen>,
    /// How many lanes are in a state with no way out, and how many were before the latest epoch.
    pub absorbed: usize,
    pub absorbed_before: usize,
}

impl Batch {
    pub fn new(chain: &Chain, lanes: usize, mut random: Random) -> Self {
        Self {
            lanes,
            states: chain.start(lanes, &mut random),
            random,
            pauses: Vec::new(),
            halves: Default::default(),
            latest: Table::default(),
            previous: Table::default(),
            seen: Vec::new(),
            absorbed: 0,
            absorbed_before: 0,
        }
    }

    /// Takes these steps of an epoch, and gives the number of jumps.
    pub fn advance(
        &mut self,
        chain: &Chain,
        subjects: &[Subject],
        mut evaluator: Evaluator,
        epoch: Epoch,
        steps: Range<u64>,
    ) -> Result<u64, Error> {
        if steps.start == 0 {
            self.open(subjects, epoch);
        }
        let (mut walker, mut jumps, words) = (chain.walker(), 0, chain.layout.words());
        let mut before = self.states.clone();
        for step in steps.clone() {
            if self.absorbed == self.lanes {
                break;
            }
            before.copy_from_slice(&self.states);
            let holds = walker.jump(&mut self.states, &mut self.random)?;
            jumps += self.lanes as u64;
            self.absorbed = holds.iter().filter(|&&hold| hold == 0.0).count();
            if step < epoch.lead {
                for lane in (0..self.lanes).filter(|&lane| step < self.pauses[lane]) {
                    (lane * words..(lane + 1) * words).for_each(|word| self.states[word] = before[word]);
                }
                continue;
            }
            evaluator.run(&before)?;
            let (sums, times) = &mut self.halves[usize::from(step >= epoch.lead + epoch.half)];
            times.iter_mut().zip(holds).for_each(|(time, hold)| *time += hold);
            record(subjects, &evaluator, holds, 1.0, sums, &mut self.seen)?;
        }
        if steps.end == epoch.steps() {
            before.copy_from_slice(&self.states);
            evaluator.run(&before)?;
            self.close(subjects, &evaluator, walker.jump(&mut before, &mut self.random.clone())?)?;
        }
        Ok(jumps)
    }

    fn open(&mut self, subjects: &[Subject], epoch: Epoch) {
        self.previous = std::mem::take(&mut self.latest);
        self.halves = std::array::from_fn(|_| (Table::default(), vec![0.0; self.lanes]));
        self.pauses = (0..self.lanes).map(|_| self.random.random_range(0..=epoch.lead)).collect();
        self.seen = vec![Seen::Nothing; subjects.len()];
        self.absorbed_before = self.absorbed;
    }

    /// `evaluator` and `holds` describe the states that the lanes are in.
    fn close(&mut self, subjects: &[Subject], evaluator: &Evaluator, holds: &[f64]) -> Result<(), Error> {
        let [first, second] = std::mem::take(&mut self.halves);
        // A ratio of sums is biased by one over their length, which many replications would show up. Twice the whole
        // epoch's ratio less the mean of the halves' is not: that is the jackknife.
        for ((sums, times), (_, other_times)) in [(&first, &second), (&second, &first)] {
            let weight = |lane: usize| 2.0 / (times[lane] + other_times[lane]) - 0.5 / times[lane];
            for (&key, sums) in &sums.rows {
                let averages = self.latest.row(key, self.lanes);
                for lane in (0..self.lanes).filter(|&lane| holds[lane] > 0.0) {
                    averages[lane] += weight(lane) * sums[lane];
                }
            }
        }
        // A state with no way out is the whole of its replication's long run.
        let stays: Vec<_> = holds.iter().map(|&hold| f64::from(hold == 0.0)).collect();
        self.absorbed = stays.iter().sum::<f64>() as usize;
        record(subjects, evaluator, &stays, 0.0, &mut self.latest, &mut self.seen)?;

        let faulty = self.latest.rows.iter().filter(|(_, row)| !row.iter().all(|average| average.is_finite()));
        faulty.map(|(key, _)| key.0).min().map_or(Ok(()), |index| Err(not_finite(&subjects[index])))
    }
}

/// Adds to `sums` what each lane earns in its time, which ends in this many `jumps` unless it is 0.
fn record(
    subjects: &[Subject],
    evaluator: &Evaluator,
    times: &[f64],
    jumps: f64,
    sums: &mut Table,
    seen: &mut [Seen],
) -> Result<(), Error> {
    for (index, (subject, seen)) in subjects.iter().zip(seen).enumerate() {
        let values = evaluator.values(index);
        if *seen != Seen::Several {
            let are_equal = values.iter().fold(true, |all, &value| all & (value == values[0]));
            *seen = seen.and(if are_equal { Seen::Only(values[0]) } else { Seen::Several });
        }
        let earnings = values.iter().zip(times);
        match subject.average {
            Average::Value => {
                let row = sums.row((index, 0), times.len());
                row.iter_mut().zip(earnings).for_each(|(sum, (value, time))| *sum += value * time);
            }
            Average::PerJump => {
                for (sum, (value, &time)) in sums.row((index, 0), times.len()).iter_mut().zip(earnings) {
                    *sum += if time > 0.0 { value * jumps } else { 0.0 };
                }
            }
            Average::Distribution => {
                for (lane, (value, &time)) in earnings.enumerate().filter(|(_, (_, time))| **time > 0.0) {
                    if value.is_nan() {
                        return Err(not_finite(subject));
                    }
                    // Adding 0 makes one value of the two zeros.
                    sums.row((index, (value + 0.0).to_bits()), times.len())[lane] += time;
                }
                if sums.rows.len() > MAX_VALUES + subjects.len() {
                    let message = format!("the distributions asked for take more than {MAX_VALUES} values");
                    return Err(Error::no_answer(message, "group the values, for instance with floor(x / 100)"));
                }
            }
        }
    }
    Ok(())
}

fn not_finite(subject: &Subject) -> Error {
    Diagnostic::at(subject.expr.span(), "this is not a finite number in some state that the simulation reached").into()
}
