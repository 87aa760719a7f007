//! The master's links to its slaves, and the services that it gives while they work on a request.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use sojourn_model::Diagnostic;
use sojourn_numerics::{Halt, Reduction};
use sojourn_protocol::{
    Failure, Frame, Link, LinkError, Message, Progress, Purpose, Receiver, Reply, Request, Sender, Status, Usage,
};
use tokio::runtime::Handle;
use tokio::task::JoinSet;

use crate::termination::Termination;
use crate::{Error, Event, error, vectors};

/// How often a waiting master looks whether its job is still wanted.
const CANCEL_POLL: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub enum Hosts {
    /// Starts a slave in this process.
    Local(Arc<dyn Fn() -> Link + Send + Sync>),
    /// Addresses of slave daemons, with their ports.
    Remote(Vec<String>),
}

/// Asks each daemon how it is doing.
pub fn status(runtime: &Handle, hosts: &[String]) -> Vec<Result<Status, LinkError>> {
    dial_all(runtime, hosts, Purpose::Status).into_iter().map(|answer| answer.map(|(_, status)| status)).collect()
}

fn dial_all(runtime: &Handle, hosts: &[String], purpose: Purpose) -> Vec<Result<(Link, Status), LinkError>> {
    let calls: Vec<_> = hosts.iter().map(|host| runtime.spawn(sojourn_protocol::dial(host.clone(), purpose))).collect();
    calls.into_iter().map(|call| runtime.block_on(call).unwrap_or(Err(LinkError::Closed))).collect()
}

type Arrival = (usize, Result<Frame, LinkError>);

/// Who follows a job.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    pub notify: &'a dyn Fn(Event),
    pub cancelled: Option<&'a AtomicBool>,
}

/// Dropping it closes the links, which ends the job on every slave.
pub struct Cluster<'a> {
    /// The slaves' addresses, and what they said of themselves. Both are empty for a slave in this process.
    pub hosts: Vec<String>,
    pub statuses: Vec<Status>,
    pub watch: Watch<'a>,
    /// The model's own limit.
    pub max_states: Option<u64>,
    /// The variable that last outgrew its range.
    pub growing: Option<String>,
    /// The bytes that the master may use.
    pub memory: u64,
    senders: Vec<Sender>,
    arrivals: mpsc::Receiver<Arrival>,
    _readers: JoinSet<()>,
    usage: Vec<Usage>,
    found: Vec<u64>,
}

impl<'a> Cluster<'a> {
    pub fn connect(runtime: &Handle, hosts: &Hosts, memory: u64, watch: Watch<'a>) -> Result<Self, Error> {
        let (hosts, links, statuses) = match hosts {
            Hosts::Local(start) => (Vec::new(), vec![start()], Vec::new()),
            Hosts::Remote(hosts) => {
                let (links, statuses) = engage(runtime, hosts)?;
                (hosts.clone(), links, statuses)
            }
        };
        let senders: Vec<_> = links.iter().map(|link| link.sender.clone()).collect();
        let (deliver, arrivals) = mpsc::channel();
        let mut readers = JoinSet::new();
        for (rank, link) in links.into_iter().enumerate() {
            readers.spawn_on(read(rank, link.receiver, senders.clone(), deliver.clone()), runtime);
        }
        let (usage, found) = (vec![Usage::default(); senders.len()], vec![0; senders.len()]);
        Ok(Cluster {
            hosts,
            statuses,
            watch,
            max_states: None,
            growing: None,
            memory,
            senders,
            arrivals,
            _readers: readers,
            usage,
            found,
        })
    }

    pub fn size(&self) -> usize {
        self.senders.len()
    }

    pub fn is_local(&self) -> bool {
        self.hosts.is_empty()
    }

    /// All that the master and the slaves had sent by their latest replies.
    pub fn bytes_sent(&self) -> u64 {
        self.senders.iter().map(Sender::bytes).chain(self.usage.iter().map(|usage| usage.bytes_sent)).sum()
    }

    /// Why a link has failed shows when it is read.
    pub fn send(&self, rank: usize, frame: impl Into<Frame>) {
        let _ = self.senders[rank].send(frame);
    }

    pub fn ask<T>(&mut self, request: &Request, expect: impl Fn(Reply) -> Option<T>) -> Result<Vec<T>, Error> {
        self.ask_each(|_| request.clone(), expect)
    }

    pub fn order(&mut self, request: &Request) -> Result<(), Error> {
        self.ask(request, |reply| (reply == Reply::Done).then_some(())).map(drop)
    }

    /// Sends each slave its request, serves them until all have replied, and returns what `expect` makes of each reply.
    pub fn ask_each<T>(
        &mut self,
        request: impl Fn(usize) -> Request,
        expect: impl Fn(Reply) -> Option<T>,
    ) -> Result<Vec<T>, Error> {
        let size = self.size();
        (0..size).for_each(|rank| self.send(rank, Message::Request(request(rank))));
        let mut replies: Vec<Option<T>> = (0..size).map(|_| None).collect();
        let mut terms: Vec<Option<Vec<u8>>> = vec![None; size];
        let mut termination = Termination::new(size);
        while replies.iter().any(Option::is_none) {
            let (rank, Frame { message, payload, .. }) = self.next()?;
            match message {
                Message::Reply(reply, usage) => {
                    self.usage[rank] = usage;
                    replies[rank] = Some(expect(reply).ok_or_else(|| self.out_of_turn(rank))?);
                }
                Message::Reduce(reduction) => {
                    terms[rank] = Some(payload);
                    if terms.iter().all(Option::is_some) {
                        self.reduce(reduction, terms.iter_mut().filter_map(Option::take).collect())?;
                    }
                }
                Message::Idle { sent, received } if sent.len() == size && received.len() == size => {
                    if termination.is_over_after(rank, sent, received) {
                        (0..size).for_each(|rank| self.send(rank, Message::Explored));
                    }
                }
                Message::Krylov { round, rows } => vectors::serve(self, rank, &round, rows)?,
                _ => return Err(self.out_of_turn(rank)),
            }
        }
        Ok(replies.into_iter().flatten().collect())
    }

    /// Combines in the order of the ranks, so that a run repeats whatever the timing.
    fn reduce(&self, reduction: Reduction, terms: Vec<Vec<u8>>) -> Result<(), Error> {
        let mut totals = vec![reduction.identity(); terms[0].len() / size_of::<f64>()];
        for (rank, bytes) in terms.iter().enumerate() {
            if bytes.len() != size_of_val(&totals[..]) {
                return Err(self.out_of_turn(rank));
            }
            let values = bytes.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes));
            totals.iter_mut().zip(values).for_each(|(total, value)| *total = reduction.apply(*total, value));
        }
        (0..self.size())
            .for_each(|rank| self.send(rank, Frame::new(Message::Reduced, bytemuck::cast_slice(&totals).to_vec())));
        Ok(())
    }

    /// The next frame that is neither progress nor a failure.
    pub fn next(&mut self) -> Result<(usize, Frame), Error> {
        loop {
            if self.watch.cancelled.is_some_and(|cancelled| cancelled.load(Ordering::Relaxed)) {
                return Err(error::of_slave(self, 0, Halt::Cancelled.into()));
            }
            let (rank, frame) = match self.arrivals.recv_timeout(CANCEL_POLL) {
                Err(RecvTimeoutError::Timeout) => continue,
                arrival => arrival.unwrap_or((0, Err(LinkError::Closed))),
            };
            let frame = frame.map_err(|cause| error::lost(&self.name(rank), &cause))?;
            match frame.message {
                Message::Progress(Progress::States(found)) => {
                    self.found[rank] = found;
                    self.notify(Event::Exploring(self.states_found()));
                    if let Some(limit) = self.max_states.filter(|&limit| self.states_found() > limit) {
                        return Err(Diagnostic::new(format!(
                            "the chain has more states than the model's own limit of {limit}"
                        ))
                        .into());
                    }
                }
                Message::Progress(Progress::Iteration { products, residual }) => {
                    self.notify(Event::Iteration { products, residual })
                }
                Message::Progress(Progress::Steps(steps)) => self.notify(Event::Stepping(steps)),
                Message::Failed(failure) => return Err(error::of_slave(self, rank, failure)),
                _ => return Ok((rank, frame)),
            }
        }
    }

    pub fn notify(&self, event: Event) {
        (self.watch.notify)(event);
    }

    pub fn states_found(&self) -> u64 {
        self.found.iter().fold(0, |sum, &found| sum.saturating_add(found))
    }

    pub fn name(&self, rank: usize) -> String {
        self.hosts.get(rank).map_or("this process".into(), |host| format!("the slave {host}"))
    }

    pub fn out_of_turn(&self, rank: usize) -> Error {
        error::of_slave(self, rank, Failure::Halted(Halt::Garbled("it came out of turn".into())))
    }
}

/// Takes every daemon for this job, or none.
fn engage(runtime: &Handle, hosts: &[String]) -> Result<(Vec<Link>, Vec<Status>), Error> {
    let (mut links, mut statuses, mut unreachable) = (Vec::new(), Vec::<Status>::new(), Vec::new());
    for (host, answer) in hosts.iter().zip(dial_all(runtime, hosts, Purpose::Job)) {
        match answer {
            Ok((link, status)) => {
                links.push(link);
                statuses.push(status);
            }
            Err(cause) => unreachable.push(format!("cannot reach the slave {host}: {cause}")),
        }
    }
    if !unreachable.is_empty() {
        let advice = "start `sojourn slave` there, in the same version, or leave it out of the hosts";
        return Err(Error::no_answer(unreachable.join("; "), advice));
    }
    for (rank, status) in statuses.iter().enumerate() {
        if let Some(twin) = statuses[..rank].iter().position(|other| other.instance == status.instance) {
            return Err(Error::Usage(format!("{} and {} are the same slave; list it once", hosts[twin], hosts[rank])));
        }
    }
    match hosts.iter().zip(&statuses).find_map(|(host, status)| Some((host, status.job.as_ref()?))) {
        Some((host, job)) => Err(Error::no_answer(
            format!("the slave {host} is busy with {job}"),
            "wait for that job, or leave the slave out of the hosts",
        )),
        None => Ok((links, statuses)),
    }
}

/// Relays what is for another slave, without waking the job's thread. While the receiver's queue is full this link
/// is not read, which slows the sender.
async fn read(rank: usize, mut receiver: Receiver, senders: Vec<Sender>, deliver: mpsc::Sender<Arrival>) {
    let cause = loop {
        match receiver.next().await {
            Ok(frame @ Frame { relay: None, .. }) => drop(deliver.send((rank, Ok(frame)))),
            Ok(frame @ Frame { relay: Some(to), .. }) => match senders.get(to) {
                Some(sender) => drop(sender.send_async(Frame { relay: Some(rank), ..frame }).await),
                None => break LinkError::Garbled("a frame for a slave that the job does not have".into()),
            },
            Err(cause) => break cause,
        }
    };
    let _ = deliver.send((rank, Err(cause)));
}
