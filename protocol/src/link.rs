//! A two-way stream of frames, over TCP or within a process.

use std::io;
use std::pin::Pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll};
use std::time::Duration;

use tokio::io::{AsyncRead, ReadBuf};
use tokio::net::TcpStream;
use tokio::net::tcp::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::mpsc;
use tokio::task::AbortHandle;
use tokio::time::{Instant, Sleep, timeout};

use crate::frame::{HEADER_BYTES, Packet};
use crate::noise::Ciphers;
use crate::wire::{Inlet, Outlet};
use crate::{Frame, LinkError, Message};

/// A sender waits once this many frames are queued, so a slow link slows it and does not fill its memory.
const QUEUED_FRAMES: usize = 16;

const DEFAULT_SILENCE_SECONDS: u64 = 20;

/// A link that brings no byte for this long, not even a heartbeat, is dead.
static SILENCE: LazyLock<Duration> = LazyLock::new(|| {
    let chosen = std::env::var("SOJOURN_SILENCE_SECONDS").ok().map(|text| text.parse().ok().filter(is_silence));
    if chosen == Some(None) {
        tracing::warn!("ignored SOJOURN_SILENCE_SECONDS, which should be a whole number from 2 to 3600");
    }
    Duration::from_secs(chosen.flatten().unwrap_or(DEFAULT_SILENCE_SECONDS))
});

/// How long a link may bring nothing before it counts as dead.
pub fn silence() -> Duration {
    *SILENCE
}

fn is_silence(seconds: &u64) -> bool {
    (2..=3600).contains(seconds)
}

/// Well within the shortest silence, so the two ends of a link need not agree on theirs.
const HEARTBEAT: Duration = Duration::from_millis(500);

pub struct Link {
    pub sender: Sender,
    pub receiver: Receiver,
}

#[derive(Clone)]
pub struct Sender {
    queue: mpsc::Sender<Packet>,
    bytes: Arc<AtomicU64>,
}

/// Dropping it ends a TCP link at once, and frees any thread that waits to send on it.
pub struct Receiver(Source);

enum Source {
    Tcp { inlet: Box<Inlet<Watched>>, header_limit: usize, writer: AbortHandle },
    Memory(mpsc::Receiver<Packet>),
}

impl Link {
    /// Must be called within a tokio runtime.
    pub(crate) fn over(stream: TcpStream, ciphers: Option<Ciphers>) -> Link {
        let (sealer, opener) = ciphers.unzip();
        let (read, write) = stream.into_split();
        let (sender, queue) = Sender::new();
        let writer = tokio::spawn(write_frames(queue, Outlet::new(write, sealer))).abort_handle();
        let stream = Watched { stream: read, deadline: Box::pin(tokio::time::sleep(*SILENCE)) };
        let inlet = Box::new(Inlet::new(stream, opener));
        Link { sender, receiver: Receiver(Source::Tcp { inlet, header_limit: HEADER_BYTES, writer }) }
    }

    /// The two ends of a link within this process.
    pub fn pair() -> (Link, Link) {
        let ((there, arrives_there), (back, arrives_back)) = (Sender::new(), Sender::new());
        let link = |sender, queue| Link { sender, receiver: Receiver(Source::Memory(queue)) };
        (link(there, arrives_back), link(back, arrives_there))
    }
}

async fn write_frames(mut queue: mpsc::Receiver<Packet>, mut outlet: Outlet<OwnedWriteHalf>) -> Result<(), LinkError> {
    loop {
        let packet = match timeout(HEARTBEAT, queue.recv()).await {
            Ok(Some(packet)) => packet,
            Ok(None) => return outlet.flush().await,
            Err(_) => Packet::of(Message::Heartbeat.into()),
        };
        packet.write(&mut outlet).await?;
        if queue.is_empty() {
            outlet.flush().await?;
        }
    }
}

impl Sender {
    fn new() -> (Sender, mpsc::Receiver<Packet>) {
        let (queue, receiver) = mpsc::channel(QUEUED_FRAMES);
        (Sender { queue, bytes: Arc::default() }, receiver)
    }

    fn count(&self, frame: Frame) -> Packet {
        let packet = Packet::of(frame);
        self.bytes.fetch_add(packet.wire_bytes(), Ordering::Relaxed);
        packet
    }

    /// For threads outside the runtime. Waits while the queue is full.
    pub fn send(&self, frame: impl Into<Frame>) -> Result<(), LinkError> {
        self.queue.blocking_send(self.count(frame.into())).map_err(|_| LinkError::Closed)
    }

    pub async fn send_async(&self, frame: impl Into<Frame>) -> Result<(), LinkError> {
        self.queue.send(self.count(frame.into())).await.map_err(|_| LinkError::Closed)
    }

    /// What has been sent so far, without heartbeats.
    pub fn bytes(&self) -> u64 {
        self.bytes.load(Ordering::Relaxed)
    }
}

impl Receiver {
    /// For a link whose other end has no reason to send a model's text in a header.
    pub fn limit_headers(&mut self, bytes: usize) {
        if let Source::Tcp { header_limit, .. } = &mut self.0 {
            *header_limit = bytes.min(HEADER_BYTES);
        }
    }

    /// The next frame other than a heartbeat. Not cancel-safe.
    pub async fn next(&mut self) -> Result<Frame, LinkError> {
        loop {
            let packet = match &mut self.0 {
                Source::Memory(queue) => queue.recv().await.ok_or(LinkError::Closed)?,
                Source::Tcp { inlet, header_limit, .. } => {
                    inlet.stream().restart();
                    Packet::read(inlet, *header_limit).await.map_err(name_silence)?
                }
            };
            let frame = packet.into_frame()?;
            if frame.message != Message::Heartbeat {
                return Ok(frame);
            }
        }
    }
}

fn name_silence(error: LinkError) -> LinkError {
    match error {
        LinkError::Io(error) if error.kind() == io::ErrorKind::TimedOut => LinkError::Silent(SILENCE.as_secs()),
        other => other,
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        if let Source::Tcp { writer, .. } = &self.0 {
            writer.abort();
        }
    }
}

/// Times out on silence between bytes, not between frames: a large frame on a slow link is no sign of death.
struct Watched {
    stream: OwnedReadHalf,
    deadline: Pin<Box<Sleep>>,
}

impl Watched {
    fn restart(&mut self) {
        self.deadline.as_mut().reset(Instant::now() + *SILENCE);
    }
}

impl AsyncRead for Watched {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        match Pin::new(&mut self.stream).poll_read(context, buffer) {
            Poll::Pending => self.deadline.as_mut().poll(context).map(|()| Err(io::ErrorKind::TimedOut.into())),
            ready => {
                self.restart();
                ready
            }
        }
    }
}
