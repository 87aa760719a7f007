//! The slave daemons of a command, and how each has fared. All of the command's jobs share one, so a sweep does not
//! wait for the same dead machine at every point.

use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use sojourn_protocol::{Dialer, Link, LinkError, Purpose, Status};
use tokio::runtime::Handle;
use tokio::time::timeout;

use crate::cluster::Watch;
use crate::{Error, Event};

/// A slave that has been lost this often is not called again. That bounds how often a job starts again.
const MAX_LOSSES: u32 = 3;

/// How long a slave that was lost has to answer: a little over what it takes to say that it is busy.
const SUSPECT_PATIENCE: Duration = Duration::from_secs(5);

/// How long a slave may stay busy with the job that we ended. It may first have to notice that the link is dead.
const WINDING_DOWN: Duration = Duration::from_secs(30);
const BUSY_POLL: Duration = Duration::from_millis(100);

/// A slave that was left out is called again by the first job that starts this much later.
const ABSENCE: Duration = Duration::from_secs(60);

/// Why a job cannot go on as it is, by the slaves' ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Loss {
    /// The master's link to this slave.
    Slave(usize),
    /// The link between two slaves.
    Between(usize, usize),
}

#[derive(Clone)]
pub struct Roster {
    dialer: Dialer,
    /// Indices into the ledger's members.
    members: Vec<usize>,
    ledger: Arc<Mutex<Ledger>>,
}

#[derive(Default)]
struct Ledger {
    members: Vec<Member>,
    /// Until work has begun, a slave that does not answer is more likely a mistake than a fault, and is an error.
    begun: bool,
    broken_links: Vec<[usize; 2]>,
}

#[derive(Default)]
struct Member {
    address: String,
    /// Whether its last answer was to take our job.
    served: bool,
    /// Whether it has had a part in a loss since then.
    suspect: bool,
    losses: u32,
    absent_since: Option<Instant>,
}

impl Member {
    fn is_worth_calling(&self) -> bool {
        self.losses < MAX_LOSSES && self.absent_since.is_none_or(|since| since.elapsed() >= ABSENCE)
    }
}

type Answer = Result<(Link, Status), LinkError>;

/// Slaves that have taken a job, in the order of their ranks.
pub(crate) struct Engaged {
    pub roster: Roster,
    pub links: Vec<Link>,
    pub statuses: Vec<Status>,
}

impl Roster {
    /// The addresses have ports.
    pub fn new(addresses: Vec<String>, dialer: Dialer) -> Self {
        let members: Vec<_> = addresses.into_iter().map(|address| Member { address, ..Member::default() }).collect();
        let all = (0..members.len()).collect();
        Roster { dialer, members: all, ledger: Arc::new(Mutex::new(Ledger { members, ..Ledger::default() })) }
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn with(&self, members: Vec<usize>) -> Roster {
        Roster { members, ..self.clone() }
    }

    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn addresses(&self) -> Vec<String> {
        let ledger = self.ledger();
        self.members.iter().map(|&member| ledger.members[member].address.clone()).collect()
    }

    /// Without those that have been left out.
    pub(crate) fn remaining(&self) -> Roster {
        let ledger = self.ledger();
        self.with(self.members.iter().copied().filter(|&member| ledger.members[member].is_worth_calling()).collect())
    }

    /// Some of the slaves, for a share of work that has begun.
    pub(crate) fn part(&self, ranks: Range<usize>) -> Roster {
        self.ledger().begun = true;
        self.with(self.members[ranks].to_vec())
    }

    /// Asks each daemon how it is doing.
    pub fn statuses(&self, runtime: &Handle) -> Vec<Result<Status, LinkError>> {
        let answers = self.call(runtime, &self.members, Purpose::Status);
        answers.into_iter().map(|answer| answer.map(|(_, status)| status)).collect()
    }

    fn call(&self, runtime: &Handle, members: &[usize], purpose: Purpose) -> Vec<Answer> {
        let start = |&member: &usize| {
            let member = &self.ledger().members[member];
            let (call, suspect) = (self.dialer.dial(&member.address, purpose), member.suspect);
            let silent = Err(LinkError::Silent(SUSPECT_PATIENCE.as_secs()));
            runtime.spawn(async move {
                if suspect { timeout(SUSPECT_PATIENCE, call).await.unwrap_or(silent) } else { call.await }
            })
        };
        let calls: Vec<_> = members.iter().map(start).collect();
        calls.into_iter().map(|call| runtime.block_on(call).unwrap_or(Err(LinkError::Closed))).collect()
    }

    /// Takes the daemons for a job: at first all or none, and once work has begun, those that are to be had.
    pub(crate) fn engage(&self, runtime: &Handle, watch: Watch) -> Result<Engaged, Error> {
        let called = self.remaining();
        let mut answers = self.call(runtime, &called.members, Purpose::Job);
        if !self.ledger().begun {
            require_all(&called.addresses(), &answers)?;
        }
        called.await_winding_down(runtime, &mut answers, watch)?;

        let mut engaged = Engaged { roster: self.with(Vec::new()), links: Vec::new(), statuses: Vec::new() };
        let (mut ledger, mut excuses) = (self.ledger(), Vec::new());
        ledger.begun = true;
        for (&index, answer) in called.members.iter().zip(answers) {
            let member = &mut ledger.members[index];
            let excuse = excuse(&member.address, &answer);
            let was_absent = std::mem::replace(&mut member.absent_since, excuse.is_some().then(Instant::now)).is_some();
            member.served = excuse.is_none();
            member.suspect &= excuse.is_some();
            excuses.extend(excuse.filter(|_| !was_absent));
            if let (true, Ok((link, status))) = (member.served, answer) {
                engaged.roster.members.push(index);
                engaged.links.push(link);
                engaged.statuses.push(status);
            }
        }
        drop(ledger);
        if engaged.links.is_empty() {
            return Err(none_left(&excuses));
        }
        for excuse in excuses {
            (watch.notify)(Event::Warning(format!("{excuse}; going on without it")));
        }
        Ok(engaged)
    }

    /// Calls again those that are most likely busy with our own last job, until they are free.
    fn await_winding_down(&self, runtime: &Handle, answers: &mut [Answer], watch: Watch) -> Result<(), Error> {
        let started = Instant::now();
        while started.elapsed() < WINDING_DOWN {
            let is_busy = |rank: usize| answers[rank].as_ref().is_ok_and(|(_, status)| status.job.is_some());
            let waited_for = |&rank: &usize| is_busy(rank) && self.ledger().members[self.members[rank]].served;
            let ranks: Vec<_> = (0..answers.len()).filter(waited_for).collect();
            if ranks.is_empty() {
                break;
            }
            watch.check_wanted()?;
            thread::sleep(BUSY_POLL);
            let members: Vec<_> = ranks.iter().map(|&rank| self.members[rank]).collect();
            for (rank, answer) in ranks.into_iter().zip(self.call(runtime, &members, Purpose::Job)) {
                answers[rank] = answer;
            }
        }
        Ok(())
    }

    /// Notes a loss among these slaves, and says what follows from it.
    pub(crate) fn record(&self, loss: Loss) -> String {
        let mut ledger = self.ledger();
        let rank = match loss {
            Loss::Slave(rank) => rank,
            Loss::Between(rank, peer) => {
                let ends = [rank, peer].map(|rank| self.members[rank]);
                ends.iter().for_each(|&end| ledger.members[end].suspect = true);
                if !ledger.broken_links.contains(&ends) {
                    ledger.broken_links.push(ends);
                    return "starting again on the slaves that answer".into();
                }
                // That link was not in use, so the fault is with the slave that says so.
                rank
            }
        };
        let member = &mut ledger.members[self.members[rank]];
        (member.suspect, member.losses) = (true, member.losses + 1);
        match member.losses {
            MAX_LOSSES => format!("that makes {MAX_LOSSES} times, so starting again without it"),
            _ => "starting again on the slaves that answer".into(),
        }
    }

    /// For each slave, whether it should talk to its peers through the master: a link broke between it and another that
    /// still answers, and nothing tells which of the two was cut off.
    pub(crate) fn isolated(&self) -> Vec<bool> {
        let ledger = self.ledger();
        let open: Vec<_> =
            ledger.broken_links.iter().filter(|ends| ends.iter().all(|end| self.members.contains(end))).collect();
        self.members.iter().map(|member| open.iter().any(|ends| ends.contains(member))).collect()
    }
}

/// Why a slave does not take the job, if it does not.
fn excuse(address: &str, answer: &Answer) -> Option<String> {
    match answer {
        Ok((_, status)) => status.job.as_ref().map(|job| format!("the slave {address} is busy with {job}")),
        Err(cause) => Some(format!("cannot reach the slave {address}: {cause}")),
    }
}

fn require_all(addresses: &[String], answers: &[Answer]) -> Result<(), Error> {
    let all = || addresses.iter().zip(answers);
    let unreachable: Vec<_> =
        all().filter(|(_, answer)| answer.is_err()).filter_map(|(address, answer)| excuse(address, answer)).collect();
    if !unreachable.is_empty() {
        let advice = answers.iter().find_map(|answer| answer.as_ref().err()?.advice());
        let advice = advice.unwrap_or("start `sojourn slave` there, or leave it out of the hosts");
        return Err(Error::no_answer(unreachable.join("; "), advice));
    }
    let instances: Vec<_> = answers.iter().flatten().map(|(_, status)| status.instance).collect();
    for (rank, instance) in instances.iter().enumerate() {
        if let Some(twin) = instances[..rank].iter().position(|other| other == instance) {
            let (first, second) = (&addresses[twin], &addresses[rank]);
            return Err(Error::Usage(format!("{first} and {second} are the same slave; list it once")));
        }
    }
    match all().find_map(|(address, answer)| excuse(address, answer)) {
        Some(busy) => Err(Error::no_answer(busy, "wait for that job, or leave the slave out of the hosts")),
        None => Ok(()),
    }
}

fn none_left(excuses: &[String]) -> Error {
    let why = if excuses.is_empty() { String::new() } else { format!(": {}", excuses.join("; ")) };
    Error::no_answer(format!("no slave is left{why}"), "see why they stopped, and run again on slaves that answer")
}
