//! Figures in rows and columns: a row for each point of a sweep, for each time, or for each pair of them.

use std::collections::HashMap;

use sojourn_master::Course;

use super::figures::{self, Figure, Role};
use super::{Findings, quantity, sampled};

pub struct Sheet {
    pub rows: Vec<Row>,
}

pub struct Row {
    /// The swept constants.
    pub settings: Vec<(String, String)>,
    pub time: Option<f64>,
    /// Empty if the point failed.
    pub figures: Vec<Figure>,
}

/// The figures with one heading.
pub struct Column<'a> {
    pub first: &'a Figure,
    /// One for each row.
    pub cells: Vec<Option<&'a Figure>>,
}

impl Column<'_> {
    /// Whether an empty cell in this row stands for a probability of 0: the row's distribution lacks the value.
    pub fn is_zero_in(&self, row: &Row) -> bool {
        let is_share = |figure: &Figure| matches!(figure.role, Role::Share(..));
        is_share(self.first) && row.figures.iter().any(|figure| is_share(figure) && figure.name == self.first.name)
    }
}

impl Sheet {
    pub fn over_time(course: &Course, precision: f64) -> Self {
        let row = |(&time, answers): (&f64, &Vec<_>)| Row {
            settings: Vec::new(),
            time: Some(time),
            figures: figures::answers(answers, precision),
        };
        Sheet { rows: course.times.iter().zip(&course.answers).map(row).collect() }
    }

    /// Adds the rows of one point of a sweep, which has no findings if it failed.
    pub fn add(&mut self, settings: &[(String, String)], findings: Option<&Findings>) {
        let single = |figures| vec![Row { settings: Vec::new(), time: None, figures }];
        let rows = match findings {
            None => single(Vec::new()),
            Some(Findings::Generation { generation, .. }) => single(figures::sizes(generation)),
            Some(Findings::Solution { solution, precision }) => single(figures::solution(solution, *precision)),
            Some(Findings::Course { course, precision }) => Sheet::over_time(course, *precision).rows,
            Some(Findings::Passages { solved, precision }) => single(figures::passages(&solved.passages, *precision)),
            Some(Findings::Simulation { simulation, options }) => {
                single(figures::simulation(simulation, sampled::rounding(options)))
            }
        };
        for mut row in rows {
            row.figures.extend(findings.and_then(Findings::generation).into_iter().flat_map(figures::cuts));
            self.rows.push(Row { settings: settings.to_vec(), ..row });
        }
    }

    pub fn has_times(&self) -> bool {
        self.rows.iter().any(|row| row.time.is_some())
    }

    /// The columns that tell the rows apart, each with its heading.
    pub fn keys(&self) -> Vec<(&str, Vec<String>)> {
        let values = |index: usize| self.rows.iter().map(|row| row.settings[index].1.clone()).collect();
        let settings = self.rows.first().into_iter().flat_map(|row| &row.settings);
        let mut keys: Vec<_> = settings.enumerate().map(|(index, (name, _))| (name.as_str(), values(index))).collect();
        let times = self.rows.iter().map(|row| row.time.map_or(String::new(), quantity::exact));
        keys.extend(self.has_times().then(|| ("time", times.collect())));
        keys
    }

    /// In the order asked. The values of a distribution, which differ from row to row, stay together and ascend.
    pub fn columns(&self) -> Vec<Column<'_>> {
        let outcome = |figure: &Figure| if let Role::Share(_, value) = figure.role { Some(value) } else { None };
        let (mut groups, mut places, mut columns) = (HashMap::new(), HashMap::new(), Vec::new());
        for (index, row) in self.rows.iter().enumerate() {
            for figure in &row.figures {
                let known = groups.len();
                let group = *groups.entry((&figure.name, outcome(figure).is_some())).or_insert(known);
                let place = *places.entry((group, outcome(figure).map(f64::to_bits))).or_insert_with(|| {
                    columns.push((group, Column { first: figure, cells: vec![None; self.rows.len()] }));
                    columns.len() - 1
                });
                columns[place].1.cells[index] = Some(figure);
            }
        }
        let value = |column: &Column| outcome(column.first).unwrap_or(0.0);
        columns.sort_by(|left, right| left.0.cmp(&right.0).then(value(&left.1).total_cmp(&value(&right.1))));
        columns.into_iter().map(|(_, column)| column).collect()
    }
}
