//! Follows a job to its end, through lost connections and restarts of the daemon, and collects its files.

use std::io;
use std::thread;
use std::time::{Duration, Instant};

use sojourn_master::daemon::{Client, ClientError, Said, State, Stream, Summary, Update};

use super::{cancelled, failure};
use crate::failure::Failure;
use crate::files::Destination;
use crate::progress::Progress;
use crate::terminal;

/// Enough for the master's machine to boot.
const REUNION: Duration = Duration::from_secs(10 * 60);
const REDIAL_PERIOD: Duration = Duration::from_millis(500);

/// Shows only the job's progress.
pub fn silently(client: &Client, job: &Summary, progress: &Progress) -> Result<Summary, Failure> {
    until_ended(client, job, false, progress, drop)
}

/// Shows what a local run would. `meanwhile` is called every so often. Also returns whether the results were printed.
pub fn aloud(
    client: &Client,
    job: &Summary,
    progress: &Progress,
    mut meanwhile: impl FnMut(),
) -> Result<(Summary, Result<(), Failure>), Failure> {
    let (mut echo, mut printed) = (Echo::default(), Ok(()));
    let ended = until_ended(client, job, true, progress, |update| match update {
        Update::Job(_) => meanwhile(),
        Update::Run(run) => echo.rewind(run),
        Update::Said(said) if echo.is_new(&said) => progress.aside(|| {
            let text = terminal::safe_lines(&said.text);
            match said.stream {
                Stream::Output if printed.is_ok() => printed = terminal::print(&text),
                Stream::Output => {}
                Stream::Error | Stream::Trace => terminal::tell(&text),
            }
        }),
        Update::Said(_) => {}
    })?;
    Ok((ended, printed))
}

fn until_ended(
    client: &Client,
    job: &Summary,
    output: bool,
    progress: &Progress,
    mut observe: impl FnMut(Update),
) -> Result<Summary, Failure> {
    let (id, master) = (job.id, &client.address);
    let mut lost_since = None;
    loop {
        // A daemon that came back with another state folder may have given the id to another job.
        let known = client.list(&[id]).and_then(|found| match &found[..] {
            [same] if (same.submitted, &same.command) == (job.submitted, &job.command) => Ok(()),
            _ => Err(ClientError::NoSuchJob(id)),
        });
        let followed = known.and_then(|()| {
            client.follow(id, output, |update| {
                lost_since = None;
                if let Update::Job(Summary { activity: Some(activity), .. }) = &update {
                    progress.set_activity(format!("job {id}, {activity}"));
                }
                observe(update);
            })
        });
        let error = match followed {
            Ok(ended) => return Ok(ended),
            Err(error) if may_pass(&error) => failure(client, error),
            Err(error) => return Err(failure(client, error)),
        };
        let since = lost_since.get_or_insert_with(|| {
            let (cause, minutes) = (error.message().lines().next().unwrap_or_default(), REUNION.as_secs() / 60);
            let warning = format!("{cause}; it keeps job {id}, so trying again for {minutes} minutes");
            progress.aside(|| terminal::tell(&terminal::labelled("warning", warning)));
            Instant::now()
        });
        if since.elapsed() > REUNION {
            return Err(error.help(format!("once it is back, run `sojourn fetch {id} --wait --master {master}`")));
        }
        progress.set_activity(format!("job {id}, waiting for the master"));
        thread::sleep(REDIAL_PERIOD);
    }
}

fn may_pass(error: &ClientError) -> bool {
    match error {
        ClientError::Unreachable(cause) => cause.advice().is_none(),
        ClientError::Lost(_) | ClientError::NotNow(_) => true,
        _ => false,
    }
}

/// Writes the job's files, each given by its index, so that all of them appear or none.
pub fn download(client: &Client, job: &Summary, files: &[&Destination], progress: &Progress) -> Result<(), Failure> {
    let mut staged = Vec::new();
    for (index, destination) in files.iter().enumerate() {
        progress.set_activity(format!("job {}, fetching {}", job.id, destination.path().display()));
        let written = destination.stage(|out| match client.download(job, index, out) {
            Ok(()) => Ok(()),
            Err(ClientError::File(error)) => Err(error),
            Err(error) => Err(io::Error::other(failure(client, error).message())),
        });
        staged.push(written.map_err(|failure| failure.help(format!("`sojourn fetch {}` tries again", job.id)))?);
    }
    staged.into_iter().try_for_each(|file| file.publish())
}

/// The job's own ending, whose message has been shown, or else a failure to deliver its results.
pub fn verdict(job: &Summary, delivered: Result<(), Failure>) -> Result<(), Failure> {
    let own = match job.state {
        State::Cancelled => Some(cancelled(job)),
        _ => job.status.filter(|&status| status != 0).map(Failure::already_told),
    };
    own.into_iter().chain(delivered.err()).reduce(Failure::and).map_or(Ok(()), Err)
}

/// Tells what is new from what the daemon repeats, as it does on each connection and in each run of a job.
#[derive(Default)]
struct Echo {
    run: Option<u64>,
    results: Tally,
    messages: Tally,
}

#[derive(Default)]
struct Tally {
    heard: usize,
    shown: usize,
}

impl Echo {
    /// Every run prints the same pieces of results in the same order, such as a sweep's lines. Its messages are its own.
    fn rewind(&mut self, run: u64) {
        (self.results.heard, self.messages.heard) = (0, 0);
        if self.run.replace(run) != Some(run) {
            self.messages.shown = 0;
        }
    }

    fn is_new(&mut self, said: &Said) -> bool {
        let tally = if said.stream == Stream::Output { &mut self.results } else { &mut self.messages };
        tally.heard += 1;
        let is_new = tally.heard > tally.shown;
        tally.shown += usize::from(is_new);
        is_new
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A digit starts a run. Capitals are results, and small letters are messages.
    fn shown(heard: &str) -> String {
        let mut echo = Echo::default();
        let mut hear = |piece: &char| match piece.to_digit(10) {
            Some(run) => {
                echo.rewind(run.into());
                false
            }
            None => {
                let stream = if piece.is_uppercase() { Stream::Output } else { Stream::Error };
                echo.is_new(&Said { stream, text: piece.to_string() })
            }
        };
        heard.chars().filter(&mut hear).collect()
    }

    #[test]
    fn nothing_is_shown_twice_after_a_lost_connection() {
        assert_eq!(shown("1AaB1A1AaBbC"), "AaBbC");
    }

    #[test]
    fn a_second_run_adds_its_messages_and_only_the_results_that_were_missing() {
        assert_eq!(shown("1AaB2xAyBC2xAyBCD"), "AaBxyCD");
    }
}
