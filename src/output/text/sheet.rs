//! The tables of `transient` and of sweeps.

use sojourn_master::Course;

use super::{add_pools, add_time, add_traffic, sizes};
use crate::arguments::Point;
use crate::output::quantity::{self, count, counted};
use crate::output::sheet::Sheet;
use crate::output::table::{GAP, Table};
use crate::output::{Findings, Seconds};
use crate::terminal;

/// In characters.
const PAGE_WIDTH: usize = 120;

/// Its heading, then its cells.
type Column = Vec<String>;

pub fn course(course: &Course, precision: f64, seconds: Seconds) -> String {
    let mut facts = sizes(&course.generation);
    add_pools(&mut facts, &course.generation);
    facts.row(["solver", &format!("uniformization, {}", counted(course.steps, "step"))]);
    add_time(&mut facts, seconds, course.seconds);
    add_traffic(&mut facts, &course.generation);

    let (keys, figures) = columns(&Sheet::over_time(course, precision));
    let all: Vec<_> = keys.iter().chain(&figures).collect();
    let table = if width(all.iter().copied()) > PAGE_WIDTH && figures.len() > course.times.len() {
        let turned: Vec<_> =
            (0..=course.times.len()).map(|row| all.iter().map(|it| it[row].clone()).collect()).collect();
        blocks(&turned[..1], &turned[1..], PAGE_WIDTH)
    } else {
        blocks(&keys, &figures, PAGE_WIDTH)
    };
    table + &facts.render()
}

/// `found` has those of the `points` that did not fail.
pub fn sweep(sheet: &Sheet, found: &[(&Point, &Findings)], points: usize, seconds: f64) -> String {
    let mut facts = Table::left(2);
    if let Some((point, findings)) = found.first() {
        let fixed: Vec<_> = point.constants.iter().filter(|it| !point.swept.contains(it)).cloned().collect();
        if !fixed.is_empty() {
            facts.row(["constants", &quantity::settings(&fixed)]);
        }
        if let Findings::Simulation { options, .. } = findings {
            facts.row(["intervals", &format!("{} confidence", quantity::percent(options.confidence))]);
            facts.row(["seed", &options.seed.to_string()]);
        }
    }
    let failed = points - found.len();
    let failures = if failed == 0 { String::new() } else { format!(", of which {} failed", count(failed as u64)) };
    facts.row(["points", &(count(points as u64) + &failures)]);
    let states = found.iter().filter_map(|(_, findings)| Some(findings.generation()?.total(|pool| pool.states)));
    if let Some((least, most)) = states.clone().min().zip(states.max()) {
        facts
            .row(["states", &if least == most { count(most) } else { format!("{} to {}", count(least), count(most)) }]);
    }
    facts.row(["time", &quantity::seconds(seconds)]);

    let (keys, figures) = columns(sheet);
    // A program that reads the table needs each point on one line.
    let page_width = if terminal::prints_to_terminal() { PAGE_WIDTH } else { usize::MAX };
    blocks(&keys, &figures, page_width) + &facts.render()
}

/// Those that tell the rows apart, and those of the figures.
fn columns(sheet: &Sheet) -> (Vec<Column>, Vec<Column>) {
    let keys = sheet.keys().into_iter().map(|(name, cells)| [name.into()].into_iter().chain(cells).collect());
    let figures = sheet.columns().into_iter().map(|column| {
        let cells = column.cells.iter().zip(&sheet.rows).map(|(cell, row)| match cell {
            Some(figure) => figure.rounded(),
            None if row.figures.is_empty() => "failed".into(),
            None if column.is_zero_in(row) => "0".into(),
            None => "-".into(),
        });
        [column.first.heading()].into_iter().chain(cells).collect()
    });
    (keys.collect(), figures.collect())
}

fn width<'a>(columns: impl IntoIterator<Item = &'a Column>) -> usize {
    let widest = |column: &Column| column.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
    columns.into_iter().map(|column| widest(column) + GAP.len()).sum()
}

/// As many tables as the columns need to fit the page. Each repeats the keys, and ends with an empty line.
fn blocks(keys: &[Column], mut columns: &[Column], page_width: usize) -> String {
    let mut text = String::new();
    while !columns.is_empty() {
        let mut used = width(keys);
        let fits = |column: &&Column| {
            used += width([*column]);
            used <= page_width
        };
        let (block, rest) = columns.split_at(columns.iter().take_while(fits).count().max(1));
        let mut table = Table::left(keys.len() + block.len());
        (0..block[0].len()).for_each(|row| table.push(keys.iter().chain(block).map(|column| &column[row])));
        text += &(table.render() + "\n");
        columns = rest;
    }
    text
}
