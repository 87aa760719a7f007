//! The work that a slave's threads share while they explore, and the accounts that tell the master when it is done.
//!
//! A slave with nothing to do reports how many batches it has sent to and taken in from each peer. When the latest
//! reports agree on every channel, the search is over, however the messages were delayed: the first slave to wake
//! after its report would need a batch that its sender had counted and it had not.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use sojourn_numerics::Halt;
use sojourn_protocol::Message;

use crate::post::out_of_turn;

/// The batches that may be on their way to one peer, or waiting there.
const WINDOW: usize = 16;

pub enum Task {
    /// Go on with the worker's own states, or with sending.
    Proceed,
    /// Take in a peer's batch.
    Absorb(usize, Vec<u8>),
    /// Take over these states from another worker.
    Adopt(Vec<u64>),
    End,
}

/// What keeps a worker from being idle.
pub enum Load<'a> {
    Working,
    /// It has states for these peers, and cannot go on before some are sent.
    Blocked(&'a [usize]),
    Idle,
}

struct Accounts {
    arrived: VecDeque<(usize, Vec<u8>)>,
    spare: Vec<Vec<u64>>,
    credits: Vec<usize>,
    sent: Vec<u64>,
    received: Vec<u64>,
    idle_workers: usize,
    /// Whether the master has not heard these counts yet.
    has_news: bool,
    over: bool,
}

pub struct Frontier {
    accounts: Mutex<Accounts>,
    changed: Condvar,
    workers: usize,
    found: AtomicU64,
}

impl Frontier {
    pub fn new(workers: usize, slaves: usize) -> Self {
        let accounts = Accounts {
            arrived: VecDeque::new(),
            spare: Vec::new(),
            credits: vec![WINDOW; slaves],
            sent: vec![0; slaves],
            received: vec![0; slaves],
            idle_workers: 0,
            has_news: true,
            over: false,
        };
        Frontier { accounts: Mutex::new(accounts), changed: Condvar::new(), workers, found: AtomicU64::new(0) }
    }

    fn accounts(&self) -> MutexGuard<'_, Accounts> {
        self.accounts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn found(&self) -> u64 {
        self.found.load(Ordering::Relaxed)
    }

    pub fn count_found(&self, states: usize) {
        self.found.fetch_add(states as u64, Ordering::Relaxed);
    }

    pub fn deliver(&self, peer: usize, batch: Vec<u8>) -> Result<(), Halt> {
        let mut accounts = self.accounts();
        if peer >= accounts.sent.len() || accounts.arrived.len() >= WINDOW * accounts.sent.len() {
            return Err(out_of_turn());
        }
        accounts.arrived.push_back((peer, batch));
        self.changed.notify_one();
        Ok(())
    }

    pub fn credit(&self, peer: usize) -> Result<(), Halt> {
        let mut accounts = self.accounts();
        let credits = accounts.credits.get_mut(peer).ok_or_else(out_of_turn)?;
        *credits += 1;
        if *credits == 1 {
            self.changed.notify_all();
        }
        Ok(())
    }

    /// Whether a batch may go to `peer` now. If so, it is counted as sent.
    pub fn spend_credit(&self, peer: usize) -> bool {
        let mut accounts = self.accounts();
        let allowed = accounts.credits[peer] > 0;
        if allowed {
            accounts.credits[peer] -= 1;
            accounts.sent[peer] += 1;
        }
        allowed
    }

    /// Hands what `split` gives to an idle worker, if there is one.
    pub fn share(&self, split: impl FnOnce() -> Vec<u64>) {
        let mut accounts = self.accounts();
        if accounts.idle_workers > accounts.spare.len() {
            accounts.spare.push(split());
            self.changed.notify_all();
        }
    }

    pub fn end(&self) {
        self.accounts().over = true;
        self.changed.notify_all();
    }

    /// Waits for a worker's next task. The last worker to go idle passes a message to `report`, under the lock, so
    /// that reports leave in the order of their counts.
    pub fn next(&self, load: Load, report: impl Fn(Message) -> Result<(), Halt>) -> Result<Task, Halt> {
        let mut accounts = self.accounts();
        loop {
            if accounts.over {
                return Ok(Task::End);
            }
            if let Some((peer, batch)) = accounts.arrived.pop_front() {
                accounts.received[peer] += 1;
                accounts.has_news = true;
                return Ok(Task::Absorb(peer, batch));
            }
            match load {
                Load::Working => return Ok(Task::Proceed),
                Load::Blocked(peers) if peers.iter().any(|&peer| accounts.credits[peer] > 0) => {
                    return Ok(Task::Proceed);
                }
                Load::Blocked(_) => accounts = self.changed.wait(accounts).unwrap_or_else(PoisonError::into_inner),
                Load::Idle => {
                    if let Some(states) = accounts.spare.pop() {
                        return Ok(Task::Adopt(states));
                    }
                    accounts.idle_workers += 1;
                    if accounts.idle_workers == self.workers && std::mem::take(&mut accounts.has_news) {
                        report(Message::Idle { sent: accounts.sent.clone(), received: accounts.received.clone() })?;
                    }
                    accounts = self.changed.wait(accounts).unwrap_or_else(PoisonError::into_inner);
                    accounts.idle_workers -= 1;
                }
            }
        }
    }
}
