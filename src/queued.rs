//! This process as one job of a master daemon.
//!
//! It runs an ordinary command, whose words a client chose. So it has no files and no terminal of its own: it reads
//! only what the client sent, and all that it prints and writes goes to the daemon.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::{Mutex, OnceLock, PoisonError};

use sojourn_master::daemon::{Report, Reporter, Said, Stream};
use sojourn_model::Source;

const WRITE_BUFFER_BYTES: usize = 1 << 16;

static JOB: OnceLock<Queued> = OnceLock::new();

pub struct Queued {
    files: Vec<Source>,
    /// Whether the client's standard output is one.
    pub terminal: bool,
    /// The daemon takes one file at a time.
    writing: Mutex<()>,
}

pub fn begin(files: Vec<Source>, terminal: bool) {
    JOB.get_or_init(|| Queued { files, terminal, writing: Mutex::new(()) });
}

pub fn job() -> Option<&'static Queued> {
    JOB.get()
}

impl Queued {
    pub fn read(&self, path: &Path) -> io::Result<Source> {
        let sent = self.files.iter().find(|file| path.as_os_str() == file.name.as_str());
        sent.cloned().ok_or_else(|| io::Error::new(io::ErrorKind::NotFound, "it was not sent with the job"))
    }

    pub fn write(&self, path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
        let _turn = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        Reporter.send(&Report::Open(path.display().to_string()))?;
        let mut out = BufWriter::with_capacity(WRITE_BUFFER_BYTES, Reporter);
        fill(&mut out)?;
        out.flush()?;
        Reporter.send(&Report::Close)
    }

    pub fn say(&self, stream: Stream, text: &str) {
        self.report(&Report::Said(Said { stream, text: text.into() }));
    }

    /// If the daemon cannot be told, it is gone, and this process is about to end.
    pub fn report(&self, report: &Report) {
        let _ = Reporter.send(report);
    }
}
