//! Rows for spreadsheets, with numbers at full precision.

use sojourn_master::{Answer, AnswerValue};
use sojourn_protocol::PoolSize;

use super::curves::Curves;
use super::outcome;
use super::quantity::exact;
use crate::terminal;

/// `part` tells apart the rows of a range or a distribution.
pub fn answers(answers: &[Answer]) -> String {
    let mut rows = String::from("name,part,value,error\n");
    for answer in answers {
        let name = text(&answer.name);
        let mut row = |part: &str, value: String, error| rows += &format!("{name},{part},{value},{}\n", exact(error));
        match &answer.value {
            AnswerValue::Number(value) => row("", exact(*value), answer.error),
            AnswerValue::Integer(value) => row("", value.to_string(), answer.error),
            AnswerValue::Bool(value) => row("", value.to_string(), answer.error),
            AnswerValue::Range { min, max } => {
                row("min", exact(*min), answer.error);
                row("max", exact(*max), answer.error);
            }
            AnswerValue::Distribution(ty, buckets) => {
                for bucket in buckets {
                    row(&outcome(*ty, bucket.value), exact(bucket.probability), bucket.error);
                }
            }
            AnswerValue::Undecided(_) => row("", String::new(), answer.error),
        }
    }
    rows
}

pub fn curves(passages: &[Curves]) -> String {
    let mut rows = String::from("passage,time,pdf,cdf\n");
    for passage in passages {
        let name = text(passage.name);
        for point in passage.points() {
            rows += &format!("{name},{}\n", point.map(exact).join(","));
        }
    }
    rows
}

/// The table of each kind of result that there is, with an empty line between them.
pub fn answers_and_curves(measured: &[Answer], passages: &[Curves]) -> String {
    match (measured, passages) {
        (_, []) => answers(measured),
        ([], _) => curves(passages),
        _ => format!("{}\n{}", answers(measured), curves(passages)),
    }
}

pub fn pools(pools: &[PoolSize], owners: &[String]) -> String {
    let mut rows = String::from("pool,states,transitions,halo,deadlocks\n");
    for (owner, PoolSize { states, transitions, halo, deadlocks, .. }) in owners.iter().zip(pools) {
        rows += &format!("{},{states},{transitions},{halo},{deadlocks}\n", text(owner));
    }
    rows
}

/// A cell that stays text. Quotes alone do not stop a spreadsheet from running a formula; an apostrophe does.
fn text(text: &str) -> String {
    let text = terminal::safe_line(text).replace('"', "\"\"");
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{guard}{text}\"")
}
