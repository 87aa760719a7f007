//! The master's links to its slaves, and the services that it gives while they work on a request.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use sojourn_model::Diagnostic;
use sojourn_numerics::{Halt, Reduction};
use sojourn_protocol::{
    Checkpoint, Failure, Frame, Link, LinkError, Message, Progress, Reply, Request, Sender, Status, Usage,
};
use tokio::runtime::Handle;
use tokio::task::JoinSet;

use crate::checkpoint::{self, Shelf, Visit};
use crate::relay::{self, Arrival};
use crate::roster::{Engaged, Loss};
use crate::termination::Termination;
use crate::{Error, Event, Roster, error, vectors};

/// How often a waiting master looks whether its job is still wanted.
const CANCEL_POLL: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub enum Hosts {
    /// Starts a slave in this process.
    Local(Arc<dyn Fn() -> Link + Send + Sync>),
    Daemons(Roster),
}

/// Who follows a job.
#[derive(Clone, Copy)]
pub struct Watch<'a> {
    pub notify: &'a dyn Fn(Event),
    pub cancelled: Option<&'a AtomicBool>,
}

impl Watch<'_> {
    pub fn check_wanted(&self) -> Result<(), Error> {
        match self.cancelled.is_some_and(|cancelled| cancelled.load(Ordering::Relaxed)) {
            true => Err(Error::no_answer(Halt::Cancelled.to_string(), "run it again")),
            false => Ok(()),
        }
    }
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
    pub checkpoints: Option<Visit>,
    /// Just these slaves, if they are daemons.
    pub roster: Option<Roster>,
    /// What ended the job, if other slaves or other links could do better.
    loss: Option<Loss>,
    senders: Vec<Sender>,
    arrivals: mpsc::Receiver<Arrival>,
    _readers: JoinSet<()>,
    usage: Vec<Usage>,
    found: Vec<u64>,
}

impl<'a> Cluster<'a> {
    pub fn connect(runtime: &Handle, hosts: &Hosts, memory: u64, watch: Watch<'a>) -> Result<Self, Error> {
        let (roster, links, statuses) = match hosts {
            Hosts::Local(start) => (None, vec![start()], Vec::new()),
            Hosts::Daemons(roster) => {
                let Engaged { roster, links, statuses } = roster.engage(runtime, watch)?;
                (Some(roster), links, statuses)
            }
        };
        let senders: Vec<_> = links.iter().map(|link| link.sender.clone()).collect();
        let (readers, arrivals) = relay::start(runtime, links);
        let (usage, found) = (vec![Usage::default(); senders.len()], vec![0; senders.len()]);
        Ok(Cluster {
            hosts: roster.iter().flat_map(Roster::addresses).collect(),
            statuses,
            watch,
            max_states: None,
            growing: None,
            memory,
            checkpoints: None,
            roster,
            loss: None,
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

    /// For each slave, whether an earlier loss speaks against links to its peers.
    pub fn isolated(&self) -> Vec<bool> {
        self.roster.as_ref().map_or(vec![false], Roster::isolated)
    }

    /// Ends the job after `error`. If that was a lost link, it warns and succeeds: the job may start again.
    pub fn recover(self, error: Error) -> Result<(), Error> {
        match (error, self.roster.as_ref().zip(self.loss)) {
            (Error::NoAnswer { message, .. }, Some((roster, loss))) => {
                self.notify(Event::Warning(format!("{message}; {}", roster.record(loss))));
                Ok(())
            }
            (error, _) => Err(error),
        }
    }

    /// Tells slaves that have just built a chain of so many states whether to keep checkpoints.
    pub fn offer_checkpoints(&mut self, shelf: Option<&Arc<Shelf>>, states: u64) {
        let (visit, terms) = shelf.map(|shelf| shelf.open(states)).unzip();
        self.checkpoints = visit;
        self.send_all(Message::Checkpoint(terms.unwrap_or(Checkpoint::End)));
    }

    /// All that the master and the slaves had sent by their latest replies.
    pub fn bytes_sent(&self) -> u64 {
        self.senders.iter().map(Sender::bytes).chain(self.usage.iter().map(|usage| usage.bytes_sent)).sum()
    }

    /// Why a link has failed shows when it is read.
    pub fn send(&self, rank: usize, frame: impl Into<Frame>) {
        let _ = self.senders[rank].send(frame);
    }

    pub fn send_all(&self, frame: impl Into<Frame>) {
        let frame = frame.into();
        (0..self.size()).for_each(|rank| self.send(rank, frame.clone()));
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
                        self.send_all(Message::Explored);
                    }
                }
                Message::Krylov { round, rows } => vectors::serve(self, rank, &round, rows)?,
                Message::Checkpoint(wish) => checkpoint::serve(self, rank, wish)?,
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
        self.send_all(Frame::new(Message::Reduced, bytemuck::cast_slice(&totals).to_vec()));
        Ok(())
    }

    /// The next frame that is neither progress nor a failure.
    pub fn next(&mut self) -> Result<(usize, Frame), Error> {
        loop {
            self.watch.check_wanted()?;
            let (rank, frame) = match self.arrivals.recv_timeout(CANCEL_POLL) {
                Err(RecvTimeoutError::Timeout) => continue,
                arrival => arrival.unwrap_or((0, Err(LinkError::Closed))),
            };
            let frame = frame.map_err(|cause| {
                self.loss = Some(Loss::Slave(rank));
                error::lost(&self.name(rank), &cause)
            })?;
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
                Message::Failed(failure) => {
                    if let Failure::Halted(Halt::Lost(peer)) = failure {
                        self.loss = (peer < self.size()).then_some(Loss::Between(rank, peer));
                    }
                    return Err(error::of_slave(self, rank, failure));
                }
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
