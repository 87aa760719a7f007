//! How a connection to a slave begins: both sides name their version, the caller its purpose, the slave its status.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpStream, ToSocketAddrs};

use crate::frame::Packet;
use crate::{Link, LinkError};

/// Both ends of a link must have the same one. The last number counts changes to the messages.
pub const VERSION: &str = concat!("sojourn ", env!("CARGO_PKG_VERSION"), " protocol 1");

/// The greeting is the version, padded with spaces. Its form never changes, so any two versions can name each other.
const GREETING_BYTES: usize = 64;

const OPENING_BYTES: usize = 1024;

const PATIENCE: Duration = Duration::from_secs(10);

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

pub async fn dial(address: impl ToSocketAddrs, purpose: Purpose) -> Result<(Link, Status), LinkError> {
    patiently(async {
        let mut stream = TcpStream::connect(address).await?;
        greet(&mut stream).await?;
        write(&mut stream, &purpose).await?;
        let status = Packet::read(&mut stream, OPENING_BYTES, 0).await?.header()?;
        Ok((Link::over(stream), status))
    })
    .await
}

/// A caller that has said what it wants, and waits for the answer.
pub struct Caller {
    stream: TcpStream,
    pub purpose: Purpose,
}

pub async fn accept(mut stream: TcpStream) -> Result<Caller, LinkError> {
    patiently(async {
        greet(&mut stream).await?;
        let purpose = Packet::read(&mut stream, OPENING_BYTES, 0).await?.header()?;
        Ok(Caller { stream, purpose })
    })
    .await
}

impl Caller {
    pub async fn answer(mut self, status: &Status) -> Result<Link, LinkError> {
        patiently(write(&mut self.stream, status)).await?;
        Ok(Link::over(self.stream))
    }
}

async fn patiently<T>(step: impl Future<Output = Result<T, LinkError>>) -> Result<T, LinkError> {
    tokio::time::timeout(PATIENCE, step).await.unwrap_or(Err(LinkError::Silent(PATIENCE.as_secs())))
}

async fn write(stream: &mut TcpStream, header: &impl Serialize) -> Result<(), LinkError> {
    let mut bytes = Vec::new();
    Packet::new(header, Vec::new()).write(&mut bytes).await?;
    Ok(stream.write_all(&bytes).await?)
}

async fn greet(stream: &mut TcpStream) -> Result<(), LinkError> {
    stream.set_nodelay(true)?;
    stream.write_all(format!("{VERSION:GREETING_BYTES$}").as_bytes()).await?;
    let mut greeting = [0; GREETING_BYTES];
    let (name, rest) = greeting.split_at_mut("sojourn ".len());
    stream.read_exact(name).await?;
    if name != b"sojourn " {
        return Err(LinkError::Foreign);
    }
    stream.read_exact(rest).await?;
    match greeting.trim_ascii_end() {
        theirs if theirs == VERSION.as_bytes() => Ok(()),
        theirs => Err(LinkError::Version { ours: VERSION.into(), theirs: theirs.escape_ascii().to_string() }),
    }
}
