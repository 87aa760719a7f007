//! Rows for spreadsheets, with numbers at full precision.

use sojourn_master::{Answer, AnswerValue};
use sojourn_protocol::PoolSize;

use super::curves::Curves;
use super::figures::{Figure, Value};
use super::outcome;
use super::quantity::exact;
use super::sheet::Sheet;
use crate::arguments::Point;
use crate::terminal;

const CURVE_HEADINGS: &str = "passage,time,pdf,cdf\n";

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
    passages.iter().fold(CURVE_HEADINGS.into(), |rows, passage| rows + &curve("", passage))
}

/// Each row starts with the swept constants.
pub fn swept_curves(passages: &[(&Point, Curves)]) -> String {
    let swept = passages.first().into_iter().flat_map(|(point, _)| &point.swept);
    let mut rows = swept.map(|(name, _)| heading(name) + ",").collect::<String>() + CURVE_HEADINGS;
    for (point, passage) in passages {
        rows += &curve(&point.swept.iter().map(|(_, value)| value.clone() + ",").collect::<String>(), passage);
    }
    rows
}

fn curve(start: &str, passage: &Curves) -> String {
    let name = text(passage.name);
    passage.points().map(|point| format!("{start}{name},{}\n", point.map(exact).join(","))).collect()
}

/// A sampled figure is followed by its half-width.
pub fn sheet(sheet: &Sheet) -> String {
    let mut columns: Vec<_> = sheet.keys().into_iter().map(|(name, cells)| (heading(name), cells)).collect();
    for column in sheet.columns() {
        let name = column.first.heading();
        let cells = column.cells.iter().zip(&sheet.rows).map(|(cell, row)| match cell {
            Some(cell) => figure(cell),
            None if column.is_zero_in(row) => "0".into(),
            None => String::new(),
        });
        columns.push((heading(&name), cells.collect()));
        let margins = column.cells.iter().map(|cell| cell.and_then(|figure| figure.margin));
        if margins.clone().any(|margin| margin.is_some()) {
            let cells = margins.map(|margin| margin.map_or(String::new(), exact));
            columns.push((heading(&format!("{name} error")), cells.collect()));
        }
    }
    let line = |cells: Vec<&str>| cells.join(",") + "\n";
    let rows = (0..sheet.rows.len()).map(|row| line(columns.iter().map(|(_, cells)| cells[row].as_str()).collect()));
    line(columns.iter().map(|(name, _)| name.as_str()).collect()) + &rows.collect::<String>()
}

fn figure(figure: &Figure) -> String {
    match &figure.value {
        Value::Number(number, _) => exact(*number),
        Value::Integer(_) | Value::Bool(_) => figure.rounded(),
        Value::Text(name) => text(name),
        Value::Undecided => String::new(),
    }
}

/// Bare if it is a plain name, like the fixed headings.
fn heading(name: &str) -> String {
    let is_plain = name.chars().all(|character| character.is_ascii_alphanumeric() || "_.".contains(character));
    if is_plain { name.into() } else { text(name) }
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
