//! Keeps what a running job prints and writes, within its share of the storage.

use std::fs::{self, File};
use std::io::{self, Write};

use super::job::{Attachment, JobId, NO_ANSWER, Said, Stream, total_bytes};
use super::limits::{MAX_PRINTED_BYTES, MAX_TRACED_BYTES};
use super::queue::{Outcome, Queue};
use crate::error::size;

pub struct Results<'a> {
    queue: &'a Queue,
    id: JobId,
    room: u64,
    printed: u64,
    traced: u64,
    files: Vec<Attachment>,
    /// The file that is arriving, unless it has been given up.
    open: Option<(Attachment, File)>,
    /// Why files were given up. The job goes on, so that its other results are not lost.
    losses: Vec<String>,
}

impl<'a> Results<'a> {
    pub fn new(queue: &'a Queue, id: JobId, room: u64) -> Self {
        queue.store.remove_outputs(id);
        Results { queue, id, room, printed: 0, traced: 0, files: Vec::new(), open: None, losses: Vec::new() }
    }

    /// Fails if the job has printed too much to go on.
    pub fn print(&mut self, said: Said) -> Result<(), String> {
        let bytes = said.text.len() as u64;
        if said.stream == Stream::Trace {
            let limit = MAX_TRACED_BYTES.min(self.room / 4);
            let had_room = self.traced <= limit;
            self.traced += bytes;
            if self.traced > limit {
                if had_room {
                    tell(self.queue, self.id, "warning", &format!("the trace is cut off at {}", size(limit)));
                }
                return Ok(());
            }
        }
        self.printed += bytes;
        let limit = MAX_PRINTED_BYTES.min(self.room.saturating_sub(total_bytes(&self.files)));
        if self.printed > limit {
            return Err(format!("the job printed more than the {} that the master keeps", size(limit)));
        }
        self.queue.print(self.id, said);
        Ok(())
    }

    pub fn open(&mut self, name: String) {
        match File::create(self.queue.store.output(self.id, self.files.len())) {
            Ok(file) => self.open = Some((Attachment { name, bytes: 0 }, file)),
            Err(error) => self.give_up(&name, &error),
        }
    }

    pub fn write(&mut self, piece: &[u8]) {
        let Some((mut attachment, mut file)) = self.open.take() else { return };
        attachment.bytes += piece.len() as u64;
        let written = if self.printed + total_bytes(&self.files) + attachment.bytes > self.room {
            Err(io::Error::other(format!("its --storage leaves {} for a job's results", size(self.room))))
        } else {
            file.write_all(piece)
        };
        match written {
            Ok(()) => self.open = Some((attachment, file)),
            Err(error) => self.give_up(&attachment.name, &error),
        }
    }

    pub fn close(&mut self) {
        let Some((attachment, file)) = self.open.take() else { return };
        match file.sync_all() {
            Ok(()) => self.files.push(attachment),
            Err(error) => self.give_up(&attachment.name, &error),
        }
    }

    /// For a job whose process ended with `status`.
    pub fn finish(self, status: i32) -> Outcome {
        self.remove_unfinished();
        self.losses.iter().for_each(|loss| tell(self.queue, self.id, "error", loss));
        Outcome { status: if status == 0 && !self.losses.is_empty() { NO_ANSWER } else { status }, files: self.files }
    }

    fn give_up(&mut self, name: &str, error: &io::Error) {
        tracing::warn!("cannot keep a file of job {}: {error}", self.id);
        self.losses.push(format!("the master cannot keep {name}: {error}"));
        self.open = None;
        self.remove_unfinished();
    }

    fn remove_unfinished(&self) {
        let _ = fs::remove_file(self.queue.store.output(self.id, self.files.len()));
    }
}

/// Adds the daemon's own words to the job's standard error.
pub fn tell(queue: &Queue, id: JobId, label: &str, message: &str) {
    queue.print(id, Said { stream: Stream::Error, text: format!("{label}: {message}\n") });
}
