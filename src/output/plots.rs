//! Plots of a sheet: its measures over time or over a swept constant, and its distributions.

use std::collections::HashMap;

use sojourn_model::Type;

use super::figures::Role;
use super::quantity;
use super::sheet::{Column, Row, Sheet};
use crate::chart::{Panel, Plot, Series, Shape};

const MAX_MEASURES: usize = 6;
const MAX_DISTRIBUTIONS: usize = 4;
/// A bar lower than this part of the tallest does not show, so the ends of a distribution that have only such are cut.
const VISIBLE: f64 = 1e-3;

/// Also returns the number of results that there was no room for.
pub fn of_sheet(sheet: &Sheet) -> (Vec<Plot>, usize) {
    let columns = sheet.columns();
    let is_share = |column: &Column| matches!(column.first.role, Role::Share(..));
    let is_drawn = |column: &&Column| {
        let mut cells = column.cells.iter().flatten();
        cells.clone().any(|cell| cell.role == Role::Main) && cells.any(|cell| cell.height().is_some_and(f64::is_finite))
    };
    let has_axis = !sheet.keys().is_empty();
    let measures: Vec<_> = columns.iter().filter(is_drawn).filter(|_| has_axis).collect();
    let distributions: Vec<_> = columns
        .chunk_by(|left, right| is_share(left) && is_share(right) && left.first.name == right.first.name)
        .filter(|shares| is_share(&shares[0]))
        .collect();

    let mut plots = Vec::new();
    plots.extend((!measures.is_empty()).then(|| of_measures(sheet, &measures[..measures.len().min(MAX_MEASURES)])));
    plots.extend(distributions.iter().take(MAX_DISTRIBUTIONS).map(|shares| of_distribution(sheet, shares)));
    (plots, measures.len().saturating_sub(MAX_MEASURES) + distributions.len().saturating_sub(MAX_DISTRIBUTIONS))
}

/// The x axis is time if the rows have one, and else the first swept constant. The other constants pick the line.
fn of_measures(sheet: &Sheet, measures: &[&Column]) -> Plot {
    let has_times = sheet.has_times();
    let (mut names, mut places, mut lines) = (Vec::new(), HashMap::new(), Vec::new());
    for (index, row) in sheet.rows.iter().enumerate() {
        let (x, others) = match row.settings.split_first().filter(|_| !has_times) {
            Some(((_, value), others)) => (value.parse().ok(), others),
            None => (row.time, &row.settings[..]),
        };
        let Some(x) = x else { continue };
        let place = *places.entry(others).or_insert_with(|| {
            names.push(quantity::settings(others));
            lines.push(Vec::new());
            lines.len() - 1
        });
        lines[place].push((x, index));
    }
    let panel = |column: &&Column| {
        let point = |&(x, row): &(f64, usize)| Some((x, column.cells[row]?.height()?));
        let series = lines.iter().map(|line| Series::new(line.iter().filter_map(point))).collect();
        Panel { y_label: column.first.heading(), series }
    };
    let x_label = if has_times { "time" } else { &sheet.rows[0].settings[0].0 };
    let subject = if let [only] = measures { only.first.heading() } else { "Results".into() };
    let panels = measures.iter().map(panel).collect();
    Plot { title: format!("{subject} against {x_label}"), x_label: x_label.into(), shape: Shape::Lines, names, panels }
}

/// Bars, or a line for each row if there are several.
fn of_distribution(sheet: &Sheet, shares: &[Column]) -> Plot {
    let tallest = |column: &Column| column.cells.iter().flatten().filter_map(|cell| cell.height()).fold(0.0, f64::max);
    let floor = VISIBLE * shares.iter().map(tallest).fold(0.0, f64::max);
    let shows = |column: &Column| tallest(column) >= floor;
    let visible = &shares[shares.iter().position(shows).unwrap_or(0)..=shares.iter().rposition(shows).unwrap_or(0)];

    let rows = sheet.rows.iter().enumerate().filter(|(_, row)| !row.figures.is_empty());
    let series = |index: usize| {
        Series::new(visible.iter().filter_map(|column| {
            let Role::Share(_, value) = column.first.role else { return None };
            Some((value, column.cells[index].map_or(Some(0.0), |cell| cell.height())?))
        }))
    };
    let (names, series): (Vec<_>, Vec<_>) = rows.map(|(index, row)| (label(row), series(index))).unzip();
    let first = shares[0].first;
    let coding = if matches!(first.role, Role::Share(Type::Bool, _)) { " (0 is false, 1 is true)" } else { "" };
    Plot {
        title: format!("Distribution of {}", first.name),
        x_label: format!("{}{coding}", first.name),
        shape: if names.len() == 1 { Shape::Bars } else { Shape::Lines },
        names,
        panels: vec![Panel { y_label: "probability".into(), series }],
    }
}

fn label(row: &Row) -> String {
    let time = row.time.map(|time| ("time".into(), quantity::exact(time)));
    quantity::settings(&row.settings.iter().cloned().chain(time).collect::<Vec<_>>())
}
