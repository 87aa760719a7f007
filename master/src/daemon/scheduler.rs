//! Runs the jobs one at a time, in the order of their arrival, each on all the slaves that it can have.

use std::collections::HashMap;
use std::time::Duration;
use std::{fs, io, thread};

use sojourn_protocol::Key;

use super::Daemon;
use super::job::{JobId, NO_ANSWER};
use super::limits::MAX_UNSAVED_BYTES;
use super::queue::Outcome;
use super::results::{Results, tell};
use super::roll::Roll;
use super::worker::{Assignment, Heard, Report, Worker};

/// How often the daemon looks whether a running job is still wanted.
const CANCEL_POLL: Duration = Duration::from_millis(50);

/// How often it looks whether an obstacle has gone.
const RETRY_PERIOD: Duration = Duration::from_millis(500);

/// A crash may be bad luck, such as another program's hunger for memory. A second is taken to be the job's own.
const MAX_CRASHES: u32 = 2;

/// A job that itself brings slaves down must not hold up the queue for ever.
const MAX_DESERTIONS: u32 = 10;

/// Why a job was run again, and how often.
#[derive(Default)]
struct History {
    crashes: u32,
    desertions: u32,
}

enum Verdict {
    Ended(Outcome),
    /// With the reason.
    Again(String),
}

pub fn run(daemon: &Daemon) {
    let queue = &daemon.queue;
    let (mut roll, mut histories) = (Roll::default(), HashMap::<JobId, History>::new());
    loop {
        let needs_slaves = queue.wait_for_work();
        if queue.unsaved_bytes() > MAX_UNSAVED_BYTES {
            wait(daemon, "waiting for room on the master's disk");
            continue;
        }
        if needs_slaves {
            roll = Roll::take(daemon, &roll);
        }
        let Some(id) = queue.start_next(needs_slaves && !roll.is_empty()) else {
            if let Some(absentees) = roll.absentees().filter(|_| needs_slaves && roll.is_empty()) {
                wait(daemon, &format!("waiting for a slave: {absentees}"));
            }
            continue;
        };
        let verdict = attempt(daemon, id, &roll, histories.entry(id).or_default());
        match verdict.unwrap_or_else(|error| give_up(daemon, id, &format!("the master cannot run the job: {error}"))) {
            Verdict::Ended(outcome) => queue.end(id, outcome),
            Verdict::Again(reason) => {
                tracing::warn!("job {id} starts again, because {reason}");
                queue.put_back(id);
                tell(queue, id, "warning", &format!("the job was started again, because {reason}"));
            }
        }
        histories.retain(|&id, _| queue.news(id, None, 0).is_ok_and(|news| !news.summary.has_ended()));
    }
}

fn wait(daemon: &Daemon, obstacle: &str) {
    if daemon.queue.obstruct(obstacle) {
        tracing::warn!("{obstacle}");
    }
    thread::sleep(RETRY_PERIOD);
}

fn give_up(daemon: &Daemon, id: JobId, reason: &str) -> Verdict {
    tracing::warn!("job {id}: {reason}");
    tell(&daemon.queue, id, "error", reason);
    Verdict::Ended(Outcome::no_answer())
}

/// The job's process has ended when this returns.
fn attempt(daemon: &Daemon, id: JobId, roll: &Roll, history: &mut History) -> io::Result<Verdict> {
    let queue = &daemon.queue;
    let mut results = Results::new(queue, id, daemon.settings.limits.for_running());
    let (mut worker, uses_slaves) = start(daemon, id, roll)?;
    while !queue.is_cancelled(id) {
        let report = match worker.listen(CANCEL_POLL)? {
            Heard::Nothing => continue,
            Heard::Report(report) => report,
            Heard::Exit(exit) => {
                if let Some(status) = exit.code().filter(|&status| status <= NO_ANSWER) {
                    return Ok(Verdict::Ended(results.finish(status)));
                }
                history.crashes += 1;
                let crash = format!("its process on the master crashed ({exit})");
                if history.crashes < MAX_CRASHES {
                    return Ok(Verdict::Again(crash));
                }
                return Ok(give_up(
                    daemon,
                    id,
                    &format!("the job failed again: {crash}; the master's log may say why"),
                ));
            }
        };
        match report {
            Report::Activity(activity) => queue.set_activity(id, activity),
            Report::Said(said) => {
                if let Err(reason) = results.print(said) {
                    return Ok(give_up(daemon, id, &reason));
                }
            }
            Report::NoAnswer if uses_slaves && history.desertions < MAX_DESERTIONS => {
                if let Some(host) = roll.deserter(daemon) {
                    history.desertions += 1;
                    return Ok(Verdict::Again(format!("the slave {host} was lost")));
                }
            }
            Report::NoAnswer => {}
            Report::Open(name) => results.open(name),
            Report::Piece(piece) => results.write(&piece),
            Report::Close => results.close(),
        }
    }
    Ok(Verdict::Ended(Outcome::no_answer()))
}

/// Also returns whether the job uses the slaves.
fn start(daemon: &Daemon, id: JobId, roll: &Roll) -> io::Result<(Worker, bool)> {
    let Daemon { settings, queue, .. } = daemon;
    let order = queue.store.order(id)?;
    order.check().map_err(io::Error::other)?;
    let inputs: Vec<_> = (0..order.inputs.len()).map(|index| queue.store.input(id, index)).collect();
    for (path, input) in inputs.iter().zip(&order.inputs) {
        if !fs::metadata(path).is_ok_and(|file| file.len() == input.bytes) {
            return Err(io::Error::other(format!("its copy of {} is missing or damaged", input.name)));
        }
    }

    let uses_slaves = order.needs_slaves();
    let (hosts, absentees) = if uses_slaves { (roll.hosts(), roll.absentees()) } else { (Vec::new(), None) };
    if let Some(absentees) = &absentees {
        tell(queue, id, "warning", &format!("the job runs without {absentees}"));
    }
    tracing::info!("started job {id} on {} of {} slaves", hosts.len(), settings.hosts.len());
    let assignment = Assignment {
        order,
        hosts,
        is_short_handed: absentees.is_some(),
        threads: settings.threads,
        memory: settings.memory,
        key: settings.key.as_ref().map(Key::to_file_text),
    };
    let mut command = (settings.worker)();
    // An export is spooled before it is sent, and the usual place for that may be in memory.
    command.env("TMPDIR", queue.store.folder(id));
    Ok((Worker::start(command, assignment, inputs)?, uses_slaves))
}
