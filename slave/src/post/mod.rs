//! A job's view of its master and peers: blocking sends and receives, direct or relayed.

mod checkpoint;

use std::collections::VecDeque;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

pub use checkpoint::Keeper;
use foldhash::{HashMap, HashSet};
use sojourn_numerics::{Halt, Reduction, Snapshot, Team};
use sojourn_protocol::{Frame, Job, Message, PIECE_BYTES, Progress, Reply, Request, Sender, Usage};

use crate::mailbox::{Arrival, Mailbox, Party};
use crate::resources::{allow_huge_pages, memory_used, release_everywhere, release_memory};

const MEMORY_CHECK: Duration = Duration::from_millis(2);
const LINK_CHECK: Duration = Duration::from_millis(500);
const LARGE_BYTES: u64 = 2 << 20;

/// An allocation of this size is worth huge pages.
const HUGE_PAGE_BYTES: u64 = 60 << 20;
const PROGRESS: Duration = Duration::from_millis(100);

/// What has arrived and not yet been asked for.
pub struct Inbox {
    arrivals: mpsc::Receiver<Arrival>,
    data: HashMap<Party, VecDeque<Frame>>,
    /// Everything but data.
    messages: VecDeque<(Party, Frame)>,
    links: HashMap<usize, Sender>,
    closed: HashSet<Party>,
}

impl Inbox {
    pub fn new(arrivals: mpsc::Receiver<Arrival>) -> Self {
        Inbox {
            arrivals,
            data: HashMap::default(),
            messages: VecDeque::new(),
            links: HashMap::default(),
            closed: HashSet::default(),
        }
    }

    /// Sorts in one arrival. Returns whether there was one in time.
    fn wait(&mut self, patience: Duration) -> Result<bool, Halt> {
        if self.closed.contains(&Party::Master) {
            return Err(Halt::Cancelled);
        }
        match self.arrivals.recv_timeout(patience) {
            Ok(Arrival::Frame(from, frame)) if matches!(frame.message, Message::Data { .. }) => {
                self.data.entry(from).or_default().push_back(frame);
            }
            Ok(Arrival::Frame(from, frame)) => self.messages.push_back((from, frame)),
            Ok(Arrival::Linked(rank, sender)) => drop(self.links.insert(rank, sender)),
            Ok(Arrival::Closed(party)) => drop(self.closed.insert(party)),
            Err(RecvTimeoutError::Timeout) => return Ok(false),
            Err(RecvTimeoutError::Disconnected) => return Err(Halt::Cancelled),
        }
        Ok(true)
    }

    /// The master's next message. Those of peers stay: a quicker peer's states may come before the request to explore.
    pub fn order(&mut self) -> Result<Frame, Halt> {
        loop {
            let first = self.messages.iter().position(|(from, _)| *from == Party::Master);
            if let Some((_, frame)) = first.and_then(|first| self.messages.remove(first)) {
                return Ok(frame);
            }
            self.wait(Duration::MAX)?;
        }
    }
}

pub fn out_of_turn() -> Halt {
    Halt::Garbled("it came out of turn".into())
}

/// Lets something happen at most once in each period.
struct Throttle(Mutex<Instant>);

impl Throttle {
    fn is_due(&self, period: Duration) -> bool {
        let Ok(mut last) = self.0.try_lock() else { return false };
        let due = last.elapsed() >= period;
        if due {
            *last = Instant::now();
        }
        due
    }
}

pub struct Post {
    rank: usize,
    size: usize,
    master: Sender,
    /// By rank; `None` for a peer that is reached through the master.
    peers: OnceLock<Vec<Option<Sender>>>,
    inbox: Mutex<Inbox>,
    pub mailbox: Arc<Mailbox>,
    /// `None` until the matrix is built, and where no checkpoints are kept.
    pub keeper: Option<Keeper>,
    memory_limit: u64,
    memory_check: Throttle,
    link_check: Throttle,
    progress: Throttle,
}

impl Post {
    pub fn new(job: &Job, master: Sender, inbox: Inbox, mailbox: Arc<Mailbox>, memory_limit: u64) -> Self {
        let throttle = || Throttle(Mutex::new(Instant::now()));
        Post {
            rank: job.rank,
            size: job.slaves.len(),
            master,
            peers: OnceLock::new(),
            inbox: Mutex::new(inbox),
            mailbox,
            keeper: None,
            memory_limit,
            memory_check: throttle(),
            link_check: throttle(),
            progress: throttle(),
        }
    }

    pub fn team(&self) -> &dyn Team {
        self
    }

    fn inbox(&self) -> MutexGuard<'_, Inbox> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Settles the way to each peer: through the master for those in `relayed`, else by its link.
    pub fn route(&self, relayed: &[usize]) -> Result<(), Halt> {
        let mut inbox = self.inbox();
        let mut peers = vec![None; self.size];
        for peer in self.team().peers().filter(|peer| !relayed.contains(peer)) {
            while !inbox.links.contains_key(&peer) {
                inbox.wait(Duration::MAX)?;
            }
            peers[peer] = inbox.links.remove(&peer);
        }
        self.peers.set(peers).map_err(|_| out_of_turn())
    }

    fn link(&self, peer: usize) -> Option<&Sender> {
        self.peers.get()?.get(peer)?.as_ref()
    }

    fn check_link(&self, inbox: &Inbox, party: Party) -> Result<(), Halt> {
        match party {
            Party::Peer(peer) if inbox.closed.contains(&party) && self.link(peer).is_some() => Err(Halt::Lost(peer)),
            _ => Ok(()),
        }
    }

    fn check_links(&self, inbox: &Inbox) -> Result<(), Halt> {
        inbox.closed.iter().try_for_each(|&party| self.check_link(inbox, party))
    }

    /// Notices a lost peer in the midst of work that needs none for a long while.
    fn look_at_links(&self) -> Result<(), Halt> {
        // A thread that has the inbox sees for itself.
        let Ok(mut inbox) = self.inbox.try_lock() else { return Ok(()) };
        while inbox.wait(Duration::ZERO)? {}
        self.check_links(&inbox)
    }

    pub fn tell(&self, to: Party, frame: impl Into<Frame>) -> Result<(), Halt> {
        let frame = frame.into();
        let Party::Peer(peer) = to else { return self.master.send(frame).map_err(|_| Halt::Cancelled) };
        match self.link(peer) {
            Some(link) => link.send(frame).map_err(|_| Halt::Lost(peer)),
            None => self.tell(Party::Master, Frame { relay: Some(peer), ..frame }),
        }
    }

    pub fn send_data(&self, to: Party, bytes: &[u8]) -> Result<(), Halt> {
        Frame::pieces(bytes).try_for_each(|piece| self.tell(to, piece))
    }

    pub fn receive_data(&self, from: Party, piece: &mut dyn FnMut(&[u8])) -> Result<(), Halt> {
        let mut inbox = self.inbox();
        loop {
            let Some(frame) = inbox.data.get_mut(&from).and_then(VecDeque::pop_front) else {
                self.check_link(&inbox, from)?;
                inbox.wait(Duration::MAX)?;
                continue;
            };
            piece(&frame.payload);
            if frame.message == (Message::Data { last: true }) {
                return Ok(());
            }
        }
    }

    /// The next message from anyone, if one comes in time.
    pub fn message(&self, patience: Duration) -> Result<Option<(Party, Frame)>, Halt> {
        let mut inbox = self.inbox();
        while inbox.messages.is_empty() {
            self.check_links(&inbox)?;
            if !inbox.wait(patience)? {
                break;
            }
        }
        Ok(inbox.messages.pop_front())
    }

    pub fn order(&self) -> Result<Frame, Halt> {
        self.inbox().order()
    }

    pub fn request(&self) -> Result<Request, Halt> {
        match self.order()?.message {
            Message::Request(request) => Ok(request),
            _ => Err(out_of_turn()),
        }
    }

    pub fn reply(&self, reply: Reply) -> Result<(), Halt> {
        let to_peers: u64 = (0..self.size).filter_map(|peer| self.link(peer)).map(Sender::bytes).sum();
        let usage = Usage { bytes_sent: self.master.bytes() + to_peers };
        self.tell(Party::Master, Message::Reply(reply, usage))
    }

    /// Tells the master, unless it was told a moment ago. A lost link shows at the next receive.
    pub fn show(&self, progress: Progress) {
        if self.progress.is_due(PROGRESS) {
            let _ = self.tell(Party::Master, Message::Progress(progress));
        }
    }
}

impl Team for Post {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn reduce(&self, reduction: Reduction, values: &mut [f64]) -> Result<(), Halt> {
        if self.size == 1 {
            return Ok(());
        }
        for part in bytemuck::cast_slice_mut::<f64, u8>(values).chunks_mut(PIECE_BYTES) {
            self.tell(Party::Master, Frame::new(Message::Reduce(reduction), part.to_vec()))?;
            match self.order()? {
                Frame { message: Message::Reduced, payload, .. } if payload.len() == part.len() => {
                    part.copy_from_slice(&payload)
                }
                _ => return Err(out_of_turn()),
            }
        }
        Ok(())
    }

    fn send(&self, to: usize, bytes: &[u8]) -> Result<(), Halt> {
        self.send_data(Party::Peer(to), bytes)
    }

    fn receive(&self, from: usize, piece: &mut dyn FnMut(&[u8])) -> Result<(), Halt> {
        self.receive_data(Party::Peer(from), piece)
    }

    fn afford(&self, bytes: u64) -> Result<(), Halt> {
        if self.mailbox.is_closed() {
            return Err(Halt::Cancelled);
        }
        if self.link_check.is_due(LINK_CHECK) {
            self.look_at_links()?;
        }
        if bytes >= HUGE_PAGE_BYTES {
            allow_huge_pages(true);
        }
        if bytes >= LARGE_BYTES {
            // The kept pages seldom have the shape to be reused for it.
            release_everywhere();
        }
        let is_over = || memory_used().saturating_add(bytes) > self.memory_limit;
        if (bytes > 0 || self.memory_check.is_due(MEMORY_CHECK)) && is_over() {
            release_memory();
            if is_over() {
                return Err(Halt::Memory { limit: self.memory_limit });
            }
        }
        Ok(())
    }

    fn spare_memory(&self) -> u64 {
        if memory_used() > self.memory_limit / 2 {
            release_memory();
        }
        self.memory_limit.saturating_sub(memory_used())
    }

    fn until_checkpoint(&self) -> f64 {
        self.keeper.as_ref().map_or(f64::INFINITY, Keeper::seconds_left)
    }

    fn save(&self, label: &str, numbers: &[f64], vectors: &[&[f64]]) -> Result<(), Halt> {
        self.keeper.as_ref().map_or(Ok(()), |keeper| keeper.save(self, label, numbers, vectors))
    }

    fn restore(&self, label: &str) -> Result<Option<Snapshot>, Halt> {
        self.keeper.as_ref().map_or(Ok(None), |keeper| keeper.restore(self, label))
    }

    fn report_steps(&self, steps: u64) {
        if self.rank == 0 {
            self.show(Progress::Steps(steps));
        }
    }

    fn report(&self, products: u64, residual: f64) {
        if self.rank == 0 {
            self.show(Progress::Iteration { products, residual });
        }
    }
}
