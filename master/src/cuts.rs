//! Runs a job on longer and longer cuts of its unlimited queues, until the results stand.

use crate::job::Job;
use crate::{Answer, AnswerValue, Course, Error, Generation, PassageAnswer, Passages, Solution};

/// Each cut grows by this part, and by at least this many places.
const GROWTH: f64 = 0.25;
const LEAST_GROWTH: u32 = 4;

const MAX_RUNS: usize = 24;

/// The solvers get this part of the precision.
const SOLVER_SHARE: f64 = 0.25;

/// A geometric tail that has become negligible falls by far more than this over one growth, so this part of the last
/// change bounds what is still missing.
const STILL_MISSING: f64 = 0.25;

/// Compares a result with that of a shorter cut.
pub struct Comparison {
    precision: f64,
    stands: bool,
}

impl Comparison {
    /// The error left in `longer`, which may be `precision * scale`.
    fn error(&mut self, longer: f64, shorter: f64, scale: f64) -> f64 {
        let error = if longer == shorter { 0.0 } else { STILL_MISSING * (longer - shorter).abs() };
        self.stands &= error <= self.allowed(scale) && error.is_finite();
        error
    }

    fn relative(&mut self, longer: f64, shorter: f64) -> f64 {
        self.error(longer, shorter, longer)
    }

    fn allowed(&self, scale: f64) -> f64 {
        self.precision / 2.0 * scale.abs() + sojourn_numerics::TINY
    }
}

pub trait Outcome {
    fn generation(&mut self) -> &mut Generation;

    /// Adds what the cuts leave to the errors, and the earlier run's time to this one's.
    fn follow(&mut self, shorter: &Self, comparison: &mut Comparison);
}

pub fn run<T: Outcome>(mut job: Job, mut work: impl FnMut(&Job) -> Result<T, Error>) -> Result<T, Error> {
    if job.problem.cuts.is_empty() {
        return work(&job);
    }
    if job.options.settings.certify {
        return Err(Error::no_answer(
            "--certify cannot prove how little is lost where an unlimited queue is cut short",
            "give each station a capacity, or leave out --certify",
        ));
    }
    let precision = job.options.precision;
    job.options.precision = (precision * SOLVER_SHARE).max(precision.min(1e-13));
    let mut shorter = work(&job)?;
    for _ in 1..MAX_RUNS {
        let grown = |length: u32| length.saturating_add(LEAST_GROWTH.max((f64::from(length) * GROWTH) as u32));
        job = job.with_cuts(job.problem.cuts.iter().map(|cut| grown(cut.length)).collect())?;
        let (mut longer, mut comparison) = (work(&job)?, Comparison { precision, stands: true });
        longer.generation().seconds += shorter.generation().seconds;
        longer.follow(&shorter, &mut comparison);
        if comparison.stands {
            return Ok(longer);
        }
        shorter = longer;
    }
    Err(Error::no_answer(
        "the results still change as the unlimited queues are cut longer",
        "a station may be overloaded; give it a capacity",
    ))
}

impl Outcome for Solution {
    fn generation(&mut self) -> &mut Generation {
        &mut self.generation
    }

    fn follow(&mut self, shorter: &Self, comparison: &mut Comparison) {
        self.seconds += shorter.seconds;
        self.answers
            .iter_mut()
            .zip(&shorter.answers)
            .for_each(|(longer, shorter)| follow_answer(longer, shorter, comparison));
    }
}

impl Outcome for Course {
    fn generation(&mut self) -> &mut Generation {
        &mut self.generation
    }

    fn follow(&mut self, shorter: &Self, comparison: &mut Comparison) {
        self.seconds += shorter.seconds;
        let pairs = self.answers.iter_mut().flatten().zip(shorter.answers.iter().flatten());
        pairs.for_each(|(longer, shorter)| follow_answer(longer, shorter, comparison));
    }
}

fn follow_answer(longer: &mut Answer, shorter: &Answer, comparison: &mut Comparison) {
    use AnswerValue::*;
    longer.error += match (&mut longer.value, &shorter.value) {
        // A mean of mixed sign may be 0, and then it is its errors that have a scale.
        (Number(value), Number(before)) if (*value - before).abs() <= longer.error + shorter.error => {
            (*value - before).abs() * STILL_MISSING
        }
        (Number(value), Number(before)) => comparison.relative(*value, *before),
        (Range { min, max }, Range { min: least, max: most }) => {
            comparison.relative(*min, *least).max(comparison.relative(*max, *most))
        }
        (Distribution(_, buckets), Distribution(_, before)) => {
            // The values next to a cut never stand. They are left out, once they are negligible together.
            let mut dropped = 0.0;
            buckets.retain_mut(|bucket| {
                let earlier = before
                    .binary_search_by(|other| other.value.total_cmp(&bucket.value))
                    .map_or(0.0, |index| before[index].probability);
                let error = STILL_MISSING * (bucket.probability - earlier).abs();
                let stands = error <= comparison.allowed(bucket.probability);
                bucket.error += error;
                dropped += if stands { 0.0 } else { bucket.probability };
                stands
            });
            comparison.stands &= dropped <= comparison.precision;
            buckets.iter().map(|bucket| bucket.error - longer.error).fold(0.0, f64::max)
        }
        (Undecided(_), Undecided(_)) => 0.0,
        (value, before) => {
            comparison.stands &= value == before;
            0.0
        }
    };
}

impl Outcome for Passages {
    fn generation(&mut self) -> &mut Generation {
        &mut self.generation
    }

    fn follow(&mut self, shorter: &Self, comparison: &mut Comparison) {
        self.seconds += shorter.seconds;
        self.transform_seconds += shorter.transform_seconds;
        self.passages
            .iter_mut()
            .zip(&shorter.passages)
            .for_each(|(longer, shorter)| follow_passage(longer, shorter, comparison));
    }
}

fn follow_passage(longer: &mut PassageAnswer, shorter: &PassageAnswer, comparison: &mut Comparison) {
    comparison.relative(longer.probability, shorter.probability);
    comparison.relative(longer.completed.unwrap_or(1.0), shorter.completed.unwrap_or(1.0));
    if longer.probability == 0.0 {
        return;
    }
    comparison.relative(longer.mean, shorter.mean);
    longer.deviation_error += comparison.relative(longer.deviation, shorter.deviation);
    for ((moment, error), before) in longer.moments.iter().zip(&mut longer.moment_errors).zip(&shorter.moments) {
        *error += comparison.relative(*moment, *before);
    }
    let (Some(curve), Some(before)) = (&mut longer.curve, &shorter.curve) else { return };
    for (quantile, before) in curve.quantiles.iter_mut().zip(&before.quantiles) {
        quantile.error += comparison.relative(quantile.time, before.time);
    }
    comparison.stands &= curve.times == before.times;
    // A point may instead be within a twentieth of the precision, with time in units of the mean.
    let mut largest = |values: &[f64], before: &[f64], unit: f64| {
        values
            .iter()
            .zip(before)
            .map(|(value, before)| comparison.error(*value, *before, value.max(unit / 20.0)))
            .fold(0.0, f64::max)
    };
    curve.cdf_error += largest(&curve.cdf, &before.cdf, 1.0);
    curve.pdf_error += largest(&curve.pdf, &before.pdf, 1.0 / longer.mean);
}
