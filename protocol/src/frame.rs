//! A frame on the wire: two little-endian `u32` lengths, a bincode header, and a raw payload.

use std::io;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};

use crate::Message;

/// The largest payload. Longer data travels in pieces.
pub const PIECE_BYTES: usize = 1 << 19;

/// The largest header: that of a job, which has the model's text.
pub(crate) const HEADER_BYTES: usize = 1 << 28;

const LENGTH_BYTES: usize = 8;

#[derive(Debug, thiserror::Error)]
pub enum LinkError {
    #[error("the connection was closed")]
    Closed,
    #[error("no answer for {0} seconds")]
    Silent(u64),
    #[error("{0}")]
    Io(io::Error),
    #[error("it sent {0}")]
    Garbled(String),
    #[error("it does not speak sojourn's protocol")]
    Foreign,
    #[error("it runs {theirs}, and this is {ours}")]
    Version { ours: String, theirs: String },
}

impl From<io::Error> for LinkError {
    fn from(error: io::Error) -> Self {
        use io::ErrorKind::*;
        match error.kind() {
            UnexpectedEof | ConnectionReset | BrokenPipe => LinkError::Closed,
            _ => LinkError::Io(error),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    /// For a relayed frame, the slave at the far end: on the way to the master its receiver, then its sender.
    pub relay: Option<usize>,
    pub message: Message,
    #[serde(skip)]
    pub payload: Vec<u8>,
}

impl Frame {
    pub fn new(message: Message, payload: Vec<u8>) -> Self {
        Frame { relay: None, message, payload }
    }

    /// Cuts `bytes` into [`Message::Data`] frames, at least one.
    pub fn pieces(bytes: &[u8]) -> impl Iterator<Item = Frame> {
        let count = bytes.len().div_ceil(PIECE_BYTES).max(1);
        (0..count).map(move |index| {
            let piece = &bytes[index * PIECE_BYTES..bytes.len().min((index + 1) * PIECE_BYTES)];
            Frame::new(Message::Data { last: index + 1 == count }, piece.to_vec())
        })
    }
}

impl From<Message> for Frame {
    fn from(message: Message) -> Self {
        Frame::new(message, Vec::new())
    }
}

/// A frame whose header is bytes.
pub(crate) struct Packet {
    pub header: Vec<u8>,
    pub payload: Vec<u8>,
}

impl Packet {
    pub fn new(header: &impl Serialize, payload: Vec<u8>) -> Self {
        let header = bincode::serde::encode_to_vec(header, bincode::config::standard());
        Packet { header: header.expect("every message has an encoding"), payload }
    }

    pub fn of(mut frame: Frame) -> Self {
        let payload = std::mem::take(&mut frame.payload);
        Packet::new(&frame, payload)
    }

    pub fn header<T: DeserializeOwned>(&self) -> Result<T, LinkError> {
        // The limit counts decoded bytes, and an integer of one byte decodes to eight.
        let config = bincode::config::standard().with_limit::<{ 2 * HEADER_BYTES }>();
        match bincode::serde::decode_from_slice(&self.header, config) {
            Ok((header, used)) if used == self.header.len() => Ok(header),
            _ => Err(LinkError::Garbled("a message that cannot be decoded".into())),
        }
    }

    pub fn into_frame(self) -> Result<Frame, LinkError> {
        self.header().map(|frame| Frame { payload: self.payload, ..frame })
    }

    pub fn wire_bytes(&self) -> u64 {
        (LENGTH_BYTES + self.header.len() + self.payload.len()) as u64
    }

    pub async fn write(&self, stream: &mut (impl AsyncWrite + Unpin)) -> io::Result<()> {
        stream.write_u32_le(self.header.len() as u32).await?;
        stream.write_u32_le(self.payload.len() as u32).await?;
        stream.write_all(&self.header).await?;
        stream.write_all(&self.payload).await
    }

    /// Not cancel-safe: after an error or a timeout the stream has to be dropped.
    pub async fn read(
        stream: &mut (impl AsyncRead + Unpin),
        header_limit: usize,
        payload_limit: usize,
    ) -> Result<Self, LinkError> {
        let (header, payload) = (stream.read_u32_le().await? as usize, stream.read_u32_le().await? as usize);
        if header > header_limit || payload > payload_limit {
            return Err(LinkError::Garbled(format!("a frame of {} bytes, which is over the limit", header + payload)));
        }
        Ok(Packet { header: read_bytes(stream, header).await?, payload: read_bytes(stream, payload).await? })
    }
}

/// Memory is taken as the bytes come, not on the sender's word.
async fn read_bytes(stream: &mut (impl AsyncRead + Unpin), count: usize) -> Result<Vec<u8>, LinkError> {
    let mut bytes = Vec::with_capacity(count.min(PIECE_BYTES));
    let mut rest = stream.take(count as u64);
    while bytes.len() < count {
        if rest.read_buf(&mut bytes).await? == 0 {
            return Err(LinkError::Closed);
        }
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block_on<T>(future: impl Future<Output = T>) -> T {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(future)
    }

    fn decode(mut bytes: &[u8]) -> Result<Frame, LinkError> {
        block_on(Packet::read(&mut bytes, HEADER_BYTES, PIECE_BYTES))?.into_frame()
    }

    fn sample() -> (Frame, Vec<u8>) {
        let message = Message::Idle { sent: vec![1, 300, u64::MAX], received: vec![0, 2, 7] };
        let frame = Frame { relay: Some(2), message, payload: vec![9; 40] };
        let mut bytes = Vec::new();
        block_on(Packet::of(frame.clone()).write(&mut bytes)).unwrap();
        (frame, bytes)
    }

    #[test]
    fn a_frame_survives_the_wire_and_a_cut_one_is_a_closed_link() {
        let (frame, bytes) = sample();
        assert_eq!(decode(&bytes).unwrap(), frame);
        assert_eq!(Packet::of(frame).wire_bytes(), bytes.len() as u64);
        for length in 0..bytes.len() {
            assert!(matches!(decode(&bytes[..length]), Err(LinkError::Closed)));
        }
    }

    #[test]
    fn an_oversized_frame_is_refused_before_it_is_read() {
        let bytes = [0u32.to_le_bytes(), (PIECE_BYTES as u32 + 1).to_le_bytes()].concat();
        assert!(matches!(decode(&bytes), Err(LinkError::Garbled(_))));
    }

    #[test]
    fn a_damaged_header_is_an_error_or_another_frame() {
        let (frame, bytes) = sample();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut damaged = bytes.clone();
            damaged[random.usize(..bytes.len())] ^= random.u8(1..);
            assert!(decode(&damaged).ok().is_none_or(|decoded| decoded != frame));
        }
    }

    #[test]
    fn pieces_cover_the_data_and_mark_its_end() {
        for length in [0, 1, PIECE_BYTES, 2 * PIECE_BYTES + 8] {
            let data: Vec<u8> = (0..length).map(|index| index as u8).collect();
            let pieces: Vec<_> = Frame::pieces(&data).collect();
            assert_eq!(pieces.iter().flat_map(|piece| piece.payload.clone()).collect::<Vec<_>>(), data);
            let first_last = pieces.iter().position(|piece| piece.message == Message::Data { last: true });
            assert_eq!(first_last, Some(pieces.len() - 1));
        }
    }
}
