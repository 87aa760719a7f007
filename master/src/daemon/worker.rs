//! The process that runs a job, and both ends of the pipes to it.
//!
//! Its standard input brings the assignment and then stays open: when that closes, the daemon is gone. Its standard
//! output carries reports. Its standard error is the daemon's log, where only a crash writes.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sojourn_model::Source;
use sojourn_protocol::{Key, PIECE_BYTES};

use super::conversation::encode;
use super::job::{Order, Said};

/// A job that writes faster than the disk waits.
const QUEUED_REPORTS: usize = 16;

/// All that a worker is told. It has no `Debug`, because it holds the key.
#[derive(Serialize, Deserialize)]
pub struct Assignment {
    pub order: Order,
    /// The slaves to use.
    pub hosts: Vec<String>,
    /// Whether others were left out.
    pub is_short_handed: bool,
    pub threads: usize,
    pub memory: u64,
    pub(super) key: Option<String>,
}

impl Assignment {
    /// For the worker. Returns the job's files too.
    pub fn read(input: &mut impl Read) -> io::Result<(Assignment, Vec<Source>)> {
        let assignment: Assignment = decode(input)?;
        let mut sources = Vec::new();
        for file in &assignment.order.inputs {
            let bytes = read_bytes(input, file.bytes)?;
            let text =
                String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into());
            sources.push(Source { name: file.name.clone(), text });
        }
        Ok((assignment, sources))
    }

    pub fn key(&self) -> Option<Key> {
        Key::from_file_text(self.key.as_ref()?.as_bytes())
    }
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    Activity(String),
    Said(Said),
    /// The job, or a point of it, got no answer. This comes before the message, which the daemon may want to spare
    /// the user by running the job again.
    NoAnswer,
    /// The start of a file with this name. One that is not closed is dropped.
    Open(String),
    /// A piece of it. On the pipe, the bytes follow the report.
    Piece(#[serde(skip)] Vec<u8>),
    Close,
}

/// The worker's end. Any thread may use it.
#[derive(Clone, Copy)]
pub struct Reporter;

impl Reporter {
    pub fn send(self, report: &Report) -> io::Result<()> {
        let bytes = if let Report::Piece(bytes) = report { &bytes[..] } else { &[] };
        let mut out = io::stdout().lock();
        out.write_all(&encode(&(report, bytes.len() as u64)))?;
        out.write_all(bytes)?;
        out.flush()
    }
}

/// Writes to the file that is open.
impl Write for Reporter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(PIECE_BYTES)];
        self.send(&Report::Piece(piece.into())).map(|()| piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The daemon's end. Dropping it ends the process.
pub(super) struct Worker {
    child: Child,
    reports: mpsc::Receiver<Report>,
}

pub(super) enum Heard {
    Report(Report),
    Nothing,
    Exit(ExitStatus),
}

impl Worker {
    pub fn start(mut command: Command, assignment: Assignment, inputs: Vec<PathBuf>) -> io::Result<Worker> {
        // In a group of its own, Ctrl-C at the daemon's terminal does not reach it first and pass for a crash.
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).process_group(0).spawn()?;
        let (deliver, reports) = mpsc::sync_channel(QUEUED_REPORTS);
        let mut worker = Worker { child, reports };
        let (mut input, output) = worker.child.stdin.take().zip(worker.child.stdout.take()).expect("both are piped");
        thread::Builder::new().name("worker".into()).spawn(move || {
            let talked = assign(&mut input, &assignment, &inputs).and_then(|()| relay(output, &deliver));
            if let Err(error) = talked {
                tracing::debug!("lost the pipes to a job's process: {error}");
            }
        })?;
        Ok(worker)
    }

    /// The exit comes after all reports.
    pub fn listen(&mut self, patience: Duration) -> io::Result<Heard> {
        match self.reports.recv_timeout(patience) {
            Ok(report) => Ok(Heard::Report(report)),
            Err(RecvTimeoutError::Timeout) => Ok(Heard::Nothing),
            // Its input is closed by now, so it is ending if it has not ended.
            Err(RecvTimeoutError::Disconnected) => self.child.wait().map(Heard::Exit),
        }
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn assign(input: &mut ChildStdin, assignment: &Assignment, files: &[PathBuf]) -> io::Result<()> {
    input.write_all(&encode(assignment))?;
    for (path, file) in files.iter().zip(&assignment.order.inputs) {
        if io::copy(&mut File::open(path)?.take(file.bytes), input)? != file.bytes {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(())
}

fn relay(output: ChildStdout, deliver: &mpsc::SyncSender<Report>) -> io::Result<()> {
    let mut output = BufReader::new(output);
    while !output.fill_buf()?.is_empty() {
        let report = match decode(&mut output)? {
            (Report::Piece(_), bytes) => Report::Piece(read_bytes(&mut output, bytes)?),
            (report, _) => report,
        };
        deliver.send(report).map_err(|_| io::ErrorKind::BrokenPipe)?;
    }
    Ok(())
}

fn decode<T: DeserializeOwned>(input: &mut impl Read) -> io::Result<T> {
    let config = bincode::config::standard().with_limit::<{ 1 << 30 }>();
    bincode::serde::decode_from_std_read(input, config).map_err(io::Error::other)
}

fn read_bytes(input: &mut impl Read, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = input.take(count).read_to_end(&mut bytes)?;
    if read as u64 == count { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}
