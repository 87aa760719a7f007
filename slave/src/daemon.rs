//! Takes connections, and runs one job at a time.

use std::collections::BTreeSet;
use std::convert::Infallible;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use sojourn_protocol::{
    Caller, Dialer, Job, Key, Link, LinkError, MAX_SLAVES, Message, Purpose, Receiver, Request, Status,
};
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
    /// The ranks that may still call: the higher ones, once each.
    awaited: BTreeSet<usize>,
    model: String,
    mailbox: Arc<Mailbox>,
}

pub struct Daemon {
    instance: u64,
    resources: Mutex<Resources>,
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

/// Serves job after job, for ever. `resources` is asked again between jobs: on a shared machine, what was free at boot
/// says little about the afternoon.
pub async fn serve(listener: TcpListener, key: Option<Key>, resources: impl Fn() -> Resources) {
    let daemon = Daemon::new(Dialer::tcp(key.clone()), resources());
    let attend = |caller| {
        if !daemon.is_busy() {
            *daemon.resources() = resources();
        }
        daemon.clone().attend(caller)
    };
    sojourn_protocol::admit(listener, key, attend).await;
}

/// Serves one job to a master in this process.
pub async fn serve_link(link: Link, resources: Resources) {
    // The master is this process, so it sends nothing garbled and needs no log.
    let _ = supervise(link, Dialer::tcp(None), resources, |_, _| {}).await;
}

impl Daemon {
    /// `dialer` is its way to its peers.
    pub fn new(dialer: Dialer, resources: Resources) -> Arc<Self> {
        let instance = RandomState::new().hash_one(std::process::id());
        let resources = Mutex::new(resources);
        Arc::new(Daemon { instance, resources, dialer, slot: Semaphore::new(1), running: Mutex::new(None) })
    }

    fn running(&self) -> MutexGuard<'_, Option<Running>> {
        self.running.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn resources(&self) -> MutexGuard<'_, Resources> {
        self.resources.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_busy(&self) -> bool {
        self.slot.available_permits() == 0
    }

    fn status(&self, busy: bool) -> Status {
        let job =
            busy.then(|| self.running().as_ref().map_or("a job that is starting".into(), |job| job.model.clone()));
        let Resources { threads, memory } = *self.resources();
        Status { instance: self.instance, threads, memory_limit: memory, memory_used: memory_used(), job }
    }

    pub async fn attend(self: Arc<Self>, caller: impl Visitor) -> Result<(), LinkError> {
        match caller.purpose() {
            Purpose::Client => caller.refuse("it is a slave, not a master daemon").await,
            Purpose::Status => caller.answer(&self.status(self.is_busy())).await.map(drop),
            Purpose::Peer { job, rank } => {
                let ours = |running: &mut Running| {
                    (running.id == job && running.awaited.remove(&rank)).then(|| running.mailbox.clone())
                };
                let mailbox = self.running().as_mut().and_then(ours);
                let Some(mailbox) = mailbox else { return caller.refuse("it awaits no such peer").await };
                mailbox.add_peer(rank, caller.answer(&self.status(false)).await?);
                Ok(())
            }
            Purpose::Job => {
                let Ok(Ok(_slot)) = timeout(HANDOVER, self.slot.acquire()).await else {
                    return caller.answer(&self.status(true)).await.map(drop);
                };
                let link = caller.answer(&self.status(false)).await?;
                let resources = *self.resources();
                let ended =
                    supervise(link, self.dialer.clone(), resources, |job, mailbox| self.begin(job, mailbox)).await;
                if let Some(Running { model, .. }) = self.running().take() {
                    tracing::info!("ended {model:?}");
                }
                ended
            }
        }
    }

    fn begin(&self, job: &Job, mailbox: &Arc<Mailbox>) {
        let name = job.inputs.sources.first().map_or("", |source| &source.name);
        let model: String = name.chars().take(NAME_CHARACTERS).collect();
        tracing::info!("started {model:?} as slave {} of {}", job.rank.saturating_add(1), job.slaves.len());
        let awaited = (0..job.slaves.len().min(MAX_SLAVES)).filter(|&rank| rank > job.rank).collect();
        *self.running() = Some(Running { id: job.id, awaited, model, mailbox: mailbox.clone() });
    }
}

/// Runs a job on threads of its own, and feeds it until the master's link closes. Returns once the job has let go of
/// its memory, with an error unless the master closed the link itself.
async fn supervise(
    Link { sender, receiver }: Link,
    dialer: Dialer,
    resources: Resources,
    on_start: impl Fn(&Job, &Arc<Mailbox>),
) -> Result<(), LinkError> {
    let (mailbox, arrivals) = Mailbox::new(dialer);
    let mailbox = Arc::new(mailbox);
    let (alive, ended) = oneshot::channel::<()>();
    if let Err(failure) = job::spawn(sender.clone(), mailbox.clone(), arrivals, resources, alive) {
        let _ = sender.send_async(Message::Failed(failure)).await;
    }
    let Err(cause) = feed(receiver, &mailbox, on_start).await;
    mailbox.close();
    let _ = ended.await;
    if matches!(cause, LinkError::Closed) { Ok(()) } else { Err(cause) }
}

/// Ends with the master's link. A link carries one job, and relays only from that job's slaves.
async fn feed(
    mut receiver: Receiver,
    mailbox: &Arc<Mailbox>,
    on_start: impl Fn(&Job, &Arc<Mailbox>),
) -> Result<Infallible, LinkError> {
    let mut slaves = None;
    loop {
        let frame = receiver.next().await?;
        if frame.relay.is_some_and(|peer| peer >= slaves.unwrap_or(0)) {
            return Err(LinkError::Garbled("a frame from a slave that the job does not have".into()));
        }
        if let Message::Request(Request::Start(job)) = &frame.message {
            if slaves.replace(job.slaves.len()).is_some() {
                return Err(LinkError::Garbled("a second job".into()));
            }
            on_start(job, mailbox);
        }
        mailbox.deliver_from_master(frame);
    }
}
