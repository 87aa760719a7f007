//! An analysis with `--master`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{env, thread};

use sojourn_master::Error;
use sojourn_master::daemon::{Attachment, Client, ClientError, JobId, Order, State, Summary};
use sojourn_model::Inputs;
use sojourn_protocol::Key;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::{failure, watch};
use crate::arguments::Dispatch;
use crate::commands::paperwork;
use crate::commands::run::Run;
use crate::failure::Failure;
use crate::output::jobs;
use crate::progress::{self, Progress};
use crate::terminal;

/// A job that ends sooner needs no word on Ctrl-C.
const QUIET: Duration = Duration::from_secs(1);

/// The master daemon that an analysis is sent to.
pub struct Remote {
    address: String,
    key: Option<Key>,
    dispatch: Dispatch,
}

impl Remote {
    /// `None` without `--master`.
    pub fn new(dispatch: &Dispatch, key: Option<Key>) -> Option<Self> {
        Some(Remote { address: dispatch.master.clone()?, key, dispatch: dispatch.clone() })
    }

    /// Has the daemon do the run, whose flags have been checked and whose files have been read.
    pub fn carry_out(&self, inputs: &Inputs, run: &Run) -> Result<(), Failure> {
        let client = Client { runtime: run.runtime.clone(), address: self.address.clone(), key: self.key.clone() };
        let errand = Errand { client, words: &self.dispatch.words, inputs, run };
        errand.check()?;
        if self.dispatch.detach { errand.detached() } else { errand.attached() }
    }
}

struct Errand<'a> {
    client: Client,
    words: &'a [String],
    inputs: &'a Inputs,
    run: &'a Run,
}

/// What the handler of Ctrl-C shares with the thread that follows the job.
struct Attendance {
    client: Client,
    progress: Progress,
    id: OnceLock<JobId>,
    interrupted: AtomicBool,
}

impl Errand<'_> {
    /// A mistake should not wait its turn in the queue to be found. In a sweep, it may be only some points'.
    fn check(&self) -> Result<(), Failure> {
        if self.run.constants.is_sweep() {
            return Ok(());
        }
        let inputs = paperwork::inputs_at(self.inputs, &self.run.constants.point(0));
        sojourn_languages::load(&inputs)
            .map(drop)
            .map_err(|fault| Failure::of_job(Error::Model(fault), &inputs.sources))
    }

    fn send(&self) -> Result<Summary, Failure> {
        let Inputs { sources, property_file, .. } = self.inputs;
        let companions = || self.inputs.companions().map(|(index, _)| index);
        let files = || [0].into_iter().chain(*property_file).chain(companions()).map(|index| &sources[index]);
        let order = Order {
            words: self.words.into(),
            inputs: files().map(|file| Attachment { name: file.name.clone(), bytes: file.text.len() as u64 }).collect(),
            terminal: terminal::prints_to_terminal(),
            user: env::var("USER").or_else(|_| env::var("LOGNAME")).unwrap_or_default(),
        };
        let texts: Vec<_> = files().map(|file| file.text.as_str()).collect();
        self.client.submit(&order, &texts).map_err(|error| {
            let is_unsure = matches!(error, ClientError::Lost(_));
            failure(&self.client, error).help(if is_unsure {
                "`sojourn jobs` shows whether it took the job"
            } else {
                ""
            })
        })
    }

    fn detached(&self) -> Result<(), Failure> {
        let id = self.send()?.id;
        terminal::print(&if self.run.delivery.json { jobs::id_json(id) } else { format!("{id}\n") })
    }

    fn attached(&self) -> Result<(), Failure> {
        let client = self.client.clone();
        let progress = Progress::start_leaving_interrupts()?;
        let attendance = Arc::new(Attendance { client, progress, id: OnceLock::new(), interrupted: false.into() });
        let interrupts = self.run.runtime.block_on(async { signal(SignalKind::interrupt()) });
        let interrupts = interrupts.map_err(|error| Failure::no_answer(format!("cannot watch for Ctrl-C: {error}")))?;
        self.run.runtime.spawn(attendance.clone().cancel_on(interrupts));

        let outcome = self.attend(&attendance);
        attendance.progress.end();
        // The handler has the last word, and ends the process.
        while attendance.interrupted.load(Ordering::SeqCst) {
            thread::park();
        }
        outcome
    }

    fn attend(&self, Attendance { client, progress, id, .. }: &Attendance) -> Result<(), Failure> {
        progress.set_activity("sending the job".into());
        let job = self.send()?;
        id.get_or_init(|| job.id);
        let mut note = Some(format!("this is job {}: Ctrl-C cancels it, and a lost connection does not", job.id));
        let (job, printed) = watch::aloud(client, &job, progress, || {
            if let Some(note) = note.take_if(|_| self.run.started.elapsed() >= QUIET) {
                progress.aside(|| terminal::tell(&terminal::labelled("note", note)));
            }
        })?;

        // The daemon does not choose where anything is written here.
        let asked_for = |file: &Attachment| {
            let mut destinations = self.run.delivery.destinations();
            let found = destinations.find(|destination| destination.path().to_string_lossy() == file.name);
            found.ok_or_else(|| Failure::no_answer(format!("the master sent {}, which was not asked for", file.name)))
        };
        let files = job.files.iter().map(asked_for).collect::<Result<Vec<_>, _>>();
        watch::verdict(&job, printed.and(files.and_then(|files| watch::download(client, &job, &files, progress))))
    }
}

impl Attendance {
    /// A second Ctrl-C does not wait for the daemon's answer.
    async fn cancel_on(self: Arc<Self>, mut interrupts: Signal) {
        interrupts.recv().await;
        self.interrupted.store(true, Ordering::SeqCst);
        self.progress.end();
        let attendance = self.clone();
        let cancelling = tokio::task::spawn_blocking(move || attendance.cancel());
        let said = tokio::select! {
            said = cancelling => said.ok(),
            _ = interrupts.recv() => None,
        };
        let unsure = || "the job may go on; `sojourn jobs` shows whether it does, and `sojourn cancel` ends it".into();
        terminal::tell(&terminal::labelled("note", said.flatten().unwrap_or_else(unsure)));
        progress::die_of_interrupt();
    }

    /// What became of the job, if that is known.
    fn cancel(&self) -> Option<String> {
        let job = self.client.cancel(*self.id.get()?).ok()?;
        Some(match job.state {
            State::Cancelled => format!("cancelled job {}", job.id),
            _ => format!("job {0} had ended already; `sojourn fetch {0}` gets its results", job.id),
        })
    }
}
