//! Shows how a long job is going: one changing line on a terminal, and a log line now and then elsewhere.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::SIGINT;
use sojourn_master::Event;
use sojourn_master::daemon::Report;
use tokio::runtime::Handle;
use tracing::level_filters::LevelFilter;

use crate::failure::Failure;
use crate::output::quantity;
use crate::{queued, terminal};

/// A job that ends sooner shows no progress.
const QUIET: Duration = Duration::from_secs(1);
const REDRAW_PERIOD: Duration = Duration::from_millis(100);
const LOG_PERIOD: Duration = Duration::from_secs(5);

/// Shows progress until it is dropped.
pub struct Progress(Shared);

#[derive(Clone)]
struct Shared(Arc<Mutex<State>>);

struct State {
    started: Instant,
    activity: String,
    /// Made when first drawn.
    line: Option<ProgressBar>,
    over: bool,
}

impl Progress {
    pub fn start(runtime: &Handle) -> Result<Self, Failure> {
        Self::start_with(Some(runtime.clone()))
    }

    /// For a caller that handles Ctrl-C itself, and then calls [`Progress::end`].
    pub fn start_leaving_interrupts() -> Result<Self, Failure> {
        Self::start_with(None)
    }

    fn start_with(interrupts: Option<Handle>) -> Result<Self, Failure> {
        let state = State { started: Instant::now(), activity: "starting".into(), line: None, over: false };
        let shared = Shared(Arc::new(Mutex::new(state)));
        let ticker = shared.clone();
        let thread = thread::Builder::new().name("progress".into());
        thread.spawn(move || ticker.keep_showing(interrupts)).map_err(Failure::no_threads)?;
        Ok(Progress(shared))
    }

    /// Follows a piece of work that starts now. Its activities are shown after `prefix`.
    pub fn observer(&self, prefix: String) -> impl Fn(Event) + Sync {
        let started = Instant::now();
        move |event| self.observe(&prefix, started.elapsed().as_secs_f64(), event)
    }

    pub fn set_activity(&self, activity: String) {
        self.0.lock().activity = terminal::safe_line(&activity);
    }

    pub fn end(&self) {
        self.0.lock().end();
    }

    /// Clears the changing line while `write` runs.
    pub fn aside(&self, write: impl FnOnce()) {
        match &self.0.lock().line {
            Some(line) => line.suspend(write),
            None => write(),
        }
    }

    fn observe(&self, prefix: &str, seconds: f64, event: Event) {
        let rate = |count: u64| quantity::count((count as f64 / seconds) as u64);
        let activity = match event {
            Event::Exploring(states) => {
                format!("exploring: {} states, {} states/s", quantity::count(states), rate(states))
            }
            Event::Assembling(states) => format!("building the matrix: {} states", quantity::count(states)),
            Event::Solving => "solving".into(),
            Event::Iteration { products, residual } => {
                format!("solving: iteration {}, residual {residual:.1e}", quantity::count(products))
            }
            Event::Stepping(steps) => format!("uniformization: step {}", quantity::count(steps)),
            Event::Transforms { done, total } => {
                format!("solving the transform: {} of {} values", quantity::count(done), quantity::count(total))
            }
            Event::Simulating(jumps) => {
                format!("simulating: {} jumps, {} jumps/s", quantity::count(jumps), rate(jumps))
            }
            Event::Note(note) => return self.aside(|| terminal::tell(&terminal::labelled("note", note))),
            Event::Exporting(bytes) => format!("exporting: {}", quantity::bytes(bytes)),
            Event::Warning(warning) => return self.aside(|| terminal::tell(&terminal::labelled("warning", warning))),
        };
        self.0.lock().activity = format!("{prefix}{activity}");
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.end();
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep_showing(&self, interrupts: Option<Handle>) {
        // How a queued job's progress is shown is up to each client that follows it.
        if let Some(job) = queued::job() {
            while let Some(activity) = self.activity() {
                job.report(&Report::Activity(activity));
                thread::sleep(REDRAW_PERIOD);
            }
            return;
        }
        thread::sleep(QUIET);
        // Tracing would write over a changing line.
        let redrawn = terminal::is_interactive() && LevelFilter::current() == LevelFilter::OFF;
        if let Some(runtime) = interrupts.filter(|_| redrawn) {
            runtime.spawn(self.clone().end_on_interrupt());
        }
        while self.lock().show(redrawn) {
            thread::sleep(if redrawn { REDRAW_PERIOD } else { LOG_PERIOD });
        }
    }

    /// Until the job is over.
    fn activity(&self) -> Option<String> {
        let state = self.lock();
        (!state.over).then(|| state.activity.clone())
    }

    async fn end_on_interrupt(self) {
        if tokio::signal::ctrl_c().await.is_ok() {
            self.lock().end();
            die_of_interrupt();
        }
    }
}

impl State {
    /// Returns whether the job goes on.
    fn show(&mut self, redrawn: bool) -> bool {
        if self.over {
            return false;
        }
        let text = format!("[{} s] {}", self.started.elapsed().as_secs(), self.activity);
        if redrawn {
            self.line.get_or_insert_with(new_line).set_message(text);
        } else {
            terminal::tell(&format!("{text}\n"));
        }
        true
    }

    fn end(&mut self) {
        self.over = true;
        if let Some(line) = self.line.take() {
            line.finish_and_clear();
        }
    }
}

/// Only death by the signal tells a shell to stop the loop or script that runs this process.
pub fn die_of_interrupt() {
    let _ = signal_hook::low_level::emulate_default_handler(SIGINT);
}

fn new_line() -> ProgressBar {
    ProgressBar::no_length().with_style(ProgressStyle::with_template("{wide_msg}").expect("the template is valid"))
}
