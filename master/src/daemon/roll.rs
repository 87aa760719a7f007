//! Which of the daemon's slaves a job can have.

use std::collections::HashSet;
use std::thread;
use std::time::{Duration, Instant};

use sojourn_protocol::{LinkError, Purpose, Status};

use super::Daemon;
use super::conversation::within;

/// For a slave that did not answer last time, so that a machine that is switched off does not delay each job for long.
const SHORT_PATIENCE: Duration = Duration::from_secs(2);

/// How long a busy slave is given to wind down the job before.
const HANDOVER: Duration = Duration::from_secs(5);
const HANDOVER_POLL: Duration = Duration::from_millis(20);

const NAMED_ABSENTEES: usize = 5;

#[derive(Default)]
pub struct Roll {
    /// The address and the instance of each slave that is up and idle.
    present: Vec<(String, u64)>,
    /// The address of each other, and why.
    absent: Vec<(String, String)>,
}

impl Roll {
    pub fn take(daemon: &Daemon, last: &Roll) -> Roll {
        let hosts = &daemon.settings.hosts;
        // With nobody else to work with, there is no hurry.
        let was_absent = |host: &str| !last.is_empty() && last.absent.iter().any(|(absent, _)| absent == host);
        let mut answers = ask(daemon, hosts, |host| was_absent(host).then_some(SHORT_PATIENCE));
        let started = Instant::now();
        for (host, answer) in hosts.iter().zip(&mut answers).filter(|(host, _)| !was_absent(host)) {
            while answer.as_ref().is_ok_and(|status| status.job.is_some()) && started.elapsed() < HANDOVER {
                thread::sleep(HANDOVER_POLL);
                *answer = daemon.runtime.block_on(status_of(daemon, host, None));
            }
        }

        let (mut roll, mut instances) = (Roll::default(), HashSet::new());
        for (host, answer) in hosts.iter().cloned().zip(answers) {
            match answer {
                Ok(Status { job: Some(job), .. }) => roll.absent.push((host, format!("busy with {job}"))),
                Ok(Status { instance, .. }) if instances.insert(instance) => roll.present.push((host, instance)),
                Ok(_) => roll.absent.push((host, "listed before under another name".into())),
                Err(error) => roll.absent.push((host, error.to_string())),
            }
        }
        roll
    }

    pub fn is_empty(&self) -> bool {
        self.present.is_empty()
    }

    pub fn hosts(&self) -> Vec<String> {
        self.present.iter().map(|(host, _)| host.clone()).collect()
    }

    /// As in `lab03:7700 (no answer for 10 seconds), lab07:7700 (…)`, if there are any.
    pub fn absentees(&self) -> Option<String> {
        let named = self.absent.iter().take(NAMED_ABSENTEES).map(|(host, cause)| format!("{host} ({cause})"));
        let others = self.absent.len().checked_sub(NAMED_ABSENTEES).filter(|&others| others > 0);
        let list: Vec<_> = named.chain(others.map(|others| format!("and {others} more"))).collect();
        (!list.is_empty()).then(|| list.join(", "))
    }

    /// A slave that was present, and has since gone or been restarted.
    pub fn deserter(&self, daemon: &Daemon) -> Option<&str> {
        let answers = ask(daemon, &self.hosts(), |_| None);
        let has_gone = |answer: &Result<Status, _>, was| !answer.as_ref().is_ok_and(|status| status.instance == was);
        let gone = self.present.iter().zip(answers).find(|((_, instance), answer)| has_gone(answer, *instance));
        gone.map(|((host, _), _)| host.as_str())
    }
}

/// Calls all at once. `patience` may shorten the handshake's own.
pub fn ask(
    daemon: &Daemon,
    hosts: &[String],
    patience: impl Fn(&str) -> Option<Duration>,
) -> Vec<Result<Status, LinkError>> {
    let calls: Vec<_> =
        hosts.iter().map(|host| daemon.runtime.spawn(status_of(daemon, host, patience(host)))).collect();
    calls.into_iter().map(|call| daemon.runtime.block_on(call).unwrap_or(Err(LinkError::Closed))).collect()
}

fn status_of(
    daemon: &Daemon,
    host: &str,
    patience: Option<Duration>,
) -> impl Future<Output = Result<Status, LinkError>> + use<> {
    let (host, key) = (host.to_owned(), daemon.settings.key.clone());
    within(patience, async move { Ok(sojourn_protocol::call(host, Purpose::Status, key.as_ref()).await?.1) })
}
