//! The reports of a sweep's points as one table, one CSV file or one chart.

use super::curves::{self, Curves};
use super::sheet::Sheet;
use super::{Findings, Report, csv, plots, quantity, text};
use crate::arguments::Point;
use crate::chart::Chart;

pub struct Collection<'a> {
    sheet: Sheet,
    /// The points that did not fail.
    found: Vec<(&'a Point, &'a Findings)>,
    points: usize,
}

impl<'a> Collection<'a> {
    pub fn new(reports: impl IntoIterator<Item = (&'a Point, Option<&'a Report>)>) -> Self {
        let mut all = Collection { sheet: Sheet { rows: Vec::new() }, found: Vec::new(), points: 0 };
        for (point, report) in reports {
            let findings = report.map(|report| &report.findings);
            all.sheet.add(&point.swept, findings);
            all.found.extend(findings.map(|findings| (point, findings)));
            all.points += 1;
        }
        all
    }

    pub fn text(&self, seconds: f64) -> String {
        text::sweep(&self.sheet, &self.found, self.points, seconds)
    }

    pub fn csv(&self, wants_curves: bool) -> String {
        let curves = self.curves();
        let has_measures = |findings: &Findings| matches!(findings, Findings::Simulation { simulation, .. } if !simulation.results.is_empty());
        if !wants_curves || curves.is_empty() {
            csv::sheet(&self.sheet)
        } else if self.found.iter().any(|(_, findings)| has_measures(findings)) {
            format!("{}\n{}", csv::sheet(&self.sheet), csv::swept_curves(&curves))
        } else {
            csv::swept_curves(&curves)
        }
    }

    /// With a warning if it leaves results out, or if there is nothing to draw.
    pub fn chart(&self) -> (Option<Chart>, Option<String>) {
        let curves = self.curves();
        let (mut plots, left_out) = plots::of_sheet(&self.sheet);
        plots.extend(curves::plot(&curves));
        if plots.is_empty() {
            let advice = "ask for a passage with --to, and for its curve with --times";
            return (None, Some(format!("there is no curve for --plot to draw; {advice}")));
        }
        let warning = (left_out > 0).then(|| {
            format!(
                "the plot leaves out {}; --select picks those to draw",
                quantity::counted(left_out as u64, "result")
            )
        });
        (Some(Chart { plots }), warning)
    }

    fn curves(&self) -> Vec<(&'a Point, Curves<'a>)> {
        let of_point = |&(point, findings): &(&'a Point, &'a Findings)| {
            findings.curves().into_iter().map(move |curves| (point, curves))
        };
        self.found.iter().flat_map(of_point).collect()
    }
}
