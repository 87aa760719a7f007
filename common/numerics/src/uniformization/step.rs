//! One step of a walk, on all threads.

use std::ops::Range;

use super::active::Active;
use super::pace::{CLOSED, Pace};
use crate::Matrix;
use crate::krylov::dot;
use crate::matrix::Padded;
use crate::parallel::{self, vectorised};

/// A thread's share of a step is at least this many rows.
pub const TASK_ROWS: usize = 1 << 12;

/// What a thread finds in its share of a step.
#[derive(Default)]
pub struct Findings {
    pub readings: Vec<f64>,
    pub uncovered: Vec<usize>,
}

/// All that a step only reads.
pub struct Step<'a> {
    pub matrix: &'a Matrix,
    pub now: &'a Padded<f64>,
    pub pace: &'a Pace,
    pub active: &'a Active,
    pub threshold: f64,
    pub meters: &'a [Vec<f64>],
    pub weight: f64,
}

impl Step<'_> {
    /// `sum` is empty if nothing is to be added to it.
    pub fn run<'v>(&self, mut next: &'v mut [f64], mut sum: &'v mut [f64], findings: &mut Findings) {
        let (runs, threads) = (self.active.listed(), rayon::current_num_threads());
        findings.readings.clear();
        findings.readings.resize(self.meters.len(), 0.0);
        if threads == 1 || self.active.len < 2 * TASK_ROWS {
            return self.run_part(runs, 0, next, sum, findings);
        }
        let mut end = 0;
        let parts = runs.chunks(runs.len().div_ceil((self.active.len / TASK_ROWS).min(4 * threads))).map(|runs| {
            let first = std::mem::replace(&mut end, runs[runs.len() - 1].end);
            let [next, sum] = [&mut next, &mut sum].map(|rest| rest.split_off_mut(..end - first).unwrap_or_default());
            (runs, first, next, sum)
        });
        let found = parallel::tasks(parts, |(runs, first, next, sum)| {
            let mut findings = Findings { readings: vec![0.0; self.meters.len()], uncovered: Vec::new() };
            self.run_part(runs, first, next, sum, &mut findings);
            findings
        });
        for part in found {
            findings.readings.iter_mut().zip(part.readings).for_each(|(total, reading)| *total += reading);
            findings.uncovered.extend(part.uncovered);
        }
    }

    /// `next` and `sum` start at row `first`.
    fn run_part(
        &self,
        runs: &[Range<usize>],
        first: usize,
        next: &mut [f64],
        sum: &mut [f64],
        findings: &mut Findings,
    ) {
        let (interval, threshold, weight) = (1.0 / self.pace.rate.unwrap_or(1.0), self.threshold, self.weight);
        for run in runs {
            let place = run.start - first..run.end - first;
            let next = &mut next[place.clone()];
            self.matrix.multiply_rows(self.now, run.start, next);
            let before = self.now[run.clone()].iter().zip(&self.pace.stay[run.clone()]);
            vectorised(|| {
                for (next, (&now, &stay)) in next.iter_mut().zip(before) {
                    let value = stay * now + interval * *next;
                    *next = if (value >= threshold) & (stay != CLOSED) { value } else { 0.0 };
                }
                if let Some(sum) = sum.get_mut(place) {
                    sum.iter_mut().zip(&*next).for_each(|(sum, next)| *sum += weight * next);
                }
            });
            for (reading, meter) in findings.readings.iter_mut().zip(self.meters) {
                *reading += dot(&meter[run.clone()], next);
            }
            findings.uncovered.extend(self.active.uncovered(run.start, next));
        }
    }
}
