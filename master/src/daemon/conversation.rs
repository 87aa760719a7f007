//! What a client and the daemon say to each other: one request on each link, and the replies to it.
//!
//! A message is bincode, and a file is its bytes. Either travels as `Data` frames, of which the last is marked.

use std::io::{self, Read, Write};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sojourn_protocol::{Frame, Link, LinkError, Message, PIECE_BYTES, Status};
use tokio::runtime::Handle;

use super::job::{JobId, Order, Said, Summary};
use super::limits::{CLIENT_PATIENCE, MAX_PRINTED_BYTES, MAX_REQUEST_BYTES};

/// Room for all that a job may print, in one piece.
const MAX_REPLY_BYTES: usize = MAX_PRINTED_BYTES as usize + (1 << 20);

/// Ample for `Data` and heartbeats, which are all that either side sends.
const HEADER_BYTES: usize = 64;

#[derive(Debug, Serialize, Deserialize)]
pub enum Request {
    /// After `Ready`, the client sends each input and gets `Job`.
    Submit(Order),
    /// These jobs, or all if none is named.
    List(Vec<JobId>),
    Overview,
    /// The replies are `Job` until it has ended and, with `output`, `Run` and `Said` between them.
    Follow {
        id: JobId,
        output: bool,
    },
    /// After `Ready` comes the file with this index.
    Download {
        id: JobId,
        file: usize,
    },
    /// The reply is `Job`, once it has ended.
    Cancel(JobId),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Reply {
    Ready,
    Job(Summary),
    Jobs(Vec<Summary>),
    Overview(Overview),
    /// What follows is all that this run of the job has printed, from its start.
    Run(u64),
    Said(Said),
    Refused(Refusal),
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Refusal {
    NoSuchJob(JobId),
    /// The same request may succeed later.
    NotNow(String),
    Never(String),
}

/// The daemon, its slaves and its work.
#[derive(Debug, Serialize, Deserialize)]
pub struct Overview {
    pub threads: usize,
    pub memory: u64,
    /// The job that runs, or else the next.
    pub job: Option<Summary>,
    /// The jobs that have not started.
    pub queued: usize,
    /// Each slave's address, with its status or why it has none.
    pub slaves: Vec<(String, Result<Status, String>)>,
}

/// Why a file did not get across.
pub enum TransferError {
    Link(LinkError),
    File(io::Error),
}

/// One end of a link, for a thread outside the runtime.
pub struct Conversation {
    runtime: Handle,
    link: Link,
    message_bytes: usize,
    /// For each frame. Without it, only the end of the heartbeats ends a wait.
    patience: Option<Duration>,
}

impl Conversation {
    pub fn with_client(runtime: &Handle, link: Link) -> Self {
        Self::new(runtime, link, MAX_REQUEST_BYTES, Some(CLIENT_PATIENCE))
    }

    pub fn with_daemon(runtime: &Handle, link: Link) -> Self {
        Self::new(runtime, link, MAX_REPLY_BYTES, None)
    }

    fn new(runtime: &Handle, mut link: Link, message_bytes: usize, patience: Option<Duration>) -> Self {
        link.receiver.limit_headers(HEADER_BYTES);
        Conversation { runtime: runtime.clone(), link, message_bytes, patience }
    }

    pub fn send(&self, message: &impl Serialize) -> Result<(), LinkError> {
        Frame::pieces(&encode(message)).try_for_each(|frame| self.send_frame(frame))
    }

    pub fn receive<T: DeserializeOwned>(&mut self) -> Result<T, LinkError> {
        let mut bytes = Vec::new();
        self.receive_pieces(self.message_bytes as u64, |piece| bytes.extend(piece))?;
        // A length in the message is believed only up to the limit, and memory is not touched until it is filled.
        let config = bincode::config::standard().with_limit::<MAX_REPLY_BYTES>();
        match bincode::serde::borrow_decode_from_slice(&bytes, config) {
            Ok((message, used)) if used == bytes.len() => Ok(message),
            _ => Err(garbled("a message that cannot be decoded")),
        }
    }

    pub fn send_file(&self, mut file: impl Read) -> Result<(), TransferError> {
        loop {
            let mut piece = Vec::new();
            (&mut file).take(PIECE_BYTES as u64).read_to_end(&mut piece).map_err(TransferError::File)?;
            let last = piece.len() < PIECE_BYTES;
            self.send_frame(Frame::new(Message::Data { last }, piece)).map_err(TransferError::Link)?;
            if last {
                return Ok(());
            }
        }
    }

    /// Takes the whole file off the link even if it cannot be written, so that the sender can be told why.
    pub fn receive_file(&mut self, bytes: u64, file: &mut dyn Write) -> Result<(), TransferError> {
        let mut written = Ok(());
        let received = self.receive_pieces(bytes, |piece| {
            if written.is_ok() {
                written = file.write_all(piece);
            }
        });
        if received.map_err(TransferError::Link)? != bytes {
            return Err(TransferError::Link(garbled("a file that is shorter than it said")));
        }
        written.map_err(TransferError::File)
    }

    /// Waits for the other side to hang up. Dropping the link sooner would lose what is still queued on it.
    pub fn close(self) {
        self.runtime.clone().block_on(self.linger(CLIENT_PATIENCE));
    }

    /// Refuses a client that there is no thread for.
    pub async fn turn_away(self, reason: String) -> Result<(), LinkError> {
        for frame in Frame::pieces(&encode(&Reply::Refused(Refusal::NotNow(reason)))) {
            self.link.sender.send_async(frame).await?;
        }
        self.linger(Duration::from_secs(1)).await;
        Ok(())
    }

    async fn linger(mut self, patience: Duration) {
        let _ = tokio::time::timeout(patience, async { while self.link.receiver.next().await.is_ok() {} }).await;
    }

    fn send_frame(&self, frame: Frame) -> Result<(), LinkError> {
        self.runtime.block_on(within(self.patience, self.link.sender.send_async(frame)))
    }

    /// Returns the number of bytes. Only the last piece may be short, so a sender cannot take for ever.
    fn receive_pieces(&mut self, limit: u64, mut take: impl FnMut(&[u8])) -> Result<u64, LinkError> {
        let mut total = 0;
        loop {
            let frame = self.runtime.block_on(within(self.patience, self.link.receiver.next()))?;
            let last = match frame.message {
                Message::Data { last } if last || frame.payload.len() == PIECE_BYTES => last,
                _ => return Err(out_of_turn()),
            };
            total += frame.payload.len() as u64;
            if total > limit {
                return Err(garbled(&format!("more than the {limit} bytes that were allowed")));
            }
            take(&frame.payload);
            if last {
                return Ok(total);
            }
        }
    }
}

pub async fn within<T>(
    patience: Option<Duration>,
    step: impl Future<Output = Result<T, LinkError>>,
) -> Result<T, LinkError> {
    let Some(patience) = patience else { return step.await };
    tokio::time::timeout(patience, step).await.unwrap_or(Err(LinkError::Silent(patience.as_secs())))
}

pub fn encode(message: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(message, bincode::config::standard()).expect("every message has an encoding")
}

pub fn out_of_turn() -> LinkError {
    garbled("a message out of turn")
}

fn garbled(what: &str) -> LinkError {
    LinkError::Garbled(what.into())
}
