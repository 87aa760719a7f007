//! Takes connections, and runs one job at a time.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sojourn_protocol::{Caller, Dialer, Job, Key, Link, LinkError, Message, Purpose, Request, Status};
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, oneshot};
use tokio::time::timeout;

use crate::mailbox::Mailbox;
use crate::resources::memory_used;
use crate::{Resources, job};

/// How long a new master waits for the last job to wind down before it is told that the slave is busy.
const HANDOVER: Duration = Duration::from_secs(3);

const NAME_CHARACTERS: usize = 100;

struct Running {
    id: u64,
    slaves: usize,
    model: String,
    mailbox: Arc<Mailbox>,
}

pub struct Daemon {
    instance: u64,
    resources: Resources,
    dialer: Dialer,
    slot: Semaphore,
    running: Mutex<Option<Running>>,
}

/// Someone who has called, and waits for the answer: a [`Caller`], or its like on a simulated network.
pub trait Visitor {
    fn purpose(&self) -> Purpose;
    fn answer(self, status: &Status) -> impl Future<Output = Result<Link, LinkError>> + Send;
    fn refuse(self, reason: &str) -> impl Future<Output = Result<(), LinkError>> + Send;
}

impl Visitor for Caller {
    fn purpose(&self) -> Purpose {
        self.purpose
    }

    async fn answer(self, status: &Status) -> Result<Link, LinkError> {
        Caller::answer(self, status).await
    }

    async fn refuse(self, reason: &str) -> Result<(), LinkError> {
        Caller::refuse(self, reason).await
    }
}

/// Serves job after job, for ever.
pub async fn serve(listener: TcpListener, key: Option<Key>, resources: Resources) {
    let daemon = Daemon::new(Dialer::tcp(key.clone()), resources);
    sojourn_protocol::admit(listener, key, |caller| daemon.clone().attend(caller)).await;
}

/// Serves one job to a master in this process.
pub async fn serve_link(link: Link, resources: Resources) {
    supervise(link, Dialer::tcp(None), resources, |_, _| {}).await;
}

impl Daemon {
    /// `dialer` is its way to its peers.
    pub fn new(dialer: Dialer, resources: Resources) -> Arc<Self> {
        let instance = RandomState::new().hash_one(std::process::id());
        Arc::new(Daemon { instance, resources, dialer, slot: Semaphore::new(1), running: Mutex::new(None) })
    }

    fn running(&self) -> MutexGuard<'_, Option<Running>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn status(&self, busy: bool) -> Status {
        let job =
            busy.then(|| self.running().as_ref().map_or("a job that is starting".into(), |job| job.model.clone()));
        let Resources { threads, memory } = self.resources;
        Status { instance: self.instance, threads, memory_limit: memory, memory_used: memory_used(), job }
    }

    pub async fn attend(self: Arc<Self>, caller: impl Visitor) -> Result<(), LinkError> {
        match caller.purpose() {
            Purpose::Client => caller.refuse("it is a slave, not a master daemon").await,
            Purpose::Status => caller.answer(&self.status(self.slot.available_permits() == 0)).await.map(drop),
            Purpose::Peer { job, rank } => {
                let ours = |running: &&Running| running.id == job && rank < running.slaves;
                let mailbox = self.running().as_ref().filter(ours).map(|running| running.mailbox.clone());
                let Some(mailbox) = mailbox else { return caller.refuse("it does not run that job").await };
                mailbox.add_peer(rank, caller.answer(&self.status(false)).await?);
                Ok(())
            }
            Purpose::Job => {
                let Ok(Ok(_slot)) = timeout(HANDOVER, self.slot.acquire()).await else {
                    return caller.answer(&self.status(true)).await.map(drop);
                };
                let link = caller.answer(&self.status(false)).await?;
                supervise(link, self.dialer.clone(), self.resources, |job, mailbox| self.begin(job, mailbox)).await;
                if let Some(Running { model, .. }) = self.running().take() {
                    tracing::info!("ended {model:?}");
                }
                Ok(())
            }
        }
    }

    fn begin(&self, job: &Job, mailbox: &Arc<Mailbox>) {
        let name = job.inputs.sources.first().map_or("", |source| &source.name);
        let model: String = name.chars().take(NAME_CHARACTERS).collect();
        tracing::info!("started {model:?} as slave {} of {}", job.rank.saturating_add(1), job.slaves.len());
        *self.running() = Some(Running { id: job.id, slaves: job.slaves.len(), model, mailbox: mailbox.clone() });
    }
}

/// Runs a job on threads of its own, and feeds it until the master's link closes. Returns once the job has let go of
/// its memory.
async fn supervise(
    Link { sender, mut receiver }: Link,
    dialer: Dialer,
    resources: Resources,
    on_start: impl Fn(&Job, &Arc<Mailbox>),
) {
    let (mailbox, arrivals) = Mailbox::new(dialer);
    let mailbox = Arc::new(mailbox);
    let (alive, ended) = oneshot::channel::<()>();
    if let Err(failure) = job::spawn(sender.clone(), mailbox.clone(), arrivals, resources, alive) {
        let _ = sender.send_async(Message::Failed(failure)).await;
    }
    while let Ok(frame) = receiver.next().await {
        if let Message::Request(Request::Start(job)) = &frame.message {
            on_start(job, &mailbox);
        }
        mailbox.deliver_from_master(frame);
    }
    drop(receiver);
    mailbox.close();
    let _ = ended.await;
}
