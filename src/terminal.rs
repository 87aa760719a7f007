//! Standard output and standard error. Text from users and slaves is made safe here before it is shown.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};

pub use sojourn_languages::text::is_control;
use sojourn_master::daemon::Stream;
use tracing::Level;

use crate::failure::Failure;
use crate::queued;

/// The text on one line, with its control characters spelt out.
pub fn safe_line(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' | '\n' | '\r' => safe.push(' '),
            _ if is_control(character) => safe.extend(character.escape_unicode()),
            _ => safe.push(character),
        }
    }
    safe
}

pub fn safe_lines(text: &str) -> String {
    text.split('\n').map(safe_line).collect::<Vec<_>>().join("\n")
}

/// A message such as `warning: …`, with its end of line.
pub fn labelled(label: &str, message: impl Display) -> String {
    format!("{label}: {}\n", safe_lines(&message.to_string()))
}

/// Whether standard error is a terminal that can redraw a line.
pub fn is_interactive() -> bool {
    queued::job().is_none() && io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|name| name != "dumb")
}

/// Whether the results go to a terminal, here or at a master daemon's client.
pub fn prints_to_terminal() -> bool {
    queued::job().map_or_else(|| io::stdout().is_terminal(), |job| job.terminal)
}

pub fn has_colour() -> bool {
    is_interactive() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

static IS_READER_GONE: AtomicBool = AtomicBool::new(false);

/// Whether [`print`] has found its pipe closed.
pub fn is_reader_gone() -> bool {
    IS_READER_GONE.load(Ordering::Relaxed)
}

/// Writes results. A reader that has seen enough and closed the pipe is no fault.
pub fn print(text: &str) -> Result<(), Failure> {
    if let Some(job) = queued::job() {
        job.say(Stream::Output, text);
        return Ok(());
    }
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => IS_READER_GONE.store(true, Ordering::Relaxed),
        Err(error) => return Err(Failure::no_answer(format!("cannot write to standard output: {error}"))),
        Ok(()) => {}
    }
    Ok(())
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn tell(text: &str) {
    tell_as(Stream::Error, text);
}

fn tell_as(stream: Stream, text: &str) {
    match queued::job() {
        Some(job) => job.say(stream, text),
        None => drop(io::stderr().write_all(text.as_bytes())),
    }
}

pub fn start_tracing(verbose: bool, daemon: bool) {
    if verbose || daemon {
        let level = if verbose { Level::DEBUG } else { Level::INFO };
        tracing_subscriber::fmt().with_max_level(level).with_target(verbose).with_writer(|| Log).init();
    }
}

/// Standard error for log lines, which quote users and other machines.
struct Log;

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        tell_as(Stream::Trace, &format!("{}\n", safe_line(String::from_utf8_lossy(bytes).trim_end())));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
