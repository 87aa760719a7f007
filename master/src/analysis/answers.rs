//! Turns bounded values into answers. An answer comes with the ratio of its error to the error allowed, and is
//! undecided when that is above 1.

use sojourn_model::{Diagnostic, Filter, Interval, Query, Question, Span, Type};
use sojourn_numerics::TINY;
use sojourn_protocol::{Bounded, Bucket, Summary};

use crate::{Answer, AnswerValue};

pub fn check_members(filter: Filter, summary: Option<Summary>, span: Span) -> Result<Summary, Diagnostic> {
    match summary {
        None => Err(Diagnostic::at(span, "no reachable state satisfies this filter")),
        Some(Summary { count: count @ 2.., doubtful: false, .. }) if filter == Filter::State => {
            Err(Diagnostic::at(span, format!("this filter needs exactly one state, and {count} satisfy it")))
        }
        Some(summary) => Ok(summary),
    }
}

pub fn filtered(filter: Filter, ty: Type, summary: &Summary) -> Bounded {
    let found = match filter {
        Filter::Min | Filter::ForAll | Filter::Range => summary.min,
        Filter::Max | Filter::Exists => summary.max,
        Filter::Sum | Filter::Count => rounded_sum(summary),
        Filter::Average => rounded_sum(summary).combine(Bounded::exact(summary.count as f64), |sum, count| sum / count),
        Filter::First | Filter::State => summary.first.1,
    };
    match summary.doubtful {
        false => found,
        true if ty == Type::Bool && filter != Filter::Count => Bounded { bounds: Interval::new(0.0, 1.0), ..found },
        true => Bounded { bounds: Interval::UNKNOWN, ..found },
    }
}

/// The sum, with bounds that allow for the rounding of each term's addition.
fn rounded_sum(Summary { count, sum, min, max, .. }: &Summary) -> Bounded {
    let size = sum.bounds.high.abs() + 2.0 * *count as f64 * (-min.bounds.low).clamp(0.0, max.bounds.high.max(0.0));
    match f64::EPSILON * *count as f64 * size {
        // A count in doubt has whole numbers for its bounds.
        slack
            if sum.is_exact()
                || !slack.is_finite()
                || (sum.bounds.low.fract(), sum.bounds.high.fract()) == (0.0, 0.0) =>
        {
            *sum
        }
        slack => {
            let low =
                (sum.bounds.low - slack).max(if min.bounds.low > 0.0 { min.bounds.low } else { f64::NEG_INFINITY });
            Bounded { bounds: Interval::new(low, sum.bounds.high + slack), ..*sum }
        }
    }
}

pub fn distribution(query: &Query, buckets: Vec<Bucket>) -> Answer {
    let error = buckets.iter().map(|bucket| bucket.error).fold(0.0, f64::max);
    Answer::new(&query.name, AnswerValue::Distribution(query.expr.ty(), buckets), error)
}

pub fn range(query: &Query, summary: &Summary, precision: f64) -> (Answer, f64) {
    let ends = [Filter::Min, Filter::Max].map(|filter| filtered(filter, Type::Real, summary));
    judged(query, AnswerValue::Range { min: ends[0].value, max: ends[1].value }, &ends, precision)
}

/// A Boolean has to hold in all initial states; a number from several is a range.
pub fn in_initial_states(query: &Query, summary: &Summary, precision: f64) -> (Answer, f64) {
    let found = summary.min;
    let value = match if query.question == Question::Property { query.expr.ty() } else { Type::Real } {
        Type::Bool => AnswerValue::Bool(found.value != 0.0),
        _ if summary.count > 1 && summary.min != summary.max => return range(query, summary, precision),
        Type::Int => AnswerValue::Integer(found.value as i64),
        Type::Real => AnswerValue::Number(found.value),
    };
    judged(query, value, &[found], precision)
}

fn judged(query: &Query, value: AnswerValue, parts: &[Bounded], precision: f64) -> (Answer, f64) {
    let is_discrete = matches!(value, AnswerValue::Bool(_) | AnswerValue::Integer(_));
    let shortfall_of = |part: &Bounded| match part.error() / (precision * part.value.abs() + 4.0 * TINY) {
        // The slaves have judged a mean against the mean of its absolute value.
        _ if part.is_exact() || query.question == Question::Mean => 0.0,
        ratio if is_discrete || ratio.is_nan() => f64::INFINITY,
        ratio => ratio,
    };
    let error = parts.iter().map(|part| part.error()).fold(0.0, f64::max);
    let Some(worst) =
        parts.iter().filter(|part| shortfall_of(part) > 1.0).max_by(|a, b| shortfall_of(a).total_cmp(&shortfall_of(b)))
    else {
        return (Answer::new(&query.name, value, error), 0.0);
    };
    let why = match worst.bounds {
        Interval { low, high } if !is_discrete && low.is_finite() && high.is_finite() => format!(
            "it lies between {low:e} and {high:e}, which is not within the precision; \
             if it is a difference of nearly equal values, ask for them one by one, or for the rare event itself"
        ),
        _ => "a value in it is too close to a threshold to tell; ask for that value itself with =?".into(),
    };
    (Answer::new(&query.name, AnswerValue::Undecided(why), error), shortfall_of(worst))
}
