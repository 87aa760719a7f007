//! A simulation's results in the form of a solver's, with half-widths for errors.

use sojourn_master::simulation::{Confidence, Measured, MeasuredValue, Simulation, SimulationOptions};
use sojourn_master::{Answer, AnswerValue};
use sojourn_protocol::Bucket;

const UNDECIDED: &str =
    "the threshold lies within the confidence interval; try a finer --precision or more --max-jumps";

/// One more digit than the precision, so that the ends of an interval differ.
pub fn rounding(options: &SimulationOptions) -> f64 {
    options.precision / 10.0
}

pub fn answers(simulation: &Simulation) -> Vec<Answer> {
    simulation.results.iter().map(answer).collect()
}

pub fn answer(measured: &Measured) -> Answer {
    let (value, error) = match &measured.value {
        MeasuredValue::Number(estimate) => (AnswerValue::Number(estimate.value), estimate.half_width()),
        MeasuredValue::Bool(Some(holds)) => (AnswerValue::Bool(*holds), 0.0),
        MeasuredValue::Bool(None) => (AnswerValue::Undecided(UNDECIDED.into()), 0.0),
        MeasuredValue::Distribution(ty, shares) => {
            let bucket = |&(value, share): &(f64, Confidence)| Bucket {
                value,
                probability: share.value,
                error: share.half_width(),
            };
            let buckets: Vec<_> = shares.iter().map(bucket).collect();
            let largest = buckets.iter().map(|bucket| bucket.error).fold(0.0, f64::max);
            (AnswerValue::Distribution(*ty, buckets), largest)
        }
    };
    Answer::new(&measured.name, value, error)
}
