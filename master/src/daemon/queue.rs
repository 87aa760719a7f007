//! The jobs that the daemon knows, shared by the scheduler and the clients' threads. No lock is held over the disk.

use std::collections::BTreeMap;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::conversation::Refusal;
use super::fresh_number;
use super::job::{Ending, JobId, NO_ANSWER, Order, Said, State, Summary, now, total_bytes};
use super::limits::{Limits, MAX_ENDED_JOBS};
use super::store::{Accepted, Draft, Store};
use crate::error::size;

pub struct Queue {
    pub store: Store,
    limits: Limits,
    board: Mutex<Board>,
    /// A job has come or ended.
    changed: Condvar,
}

#[derive(Default)]
struct Board {
    jobs: BTreeMap<JobId, Entry>,
    /// The number and the bytes of the jobs whose files are arriving.
    promised: (usize, u64),
    /// Why the next job does not start, when none runs.
    obstacle: Option<String>,
}

struct Entry {
    summary: Summary,
    needs_slaves: bool,
    input_bytes: u64,
    /// Set as soon as a client asks, before the job has ended.
    cancelled: bool,
    run: u64,
    /// What the latest run has printed, until that is on the disk.
    printed: Option<Vec<Arc<Said>>>,
    ending: Option<Ending>,
}

/// Room for a job whose files are arriving.
pub struct Promise<'a> {
    queue: &'a Queue,
    bytes: u64,
}

/// What has become of a job.
pub struct News {
    pub summary: Summary,
    pub run: u64,
    /// The pieces that the caller has not seen, or `None` if they are all on the disk.
    pub printed: Option<Vec<Arc<Said>>>,
}

/// How a run ended, apart from what it printed.
pub struct Outcome {
    pub status: i32,
    pub files: Vec<super::Attachment>,
}

impl Outcome {
    pub fn no_answer() -> Self {
        Outcome { status: NO_ANSWER, files: Vec::new() }
    }
}

impl Queue {
    pub fn open(store: Store, limits: Limits) -> io::Result<Queue> {
        let mut board = Board::default();
        store.load(|id, accepted, ending| {
            let mut entry = Entry::new(id, &accepted);
            ending.into_iter().for_each(|ending| entry.end(ending, true));
            board.jobs.insert(id, entry);
        })?;
        let queue = Queue { store, limits, board: Mutex::new(board), changed: Condvar::new() };
        queue.expire();
        Ok(queue)
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with_entry<T>(&self, id: JobId, work: impl FnOnce(&mut Entry) -> T) -> Result<T, Refusal> {
        self.board().jobs.get_mut(&id).map(work).ok_or(Refusal::NoSuchJob(id))
    }

    pub fn promise(&self, order: &Order) -> Result<Promise<'_>, Refusal> {
        order.check().map_err(Refusal::Never)?;
        let (bytes, room) = (total_bytes(&order.inputs), self.limits.for_inputs());
        if bytes > room {
            return Err(Refusal::Never(format!("its --storage leaves {} for a job's files", size(room))));
        }
        let mut board = self.board();
        let unended = board.jobs.values().filter(|entry| entry.ending.is_none());
        let (jobs, held) = unended.fold(board.promised, |(jobs, held), entry| (jobs + 1, held + entry.input_bytes));
        if jobs >= self.limits.jobs {
            return Err(Refusal::NotNow(format!("its queue is full, at --max-jobs {}", self.limits.jobs)));
        }
        if held + bytes > room {
            return Err(Refusal::NotNow(format!("its queue is full, at {} of the jobs' files", size(room))));
        }
        board.promised = (board.promised.0 + 1, board.promised.1 + bytes);
        Ok(Promise { queue: self, bytes })
    }

    /// All jobs, if none is named.
    pub fn list(&self, ids: &[JobId]) -> Result<Vec<Summary>, Refusal> {
        let board = self.board();
        if let Some(&unknown) = ids.iter().find(|id| !board.jobs.contains_key(id)) {
            return Err(Refusal::NoSuchJob(unknown));
        }
        let (mut listed, mut ahead) = (Vec::new(), 0);
        for (id, entry) in &board.jobs {
            if ids.is_empty() || ids.contains(id) {
                listed.push(board.describe(entry, || ahead));
            }
            ahead += usize::from(entry.ending.is_none());
        }
        Ok(listed)
    }

    /// For a caller that has seen `seen` pieces of what `run` printed.
    pub fn news(&self, id: JobId, run: Option<u64>, seen: usize) -> Result<News, Refusal> {
        let board = self.board();
        let entry = board.jobs.get(&id).ok_or(Refusal::NoSuchJob(id))?;
        let seen = if run == Some(entry.run) { seen } else { 0 };
        let printed = entry.printed.as_ref().map(|printed| printed.iter().skip(seen).cloned().collect());
        let ahead = || board.jobs.range(..id).filter(|(_, entry)| entry.ending.is_none()).count();
        Ok(News { summary: board.describe(entry, ahead), run: entry.run, printed })
    }

    pub fn wait_for_end(&self, id: JobId, patience: Duration) {
        let goes_on = |board: &mut Board| board.jobs.get(&id).is_some_and(|entry| entry.ending.is_none());
        drop(self.changed.wait_timeout_while(self.board(), patience, goes_on));
    }

    /// A running job is ended by the scheduler, a moment later. One that has ended stays as it is.
    pub fn cancel(&self, id: JobId) -> Result<(), Refusal> {
        let was_pending = self.with_entry(id, |entry| {
            let was_pending = entry.is_pending();
            entry.cancelled |= entry.ending.is_none();
            was_pending
        })?;
        if was_pending {
            self.end(id, Outcome::no_answer());
        }
        Ok(())
    }

    pub fn is_cancelled(&self, id: JobId) -> bool {
        self.with_entry(id, |entry| entry.cancelled).unwrap_or(true)
    }

    /// Waits for a job that has not started, and returns whether the first such needs slaves.
    pub fn wait_for_work(&self) -> bool {
        let mut board = self.board();
        loop {
            if let Some(next) = board.jobs.values().find(|entry| entry.is_pending()) {
                return next.needs_slaves;
            }
            board.obstacle = None;
            board = self.changed.wait(board).unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Returns whether that is news.
    pub fn obstruct(&self, obstacle: &str) -> bool {
        self.board().obstacle.replace(obstacle.into()).is_none_or(|known| known != obstacle)
    }

    /// Marks the first job that can run as running.
    pub fn start_next(&self, has_slaves: bool) -> Option<JobId> {
        let mut board = self.board();
        let entry = board.jobs.values_mut().find(|entry| entry.is_pending() && (has_slaves || !entry.needs_slaves))?;
        entry.summary.state = State::Running;
        entry.summary.activity = Some("starting".into());
        entry.summary.started = Some(now());
        let id = entry.summary.id;
        board.obstacle = None;
        Some(id)
    }

    pub fn set_activity(&self, id: JobId, activity: String) {
        let _ = self.with_entry(id, |entry| entry.summary.activity = Some(activity));
    }

    pub fn print(&self, id: JobId, said: Said) {
        let _ = self.with_entry(id, |entry| entry.printed.get_or_insert_default().push(Arc::new(said)));
    }

    /// Puts a running job back in its place, and forgets what it has printed.
    pub fn put_back(&self, id: JobId) {
        let is_cancelled = self.with_entry(id, |entry| {
            (entry.summary.state, entry.summary.started) = (State::Queued, None);
            (entry.run, entry.printed) = (fresh_number(), Some(Vec::new()));
            entry.cancelled
        });
        if is_cancelled.unwrap_or(false) {
            self.end(id, Outcome::no_answer());
        }
    }

    /// Clients learn of the end only once it is on the disk, or has been found not to fit there.
    pub fn end(&self, id: JobId, Outcome { status, files }: Outcome) {
        let Ok((cancelled, started, run, printed)) = self.with_entry(id, |entry| {
            (entry.cancelled, entry.summary.started, entry.run, entry.printed.clone().unwrap_or_default())
        }) else {
            return;
        };
        let (status, files) = if cancelled { (NO_ANSWER, Vec::new()) } else { (status, files) };
        if files.is_empty() {
            self.store.remove_outputs(id);
        }
        if cancelled {
            // This makes room for the record, and without its files the job could not run again anyway.
            self.store.remove_inputs(id);
        }
        let bytes = total_bytes(&files) + printed_bytes(&printed);
        let ending = Ending { status, cancelled, started, ended: now(), run, files, bytes };
        let saved = self.store.end(id, &ending, &printed);
        if let Err(error) = &saved {
            tracing::warn!("cannot save the result of job {id}, so it is kept in memory until there is room: {error}");
        }
        let _ = self.with_entry(id, |entry| entry.end(ending, saved.is_ok()));
        tracing::info!("job {id} {}", if cancelled { "was cancelled".into() } else { format!("ended with {status}") });
        self.changed.notify_all();
        self.expire();
    }

    /// The size of the output that waits in memory for room on the disk.
    pub fn unsaved_bytes(&self) -> u64 {
        self.board().jobs.values().filter_map(Entry::unsaved).map(|(_, printed)| printed_bytes(printed)).sum()
    }

    pub fn tidy(&self) {
        self.expire();
        let copy = |entry: &Entry| entry.unsaved().map(|(ending, printed)| (ending.clone(), printed.to_vec()));
        let unsaved: Vec<_> = self.board().jobs.iter().filter_map(|(&id, entry)| Some((id, copy(entry)?))).collect();
        for (id, (ending, printed)) in unsaved {
            if self.store.end(id, &ending, &printed).is_ok() {
                let _ = self.with_entry(id, |entry| entry.printed = None);
                tracing::info!("saved the result of job {id}");
            }
        }
    }

    /// Removes the results that are too old, and the oldest of the rest while they are too many or too large.
    fn expire(&self) {
        let mut board = self.board();
        let endings = board.jobs.iter().filter_map(|(&id, entry)| Some((id, entry.ending.as_ref()?)));
        let mut ended: Vec<_> = endings.map(|(id, ending)| (ending.ended, id, ending.bytes)).collect();
        ended.sort_unstable_by(|one, other| other.cmp(one));
        let (earliest, mut held) = (now().saturating_sub(self.limits.keep.as_secs()), 0u64);
        let fits = |&&(time, _, bytes): &&(u64, JobId, u64)| {
            held = held.saturating_add(bytes);
            time >= earliest && held <= self.limits.for_ended()
        };
        let kept = ended.iter().take(MAX_ENDED_JOBS).take_while(fits).count();
        let expired: Vec<_> = ended[kept..].iter().filter_map(|(_, id, _)| board.jobs.remove_entry(id)).collect();
        drop(board);
        for (id, _) in expired {
            self.store.remove(id);
            tracing::info!("removed the result of job {id}");
        }
    }
}

impl Promise<'_> {
    pub fn keep(self, draft: Draft, order: Order) -> io::Result<Summary> {
        let accepted = Accepted { submitted: now(), order };
        let id = self.queue.store.accept(draft, &accepted)?;
        let entry = Entry::new(id, &accepted);
        let summary = entry.summary.clone();
        tracing::info!("accepted job {id} from {:?}: {:?}", summary.user, summary.command);
        self.queue.board().jobs.insert(id, entry);
        self.queue.changed.notify_all();
        Ok(summary)
    }
}

impl Drop for Promise<'_> {
    fn drop(&mut self) {
        let mut board = self.queue.board();
        board.promised = (board.promised.0 - 1, board.promised.1 - self.bytes);
    }
}

impl Board {
    /// `ahead` counts the earlier jobs that have not ended.
    fn describe(&self, entry: &Entry, ahead: impl FnOnce() -> usize) -> Summary {
        let mut summary = entry.summary.clone();
        if summary.state == State::Queued {
            let (state, activity) = match &self.obstacle {
                Some(obstacle) => (State::Waiting, obstacle.clone()),
                None => match ahead() {
                    0 => (State::Queued, "next in the queue".into()),
                    1 => (State::Queued, "queued behind 1 job".into()),
                    ahead => (State::Queued, format!("queued behind {ahead} jobs")),
                },
            };
            (summary.state, summary.activity) = (state, Some(activity));
        }
        summary
    }
}

impl Entry {
    fn new(id: JobId, Accepted { submitted, order }: &Accepted) -> Self {
        Entry {
            summary: Summary::queued(id, order, *submitted),
            needs_slaves: order.needs_slaves(),
            input_bytes: total_bytes(&order.inputs),
            cancelled: false,
            run: fresh_number(),
            printed: Some(Vec::new()),
            ending: None,
        }
    }

    fn is_pending(&self) -> bool {
        self.summary.state == State::Queued && !self.cancelled
    }

    fn unsaved(&self) -> Option<(&Ending, &[Arc<Said>])> {
        self.ending.as_ref().zip(self.printed.as_deref())
    }

    fn end(&mut self, ending: Ending, is_saved: bool) {
        let summary = &mut self.summary;
        summary.state = match ending {
            Ending { cancelled: true, .. } => State::Cancelled,
            Ending { status: 0, .. } => State::Done,
            _ => State::Failed,
        };
        (summary.started, summary.ended, summary.status) = (ending.started, Some(ending.ended), Some(ending.status));
        (summary.activity, summary.files) = (None, ending.files.clone());
        if is_saved {
            self.printed = None;
        }
        (self.run, self.ending) = (ending.run, Some(ending));
    }
}

fn printed_bytes(printed: &[Arc<Said>]) -> u64 {
    printed.iter().map(|said| said.text.len() as u64).sum()
}
