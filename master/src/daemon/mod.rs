//! The master daemon: a queue of jobs that outlives the process, and the clients that use it.
//!
//! A job is a command line and the texts of its files. It runs in a process of its own, so that nothing it does can
//! end the daemon, and what it prints and writes comes back through a pipe. docs/master.md describes the whole.

mod attend;
mod client;
mod conversation;
mod job;
mod limits;
mod queue;
mod results;
mod roll;
mod scheduler;
mod store;
mod worker;

use std::hash::{BuildHasher, RandomState};
use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;
use std::{io, thread};

use sojourn_protocol::{Caller, Key, LinkError, Purpose, Status};
use tokio::net::TcpListener;
use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use conversation::Conversation;
use limits::MAX_CLIENTS;
use queue::Queue;
use store::Store;

pub use client::{Client, ClientError, Update};
pub use conversation::Overview;
pub use job::{Attachment, JobId, Order, Said, State, Stream, Summary, now};
pub use limits::Limits;
pub use worker::{Assignment, Report, Reporter};

/// The port of a master daemon whose address names none.
pub const DEFAULT_PORT: u16 = 7699;

/// How often old results are removed, and those that did not fit on the disk are tried again.
const TIDYING_PERIOD: Duration = Duration::from_secs(2);

pub struct Settings {
    /// The slaves' addresses, with their ports.
    pub hosts: Vec<String>,
    pub key: Option<Key>,
    pub limits: Limits,
    /// The most that a job's process may use.
    pub threads: usize,
    pub memory: u64,
    /// The program that reads an [`Assignment`] and answers through a [`Reporter`].
    pub worker: Box<dyn Fn() -> Command + Send + Sync>,
}

pub struct Daemon {
    settings: Settings,
    queue: Queue,
    runtime: Handle,
    instance: u64,
    clients: Semaphore,
}

impl Daemon {
    /// Takes the folder for itself, and goes on with the jobs that are in it.
    pub fn start(runtime: &Handle, folder: &Path, settings: Settings) -> io::Result<Arc<Daemon>> {
        let daemon = Arc::new(Daemon {
            queue: Queue::open(Store::open(folder)?, settings.limits)?,
            settings,
            runtime: runtime.clone(),
            instance: fresh_number(),
            clients: Semaphore::new(MAX_CLIENTS),
        });
        let (scheduled, tidied) = (daemon.clone(), daemon.clone());
        thread::Builder::new().name("scheduler".into()).spawn(move || scheduler::run(&scheduled))?;
        thread::Builder::new().name("tidier".into()).spawn(move || {
            loop {
                thread::sleep(TIDYING_PERIOD);
                tidied.queue.tidy();
            }
        })?;
        Ok(daemon)
    }

    /// Serves clients for ever.
    pub async fn serve(self: Arc<Self>, listener: TcpListener) {
        sojourn_protocol::admit(listener, self.settings.key.clone(), |caller| self.clone().greet(caller)).await;
    }

    async fn greet(self: Arc<Self>, caller: Caller) -> Result<(), LinkError> {
        if caller.purpose != Purpose::Client {
            return caller.refuse("it is a master daemon, not a slave").await;
        }
        let Settings { threads, memory, .. } = self.settings;
        let status = Status { instance: self.instance, threads, memory_limit: memory, memory_used: 0, job: None };
        let conversation = Conversation::with_client(&self.runtime, caller.answer(&status).await?);
        let Ok(_place) = self.clients.try_acquire() else {
            return conversation.turn_away(format!("it is serving {MAX_CLIENTS} clients, which is its limit")).await;
        };
        // Clients wait for the disk, which must not hold up the heartbeats.
        let daemon = self.clone();
        let served = tokio::task::spawn_blocking(move || attend::attend(&daemon, conversation)).await;
        served.unwrap_or(Err(LinkError::Closed))
    }
}

fn fresh_number() -> u64 {
    RandomState::new().hash_one(std::process::id())
}
