//! Takes a command's work to its outputs, once or for each point of a sweep.

use std::time::Instant;

use sojourn_slave::Resources;
use tokio::runtime::Handle;

use super::paperwork::Delivery;
use crate::arguments::Constants;
use crate::failure::Failure;
use crate::output::{Collection, Report};
use crate::progress::Progress;
use crate::sweep::{Sweep, Work};

pub struct Run {
    pub constants: Constants,
    pub resources: Resources,
    /// Slave daemons serve one job at a time.
    pub is_remote: bool,
    /// Whether points of the sweep are solved together, which takes all threads.
    pub shares_runs: bool,
    /// Whether `--times` asks for the curves of passages.
    pub wants_curves: bool,
    pub delivery: Delivery,
    pub runtime: &'static Handle,
    pub started: Instant,
}

impl Run {
    pub fn carry_out(&self, work: &Work) -> Result<(), Failure> {
        let progress = Progress::start(self.runtime)?;
        if self.constants.is_sweep() { self.sweep(work, progress) } else { self.once(work, progress) }
    }

    fn once(&self, work: &Work, progress: Progress) -> Result<(), Failure> {
        let (point, begun) = (self.constants.point(0), Instant::now());
        let findings = work(&point, self.resources, &progress.observer(String::new()))?;
        drop(progress);
        let report = Report::new(findings, self.started, begun);
        let text = if self.delivery.json { report.json() } else { report.text() };
        self.delivery.send(&text, || report.csv(), || Collection::new([(&point, Some(&report))]).chart())?;
        report.require_decided()
    }

    fn sweep(&self, work: &Work, progress: Progress) -> Result<(), Failure> {
        let Run { constants, resources, delivery, .. } = self;
        let lanes = if self.is_remote || self.shares_runs { 1 } else { resources.threads };
        let mut kept = Vec::new();
        let (json, has_files) = (delivery.json, delivery.has_files());
        let sweep = Sweep { constants, resources: *resources, lanes, json, has_files };
        let swept =
            sweep.run(work, &progress, |point, report| kept.extend((!json || has_files).then_some((point, report))));
        drop(progress);
        if kept.iter().all(|(_, report)| report.is_none()) {
            return swept;
        }
        let all = Collection::new(kept.iter().map(|(point, report)| (point, report.as_ref())));
        let text = if delivery.json { String::new() } else { all.text(self.started.elapsed().as_secs_f64()) };
        let sent = delivery.send(&text, || all.csv(self.wants_curves), || all.chart());
        [swept, sent].into_iter().filter_map(Result::err).reduce(Failure::and).map_or(Ok(()), Err)
    }
}
