//! Text in columns.

use crate::terminal;

/// A longer cell, such as the text of a long property, pushes out only its own row.
const MAX_WIDTH: usize = 72;

pub const GAP: &str = "  ";

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

pub struct Table {
    aligns: Vec<Align>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(aligns: impl Into<Vec<Align>>) -> Self {
        Table { aligns: aligns.into(), rows: Vec::new() }
    }

    pub fn left(columns: usize) -> Self {
        Table::new(vec![Align::Left; columns])
    }

    pub fn row<const COLUMNS: usize>(&mut self, cells: [&str; COLUMNS]) {
        self.push(cells);
    }

    pub fn push(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) {
        self.rows.push(cells.into_iter().map(|cell| terminal::safe_line(cell.as_ref())).collect());
    }

    pub fn render(&self) -> String {
        let width = |column: usize| {
            let widths = self.rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count());
            widths.filter(|&width| width <= MAX_WIDTH).max().unwrap_or(0)
        };
        let widths: Vec<_> = (0..self.aligns.len()).map(width).collect();
        let mut text = String::new();
        for row in &self.rows {
            let cells = row.iter().zip(&widths).zip(&self.aligns).map(|((cell, &width), align)| match align {
                Align::Left => format!("{cell:<width$}"),
                Align::Right => format!("{cell:>width$}"),
            });
            text += cells.collect::<Vec<_>>().join(GAP).trim_end();
            text.push('\n');
        }
        text
    }
}
