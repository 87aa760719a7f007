//! Carries what arrives on a job's links, on the runtime, to the job's thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use sojourn_protocol::{Dialer, Frame, Job, Link, Purpose, Sender};
use tokio::runtime::Handle;
use tokio::task::JoinSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Party {
    Master,
    Peer(usize),
}

#[expect(clippy::large_enum_variant, reason = "nearly every arrival is a frame")]
pub enum Arrival {
    Frame(Party, Frame),
    Linked(usize, Sender),
    Closed(Party),
}

/// The links are always read, so that no two slaves can wait on each other's sockets. What waits here is bounded by
/// the protocol: batches of states by credits, and vectors by the lockstep of the solvers.
pub struct Mailbox {
    arrivals: mpsc::Sender<Arrival>,
    /// Those that dial peers and read from them. `None` once the job is over.
    tasks: Mutex<Option<JoinSet<()>>>,
    over: AtomicBool,
    dialer: Dialer,
    runtime: Handle,
}

impl Mailbox {
    pub fn new(dialer: Dialer) -> (Self, mpsc::Receiver<Arrival>) {
        let (arrivals, receiver) = mpsc::channel();
        let tasks = Mutex::new(Some(JoinSet::new()));
        (Mailbox { arrivals, tasks, over: AtomicBool::new(false), dialer, runtime: Handle::current() }, receiver)
    }

    pub fn deliver_from_master(&self, frame: Frame) {
        // After a failure the job's thread is gone, and what still comes is of no use.
        let _ = self.arrivals.send(Arrival::Frame(frame.relay.map_or(Party::Master, Party::Peer), frame));
    }

    /// Dials the slaves of lower rank, all at once. Returns those that cannot be reached, with the reasons. A slave
    /// with no address talks through the master only.
    pub fn dial_peers(self: &Arc<Self>, job: &Job) -> Vec<(usize, String)> {
        let purpose = Purpose::Peer { job: job.id, rank: job.rank };
        let (report, failures) = mpsc::channel();
        let is_direct = |rank: usize| !job.slaves[rank].is_empty();
        for rank in (0..job.rank).filter(|&rank| is_direct(rank) && is_direct(job.rank)) {
            let answer = self.dialer.dial(&job.slaves[rank], purpose);
            let (mailbox, report) = (self.clone(), report.clone());
            self.spawn(async move {
                match answer.await {
                    Ok((link, _)) => mailbox.add_peer(rank, link),
                    Err(error) => drop(report.send((rank, error.to_string()))),
                }
            });
        }
        drop(report);
        let mut failures: Vec<_> = failures.into_iter().collect();
        failures.sort();
        failures
    }

    /// The task ends with the job, at the latest.
    fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        if let Some(tasks) = self.tasks.lock().unwrap_or_else(PoisonError::into_inner).as_mut() {
            tasks.spawn_on(task, &self.runtime);
        }
    }

    pub fn add_peer(&self, rank: usize, Link { sender, mut receiver }: Link) {
        let arrivals = self.arrivals.clone();
        self.spawn(async move {
            // The link stays open after a failure here, so that the peer does not report a loss ahead of the cause.
            let _ = arrivals.send(Arrival::Linked(rank, sender.clone()));
            while let Ok(frame) = receiver.next().await {
                let _ = arrivals.send(Arrival::Frame(Party::Peer(rank), frame));
            }
            let _ = arrivals.send(Arrival::Closed(Party::Peer(rank)));
            drop(sender);
        });
    }

    /// Closes the peers' links and makes the job's threads give up.
    pub fn close(&self) {
        self.over.store(true, Ordering::Relaxed);
        let _ = self.arrivals.send(Arrival::Closed(Party::Master));
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    pub fn is_closed(&self) -> bool {
        self.over.load(Ordering::Relaxed)
    }
}
