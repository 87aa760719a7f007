//! Which series a legend names, and where.

use super::Plot;

/// Of more series, an even sample is named. Their colours run in order, so the others can be told from those.
const MAX_ENTRIES: usize = 24;
/// The width of a legend, and that of an entry apart from its name, in characters.
const WIDTH: usize = 96;
const SWATCH_WIDTH: usize = 8;

pub struct Legend {
    /// Each series that is named, with the labels of its marks.
    pub entries: Vec<(usize, String)>,
    pub columns: usize,
    pub has_marks: bool,
}

impl Legend {
    /// Has the labels of the marks too, as other lines would run through them in a panel.
    pub fn of(plot: &Plot) -> Self {
        let count = plot.names.len();
        let named = if count > 1 { count.min(MAX_ENTRIES) } else { 0 };
        let entry = |index: usize| {
            let marks = plot.panels.iter().filter_map(|panel| panel.series.get(index)).flat_map(|series| &series.marks);
            (index, marks.map(|mark| mark.label.as_str()).collect::<Vec<_>>().join(" · "))
        };
        let entries: Vec<_> = (0..named).map(|place| entry(place * (count - 1) / (named - 1))).collect();
        let has_marks = entries.iter().any(|(_, marks)| !marks.is_empty());
        let longest = plot.names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let columns = if has_marks { 1 } else { (WIDTH / (longest + SWATCH_WIDTH)).max(1) };
        Legend { entries, columns, has_marks }
    }

    pub fn rows(&self) -> usize {
        self.entries.len().div_ceil(self.columns)
    }
}
