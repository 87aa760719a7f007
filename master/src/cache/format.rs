//! The bytes of a log: a header, then records in frames that can be found again after any damage.

use std::io::{self, Read};

use super::{Key, Record};

pub const VERSION: u32 = 1;
const MAGIC: &[u8; 8] = b"SOJCACHE";
const HEADER_LEN: usize = MAGIC.len() + size_of::<u32>();
/// Starts each frame.
const MARKER: &[u8; 4] = b"\xffREC";
const CHECKSUM_LEN: usize = 8;

#[derive(Clone, Copy, PartialEq)]
pub enum Header {
    Readable,
    /// Empty, cut short, or zeros after a loss of power.
    Unwritten,
    Newer,
    Foreign,
}

impl Header {
    pub fn bytes() -> Vec<u8> {
        [&MAGIC[..], &VERSION.to_le_bytes()].concat()
    }

    pub fn read(file: impl Read) -> io::Result<Self> {
        let mut start = Vec::with_capacity(HEADER_LEN);
        file.take(HEADER_LEN as u64).read_to_end(&mut start)?;
        let version = start.strip_prefix(MAGIC).and_then(<[u8]>::first_chunk).copied().map(u32::from_le_bytes);
        Ok(match version {
            Some(..=VERSION) => Self::Readable,
            Some(_) => Self::Newer,
            None if Self::bytes().starts_with(&start) || start.iter().all(|&byte| byte == 0) => Self::Unwritten,
            None => Self::Foreign,
        })
    }
}

fn checksum(key: &Key, bytes: &[u8]) -> [u8; CHECKSUM_LEN] {
    let digest = key.hasher().update(bytes).finalize();
    std::array::from_fn(|index| digest.as_bytes()[index])
}

pub fn frame(key: &Key, kind: u32, payload: &[u8]) -> Vec<u8> {
    let mut frame = [&MARKER[..], &kind.to_le_bytes(), &(payload.len() as u64).to_le_bytes(), payload].concat();
    frame.extend(checksum(key, &frame));
    frame
}

/// The kind and payload of a sound frame at the start of `bytes`, and what follows it.
fn unframe<'a>(key: &Key, bytes: &'a [u8]) -> Option<(u32, &'a [u8], &'a [u8])> {
    let (&kind, rest) = bytes.strip_prefix(MARKER)?.split_first_chunk()?;
    let (&length, rest) = rest.split_first_chunk()?;
    let (payload, rest) = rest.split_at_checked(u64::from_le_bytes(length).try_into().ok()?)?;
    let covered = &bytes[..bytes.len() - rest.len()];
    let (&stored, rest) = rest.split_first_chunk()?;
    (stored == checksum(key, covered)).then_some((u32::from_le_bytes(kind), payload, rest))
}

/// Every sound record of a known kind in the bytes after a header.
pub fn records(key: &Key, mut bytes: &[u8]) -> Vec<Record> {
    let mut records = Vec::new();
    while !bytes.is_empty() {
        if let Some((kind, payload, rest)) = unframe(key, bytes) {
            records.extend(Record::decode(kind, payload));
            bytes = rest;
        } else {
            // A damaged frame's length cannot be trusted, so the next may start anywhere.
            bytes = &bytes[1..];
        }
    }
    records
}
