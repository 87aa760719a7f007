//! What a job is, to the daemon and to its clients.

use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::limits::{MAX_INPUT_BYTES, MAX_INPUTS};
use crate::error::size;

/// Counts up from 1 within a state folder, and is never given twice.
pub type JobId = u64;

/// The exit status of a job that the daemon had to end.
pub(super) const NO_ANSWER: i32 = 3;

const COMMANDS_ON_SLAVES: [&str; 4] = ["solve", "transient", "passage", "generate"];
const COMMANDS_ON_MASTER: [&str; 1] = ["simulate"];

/// The most of a command line, and of a user's name, that a list shows.
const COMMAND_CHARACTERS: usize = 500;
const USER_CHARACTERS: usize = 32;

/// A file that a job reads or writes. Its name is only a label: the daemon stores it under a number.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attachment {
    pub name: String,
    pub bytes: u64,
}

/// What a client asks to have run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Order {
    /// The command line, from the command's name on.
    pub words: Vec<String>,
    pub inputs: Vec<Attachment>,
    /// Whether the results are for a terminal, which gets narrower tables.
    pub terminal: bool,
    /// On the client's word.
    pub user: String,
}

impl Order {
    /// Why no daemon would take it, if that is so.
    pub(super) fn check(&self) -> Result<(), String> {
        if !self.needs_slaves() && !self.is_among(&COMMANDS_ON_MASTER) {
            return Err("only solve, transient, passage, simulate and generate can be queued".into());
        }
        if self.inputs.len() > MAX_INPUTS {
            return Err(format!("a job may have at most {MAX_INPUTS} files"));
        }
        if total_bytes(&self.inputs) > MAX_INPUT_BYTES {
            return Err(format!("a job's files may have at most {} together", size(MAX_INPUT_BYTES)));
        }
        Ok(())
    }

    pub(super) fn needs_slaves(&self) -> bool {
        self.is_among(&COMMANDS_ON_SLAVES)
    }

    fn is_among(&self, commands: &[&str]) -> bool {
        self.words.first().is_some_and(|name| commands.contains(&name.as_str()))
    }
}

pub(super) fn total_bytes(files: &[Attachment]) -> u64 {
    files.iter().fold(0, |sum, file| sum.saturating_add(file.bytes))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stream {
    Output,
    Error,
    /// The lines of `--verbose`. Only these are left out when there are too many.
    Trace,
}

/// One piece of what a job printed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Said {
    pub stream: Stream,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum State {
    Queued,
    /// It is not other jobs that hold it up, but the slaves or the disk.
    Waiting,
    Running,
    Done,
    Failed,
    Cancelled,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            State::Queued => "queued",
            State::Waiting => "waiting",
            State::Running => "running",
            State::Done => "done",
            State::Failed => "failed",
            State::Cancelled => "cancelled",
        }
    }
}

/// A job as a list shows it. Times are seconds since 1970.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Summary {
    pub id: JobId,
    pub user: String,
    pub command: String,
    pub state: State,
    /// What it is doing or waiting for, until it ends.
    pub activity: Option<String>,
    pub submitted: u64,
    pub started: Option<u64>,
    pub ended: Option<u64>,
    /// The exit status, once it has ended.
    pub status: Option<i32>,
    /// What it wrote.
    pub files: Vec<Attachment>,
}

impl Summary {
    pub(super) fn queued(id: JobId, order: &Order, submitted: u64) -> Self {
        Summary {
            id,
            user: shortened(&order.user, USER_CHARACTERS),
            command: shortened(&order.words.join(" "), COMMAND_CHARACTERS),
            state: State::Queued,
            activity: None,
            submitted,
            started: None,
            ended: None,
            status: None,
            files: Vec::new(),
        }
    }

    pub fn has_ended(&self) -> bool {
        self.status.is_some()
    }
}

fn shortened(text: &str, characters: usize) -> String {
    text.char_indices().nth(characters).map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}

/// How a job ended.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Ending {
    pub status: i32,
    pub cancelled: bool,
    pub started: Option<u64>,
    pub ended: u64,
    /// Tells the run that ended from earlier runs of the job, which a client may have watched.
    pub run: u64,
    pub files: Vec<Attachment>,
    /// Of all that it printed and wrote.
    pub bytes: u64,
}

/// In seconds since 1970.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_secs())
}
