//! How a connection to a daemon begins: both sides name their version and prove their key, then the caller says its
//! purpose and the daemon its status.

use std::net::SocketAddr;
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, ToSocketAddrs};

use crate::frame::{decode, encode};
use crate::noise::{Ciphers, Handshake};
use crate::wire::{make_record, read_record};
use crate::{Key, Link, LinkError};

/// Both ends of a link must have the same one. The last number counts changes to the messages.
pub const VERSION: &str = concat!("sojourn ", env!("CARGO_PKG_VERSION"), " protocol 2");

/// The greeting is the version, padded with spaces. Its form never changes, so any two versions can name each other.
const GREETING_BYTES: usize = 64;

/// The longest record of a caller that has not yet been let in. It sends two at most.
const STRANGER_BYTES: u16 = 64;

const ANSWER_BYTES: u16 = 4096;

/// How long a caller has, from connecting, to prove its key and say its purpose.
const STRANGER_PATIENCE: Duration = Duration::from_secs(5);

/// How long a caller waits, which includes looking up the name and a slave's winding down of its last job.
const CALLER_PATIENCE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Purpose {
    Status,
    /// The caller is a master. The slave is its own until the link closes, unless the status names another job.
    Job,
    /// The caller is a slave of the same job.
    Peer {
        job: u64,
        rank: usize,
    },
    /// The caller is a user of a master daemon.
    Client,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    /// Differs between daemons, and so shows one that is listed under two names.
    pub instance: u64,
    pub threads: usize,
    pub memory_limit: u64,
    pub memory_used: u64,
    /// What the slave is busy with, for another caller.
    pub job: Option<String>,
}

/// The daemon's status, or why it will not serve the purpose.
type Answer = Result<Status, String>;

/// Opens a link to a daemon. With a key, it is encrypted, and the daemon has proved that it has the same.
pub async fn call(
    address: impl ToSocketAddrs,
    purpose: Purpose,
    key: Option<&Key>,
) -> Result<(Link, Status), LinkError> {
    within(CALLER_PATIENCE, async {
        let mut opening = Opening::greet(TcpStream::connect(address).await?, key.is_some()).await?;
        if let Some(key) = key {
            let mut handshake = Handshake::of_caller(key)?;
            opening.write(&handshake.write()?).await?;
            handshake.read(&opening.read(STRANGER_BYTES).await?)?;
            opening.ciphers = Some(handshake.finish()?);
        }
        opening.write(&encode(&purpose)).await?;
        let status = opening.receive::<Answer>(ANSWER_BYTES).await?.map_err(LinkError::Refused)?;
        Ok((opening.into_link(), status))
    })
    .await
}

/// A caller that has proved its key and said what it wants, and waits for the answer.
pub struct Caller {
    opening: Opening,
    pub address: SocketAddr,
    pub purpose: Purpose,
}

pub(crate) async fn accept(stream: TcpStream, address: SocketAddr, key: Option<Key>) -> Result<Caller, LinkError> {
    within(STRANGER_PATIENCE, async {
        let mut opening = Opening::greet(stream, key.is_some()).await?;
        if let Some(key) = &key {
            let mut handshake = Handshake::of_daemon(key)?;
            if let Err(error) = handshake.read(&opening.read(STRANGER_BYTES).await?) {
                // An empty reply fails the caller's handshake too, so it can tell a wrong key from a lost link.
                opening.write(&[]).await?;
                return Err(error);
            }
            opening.write(&handshake.write()?).await?;
            opening.ciphers = Some(handshake.finish()?);
        }
        // Anyone can replay a first message. Only the purpose, sealed under this connection's keys, proves the caller.
        let purpose = opening.receive(STRANGER_BYTES).await?;
        Ok(Caller { opening, address, purpose })
    })
    .await
}

impl Caller {
    pub async fn answer(mut self, status: &Status) -> Result<Link, LinkError> {
        self.reply(Ok(status.clone())).await?;
        Ok(self.opening.into_link())
    }

    /// The caller shows `reason` after the daemon's name, as in "it is a slave, not a master daemon".
    pub async fn refuse(mut self, reason: &str) -> Result<(), LinkError> {
        self.reply(Err(reason.into())).await
    }

    async fn reply(&mut self, answer: Answer) -> Result<(), LinkError> {
        within(CALLER_PATIENCE, self.opening.write(&encode(&answer))).await
    }
}

async fn within<T>(patience: Duration, step: impl Future<Output = Result<T, LinkError>>) -> Result<T, LinkError> {
    tokio::time::timeout(patience, step).await.unwrap_or(Err(LinkError::Silent(patience.as_secs())))
}

/// A connection that is not yet a link. It has no buffers, so nothing is read beyond what is asked for.
struct Opening {
    stream: TcpStream,
    ciphers: Option<Ciphers>,
}

impl Opening {
    /// Neither side falls back to a link without a key: that would let a stranger in the middle ask for one.
    async fn greet(mut stream: TcpStream, has_key: bool) -> Result<Opening, LinkError> {
        stream.set_nodelay(true)?;
        stream.write_all(&[format!("{VERSION:GREETING_BYTES$}").as_bytes(), &[has_key.into()]].concat()).await?;
        let mut greeting = [0; GREETING_BYTES];
        let (name, rest) = greeting.split_at_mut("sojourn ".len());
        stream.read_exact(name).await?;
        if name != b"sojourn " {
            return Err(LinkError::Foreign);
        }
        stream.read_exact(rest).await?;
        let theirs = greeting.trim_ascii_end();
        if theirs != VERSION.as_bytes() {
            return Err(LinkError::Version { ours: VERSION.into(), theirs: theirs.escape_ascii().to_string() });
        }
        match (has_key, stream.read_u8().await?) {
            (false, 0) | (true, 1) => Ok(Opening { stream, ciphers: None }),
            (false, 1) => Err(LinkError::NoKeyHere),
            (true, 0) => Err(LinkError::NoKeyThere),
            _ => Err(LinkError::Foreign),
        }
    }

    async fn write(&mut self, content: &[u8]) -> Result<(), LinkError> {
        let mut record = Vec::new();
        make_record(content, self.ciphers.as_mut().map(|(sealer, _)| sealer), &mut record)?;
        Ok(self.stream.write_all(&record).await?)
    }

    async fn read(&mut self, limit: u16) -> Result<Vec<u8>, LinkError> {
        let (mut content, mut opened) = (Vec::new(), Vec::new());
        read_record(&mut self.stream, limit, &mut content).await?;
        match &mut self.ciphers {
            Some((_, opener)) => opener.open(&content, &mut opened).map(|()| opened),
            None => Ok(content),
        }
    }

    async fn receive<T: DeserializeOwned>(&mut self, limit: u16) -> Result<T, LinkError> {
        decode::<T, { 2 * ANSWER_BYTES as usize }>(&self.read(limit).await?)
    }

    fn into_link(self) -> Link {
        Link::over(self.stream, self.ciphers)
    }
}
