//! The failures or warnings of a sweep's points, of which the user needs to read only a few.

use crate::output::quantity::count;
use crate::terminal;

const MAX_MESSAGES: usize = 5;
const MAX_POINTS_NAMED: usize = 10;

#[derive(Default)]
pub struct Complaints {
    shown: Vec<String>,
    /// The points that had any.
    points: Vec<String>,
    any_withheld: bool,
}

impl Complaints {
    /// Shows `text`, which is whole lines, unless the user has seen it or enough others.
    pub fn add(&mut self, point: &str, text: &str) {
        if self.points.last().is_none_or(|last| last != point) {
            self.points.push(point.into());
        }
        if self.shown.len() == MAX_MESSAGES || self.shown.iter().any(|shown| shown == text) {
            self.any_withheld = true;
        } else {
            terminal::tell(&format!("at {}:\n{text}", terminal::safe_line(point)));
            self.shown.push(text.into());
        }
    }

    pub fn any_withheld(&self) -> bool {
        self.any_withheld
    }

    /// As in `2 of 9 points: N=1; N=2`.
    pub fn points_among(&self, total: usize) -> String {
        let (named, others) = self.points.split_at(self.points.len().min(MAX_POINTS_NAMED));
        let rest = if others.is_empty() { "" } else { "; …" };
        format!("{} of {} points: {}{rest}", count(self.points.len() as u64), count(total as u64), named.join("; "))
    }
}
