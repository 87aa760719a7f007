//! One thread's part of the search.

use sojourn_model::{Expander, LANES};
use sojourn_numerics::{Halt, Team};
use sojourn_protocol::{Failure, Frame, Message, PIECE_BYTES};

use super::frontier::{Frontier, Load, Task};
use super::seen::Seen;
use crate::mailbox::Party;
use crate::ownership::Ownership;
use crate::post::Post;
use crate::states::{Codec, Width};

/// A worker expands this many batches in a stint, and then looks at what the others need.
const STINT: usize = 16;

/// A message is sent when it has this many bytes of states.
const MESSAGE_BYTES: usize = 1 << 15;

/// A message that is not full is sent after this many stints all the same, as its receiver may be waiting for work.
const LINGER: usize = 8;

/// Fewer waiting states than this are not worth sharing.
const SHAREABLE: usize = LANES;

/// What the workers have in common.
pub struct Search<'a, W> {
    pub post: &'a Post,
    pub width: W,
    pub codec: Codec,
    pub seen: Seen<W>,
    pub frontier: Frontier,
}

pub struct Worker<'a, W> {
    search: &'a Search<'a, W>,
    expander: Expander,
    ownership: Ownership<'a>,
    /// By owner. This slave's list is the worker's result, and its queue: the words from `expanded` on are waiting.
    found: Vec<Vec<u64>>,
    expanded: usize,
    new: Vec<u64>,
    /// The words in a full message.
    message_words: usize,
}

impl<'a, W: Width> Worker<'a, W> {
    pub fn new(search: &'a Search<'a, W>, expander: Expander, ownership: Ownership<'a>) -> Self {
        const { assert!(MESSAGE_BYTES <= PIECE_BYTES) };
        let message_words = (MESSAGE_BYTES / search.codec.state_bytes()).max(1) * search.width.words();
        Worker {
            search,
            expander,
            ownership,
            found: vec![Vec::new(); search.post.size()],
            expanded: 0,
            new: Vec::new(),
            message_words,
        }
    }

    /// Every slave goes through all initial states, so each keeps its own and sends none.
    pub fn start_from(&mut self, states: &[u64]) -> Result<(), Failure> {
        let (post, mut own) = (self.search.post, Vec::new());
        self.ownership.assign(states, |owner, state| own.extend(state.iter().filter(|_| owner == post.rank())))?;
        self.keep(&own)?;
        Ok(post.afford(0)?)
    }

    fn keep(&mut self, own_states: &[u64]) -> Result<(), Halt> {
        let Search { post, width, seen, frontier, .. } = self.search;
        let own = &mut self.found[post.rank()];
        let before = own.len();
        seen.insert(*post, own_states, own)?;
        frontier.count_found((own.len() - before) / width.words());
        Ok(())
    }

    fn waiting_words(&self) -> usize {
        self.found[self.search.post.rank()].len() - self.expanded
    }

    pub fn run(mut self) -> Result<Vec<u64>, Failure> {
        let Search { post, width, codec, frontier, .. } = self.search;
        let (mut blocked_by, mut incoming) = (Vec::new(), Vec::new());
        for stint in 1.. {
            post.afford(0)?;
            let has_work = self.waiting_words() > 0;
            self.send(!has_work || stint % LINGER == 0)?;
            let backlog = if has_work { self.message_words } else { 1 };
            blocked_by.clear();
            blocked_by.extend(post.team().peers().filter(|&peer| self.found[peer].len() >= backlog));
            let load = match (blocked_by.is_empty(), has_work) {
                (false, _) => Load::Blocked(&blocked_by),
                (true, true) => Load::Working,
                (true, false) => Load::Idle,
            };
            match frontier.next(load, |idle| post.tell(Party::Master, idle))? {
                Task::Proceed if blocked_by.is_empty() => self.expand()?,
                Task::Proceed => {}
                Task::Absorb(peer, batch) => {
                    post.tell(Party::Peer(peer), Message::Credit)?;
                    incoming.clear();
                    codec.decode(batch, &mut incoming)?;
                    self.keep(&incoming)?;
                }
                Task::Adopt(states) => self.found[post.rank()].extend(states),
                Task::End => break,
            }
            let waiting = self.waiting_words() / width.words();
            if waiting >= SHAREABLE {
                frontier.share(|| self.found[post.rank()].split_off(self.expanded + waiting / 2 * width.words()));
            }
        }
        Ok(self.found.swap_remove(post.rank()))
    }

    fn expand(&mut self) -> Result<(), Failure> {
        let Search { post, width, seen, frontier, .. } = self.search;
        let rank = post.rank();
        let before = self.found[rank].len();
        for _ in 0..STINT {
            let end = self.found[rank].len().min(self.expanded + LANES * width.words());
            if end == self.expanded {
                break;
            }
            let successors = self.expander.successors(&self.found[rank][self.expanded..end])?;
            self.expanded = end;
            self.new.clear();
            seen.insert(*post, successors, &mut self.new)?;
            self.ownership.assign(&self.new, |owner, state| self.found[owner].extend_from_slice(width.at(state, 0)))?;
        }
        frontier.count_found((self.found[rank].len() - before) / width.words());
        Ok(())
    }

    /// Sends the full messages, or all of them, as far as the credits go.
    fn send(&mut self, all: bool) -> Result<(), Halt> {
        let Search { post, codec, frontier, .. } = self.search;
        let least = if all { 1 } else { self.message_words };
        for peer in post.team().peers() {
            let states = &mut self.found[peer];
            while states.len() >= least && frontier.spend_credit(peer) {
                let words = states.len().min(self.message_words);
                post.tell(Party::Peer(peer), Frame::new(Message::States, codec.encode(&states[..words])))?;
                states.drain(..words);
            }
        }
        Ok(())
    }
}
