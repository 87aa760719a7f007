//! Runs a command at each point of a sweep, and tells of the points that fail.

mod complaints;
mod kin;
mod schedule;

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use sojourn_master::{Event, Observer};
use sojourn_slave::Resources;

use crate::arguments::{Constants, Point};
use crate::failure::Failure;
use crate::output::{Findings, Report, json};
use crate::progress::Progress;
use crate::terminal;
use complaints::Complaints;
pub use kin::Kin;
use schedule::{Schedule, Weight};

/// A point within both of these gains little from several threads.
const QUICK: Duration = Duration::from_secs(2);
const FEW_STATES: u64 = 200_000;

/// What a command does for one set of constants.
pub type Work<'a> = dyn Fn(&Point, Resources, &Observer) -> Result<Findings, Failure> + Sync + 'a;

pub struct Sweep<'a> {
    pub constants: &'a Constants,
    pub resources: Resources,
    /// The most points that may run at once.
    pub lanes: usize,
    /// Whether each point is printed as a line of JSON.
    pub json: bool,
    /// Whether the results also go to files, and so are wanted after standard output has been closed.
    pub has_files: bool,
}

struct Outcome {
    point: Point,
    report: Result<Report, Failure>,
    warnings: Vec<String>,
}

impl Sweep<'_> {
    /// Gives `keep` each point in order, with its report if it has one. A failure has the status of the first.
    pub fn run(
        &self,
        work: &Work,
        progress: &Progress,
        mut keep: impl FnMut(Point, Option<Report>),
    ) -> Result<(), Failure> {
        let points = self.constants.points();
        let (mut failures, mut warnings) = (Complaints::default(), Complaints::default());
        let (mut first_failure, mut printed) = (None, Ok(()));
        let work = |index, resources| self.attempt(work, index, resources, progress);
        let is_wanted = &|| self.has_files || !terminal::is_reader_gone();
        Schedule { points, lanes: self.lanes, resources: self.resources, work, is_wanted }.run(|outcome| {
            let (label, failure) = (outcome.point.label(), outcome.failure());
            progress.aside(|| {
                for warning in &outcome.warnings {
                    warnings.add(&label, &terminal::labelled("warning", warning));
                }
                if let Some(failure) = failure {
                    failures.add(&label, failure.text());
                    first_failure.get_or_insert(failure);
                }
                if self.json && printed.is_ok() {
                    printed = terminal::print(&outcome.json());
                }
            });
            keep(outcome.point, outcome.report.ok());
        });
        if warnings.any_withheld() {
            let summary = format!("there were warnings at {}", warnings.points_among(points));
            progress.aside(|| terminal::tell(&terminal::labelled("warning", summary)));
        }
        let summary = format!("the sweep failed at {}", failures.points_among(points));
        first_failure.map_or(printed, |first| Err(first.reworded(summary)))
    }

    fn attempt(&self, work: &Work, index: usize, resources: Resources, progress: &Progress) -> (Outcome, Weight) {
        let (point, started, warnings) = (self.constants.point(index), Instant::now(), Mutex::new(Vec::new()));
        let show = progress.observer(format!("point {} of {}, ", index + 1, self.constants.points()));
        // Warnings wait for their point's turn, and an attempt that is repeated does not give them twice.
        let findings = work(&point, resources, &|event| match event {
            Event::Warning(warning) => warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning),
            _ => show(event),
        });
        let report = findings.map(|findings| Report::new(findings, started, started));
        let outcome =
            Outcome { point, report, warnings: warnings.into_inner().unwrap_or_else(PoisonError::into_inner) };
        let generation = outcome.report.as_ref().ok().and_then(|report| report.findings.generation());
        let states = generation.map_or(0, |generation| generation.total(|pool| pool.states));
        let weight = match outcome.failure() {
            Some(failure) if failure.is_no_answer() => Weight::Unanswered,
            _ if started.elapsed() <= QUICK && states <= FEW_STATES => Weight::Light,
            _ => Weight::Heavy,
        };
        (outcome, weight)
    }
}

impl Outcome {
    fn failure(&self) -> Option<Failure> {
        self.report.as_ref().map_or_else(|failure| Some(failure.clone()), |report| report.require_decided().err())
    }

    fn json(&self) -> String {
        self.report.as_ref().map_or_else(|failure| json::failure(&self.point, failure.message()), Report::json)
    }
}
