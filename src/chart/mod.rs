//! Charts, as SVG or in the terminal. Nothing here knows what the numbers mean.

mod axis;
mod legend;
mod sketch;
mod svg;

pub use sketch::sketch;

/// Plots one above another.
pub struct Chart {
    pub plots: Vec<Plot>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Lines,
    Bars,
}

/// Panels one above another, which share their x axis.
pub struct Plot {
    pub title: String,
    pub x_label: String,
    pub shape: Shape,
    /// Of the series, which each panel has in this order. Several get a legend.
    pub names: Vec<String>,
    pub panels: Vec<Panel>,
}

/// Its y axis includes zero.
pub struct Panel {
    pub y_label: String,
    pub series: Vec<Series>,
}

pub struct Series {
    /// Finite, and in ascending order of x.
    points: Vec<(f64, f64)>,
    marks: Vec<Mark>,
}

/// A point of interest on a line.
pub struct Mark {
    pub at: (f64, f64),
    pub label: String,
}

impl Series {
    /// Leaves out the points that are not finite.
    pub fn new(points: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut points: Vec<_> = points.filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        points.sort_by(|left, right| left.0.total_cmp(&right.0));
        Series { points, marks: Vec::new() }
    }

    /// Leaves out the marks that lie beyond the ends of the line.
    pub fn marked(mut self, marks: impl Iterator<Item = Mark>) -> Self {
        if let Some((first, last)) = self.span() {
            self.marks = marks.filter(|mark| (first..=last).contains(&mark.at.0)).collect();
        }
        self
    }

    fn span(&self) -> Option<(f64, f64)> {
        Some((self.points.first()?.0, self.points.last()?.0))
    }
}
