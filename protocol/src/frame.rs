//! A frame on the wire: two little-endian `u32` lengths, a bincode header, and a raw payload.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::io::{AsyncRead, AsyncWrite};

use crate::wire::{Inlet, Outlet};
use crate::{LinkError, Message};

/// The largest payload. Longer data travels in pieces.
pub const PIECE_BYTES: usize = 1 << 19;

/// The largest header: that of a job, which has the model's text.
pub(crate) const HEADER_BYTES: usize = 1 << 28;

const LENGTH_BYTES: usize = 8;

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
    pub fn of(frame: Frame) -> Self {
        Packet { header: encode(&frame), payload: frame.payload }
    }

    pub fn into_frame(self) -> Result<Frame, LinkError> {
        // The limit counts decoded bytes, and an integer of one byte decodes to eight.
        decode::<Frame, { 2 * HEADER_BYTES }>(&self.header).map(|frame| Frame { payload: self.payload, ..frame })
    }

    pub fn wire_bytes(&self) -> u64 {
        (LENGTH_BYTES + self.header.len() + self.payload.len()) as u64
    }

    pub async fn write(&self, outlet: &mut Outlet<impl AsyncWrite + Unpin>) -> Result<(), LinkError> {
        let lengths = [&self.header, &self.payload].map(|part| u32::try_from(part.len()).unwrap_or(u32::MAX));
        outlet.write(lengths.map(u32::to_le_bytes).as_flattened()).await?;
        outlet.write(&self.header).await?;
        outlet.write(&self.payload).await
    }

    /// Not cancel-safe: after an error or a timeout the stream has to be dropped.
    pub async fn read(inlet: &mut Inlet<impl AsyncRead + Unpin>, header_limit: usize) -> Result<Self, LinkError> {
        let lengths = inlet.read(LENGTH_BYTES).await?;
        let [header, payload] = [0, 1].map(|part| u32::from_le_bytes(lengths.as_chunks().0[part]) as usize);
        if header > header_limit || payload > PIECE_BYTES {
            return Err(LinkError::oversized(header as u64 + payload as u64));
        }
        Ok(Packet { header: inlet.read(header).await?, payload: inlet.read(payload).await? })
    }
}

pub(crate) fn encode(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, bincode::config::standard()).expect("every message has an encoding")
}

/// `LIMIT` bounds the memory that the lengths within `bytes` can claim.
pub(crate) fn decode<T: DeserializeOwned, const LIMIT: usize>(bytes: &[u8]) -> Result<T, LinkError> {
    match bincode::serde::decode_from_slice(bytes, bincode::config::standard().with_limit::<LIMIT>()) {
        Ok((value, used)) if used == bytes.len() => Ok(value),
        _ => Err(LinkError::Garbled("a message that cannot be decoded".into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn block_on<T>(future: impl Future<Output = T>) -> T {
        tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(future)
    }

    fn decode(bytes: &[u8]) -> Result<Frame, LinkError> {
        block_on(Packet::read(&mut Inlet::new(bytes, None), HEADER_BYTES))?.into_frame()
    }

    fn sample() -> (Frame, Vec<u8>) {
        let message = Message::Idle { sent: vec![1, 300, u64::MAX], received: vec![0, 2, 7] };
        let frame = Frame { relay: Some(2), message, payload: vec![9; 40] };
        let mut bytes = Vec::new();
        let mut outlet = Outlet::new(&mut bytes, None);
        block_on(Packet::of(frame.clone()).write(&mut outlet)).unwrap();
        block_on(outlet.flush()).unwrap();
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
