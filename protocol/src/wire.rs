//! A link's bytes on a stream: as they are or, with a key, in sealed records.

use tokio::io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt, BufReader};

use crate::noise::{Opener, PLAIN_BYTES, Sealer};
use crate::{LinkError, PIECE_BYTES};

/// Without a key, shorter writes are gathered and longer ones are not copied.
const GATHERED_BYTES: usize = 1 << 13;

/// Replaces `record` by a little-endian `u16` length and `content`, sealed if there is a sealer.
pub(crate) fn make_record(content: &[u8], sealer: Option<&mut Sealer>, record: &mut Vec<u8>) -> Result<(), LinkError> {
    const PREFIX: usize = size_of::<u16>();
    record.resize(PREFIX, 0);
    match sealer {
        Some(sealer) => sealer.seal(content, record)?,
        None => record.extend_from_slice(content),
    }
    let length = u16::try_from(record.len() - PREFIX).expect("callers cut their content to fit a record");
    record[..PREFIX].copy_from_slice(&length.to_le_bytes());
    Ok(())
}

/// Replaces `content` by that of the next record, still sealed.
pub(crate) async fn read_record(
    stream: &mut (impl AsyncRead + Unpin),
    limit: u16,
    content: &mut Vec<u8>,
) -> Result<(), LinkError> {
    let length = stream.read_u16_le().await?;
    if length > limit {
        return Err(LinkError::oversized(length.into()));
    }
    content.resize(length.into(), 0);
    stream.read_exact(content).await?;
    Ok(())
}

pub(crate) struct Outlet<W> {
    stream: W,
    sealer: Option<Sealer>,
    gathered: Vec<u8>,
    record: Vec<u8>,
}

impl<W: AsyncWrite + Unpin> Outlet<W> {
    pub fn new(stream: W, sealer: Option<Sealer>) -> Self {
        Outlet { stream, sealer, gathered: Vec::new(), record: Vec::new() }
    }

    pub async fn write(&mut self, mut bytes: &[u8]) -> Result<(), LinkError> {
        if self.sealer.is_none() && bytes.len() > GATHERED_BYTES {
            self.flush().await?;
            return Ok(self.stream.write_all(bytes).await?);
        }
        // Each record leaves as soon as it is full, so the network carries one while the next is sealed.
        while let Some((filling, rest)) = bytes.split_at_checked(PLAIN_BYTES - self.gathered.len()) {
            self.gathered.extend_from_slice(filling);
            self.flush().await?;
            bytes = rest;
        }
        self.gathered.extend_from_slice(bytes);
        Ok(())
    }

    pub async fn flush(&mut self) -> Result<(), LinkError> {
        if self.sealer.is_some() && !self.gathered.is_empty() {
            make_record(&self.gathered, self.sealer.as_mut(), &mut self.record)?;
            self.stream.write_all(&self.record).await?;
        } else {
            self.stream.write_all(&self.gathered).await?;
        }
        self.gathered.clear();
        Ok(())
    }
}

pub(crate) struct Inlet<R> {
    stream: BufReader<R>,
    opener: Option<Opener>,
    sealed: Vec<u8>,
    opened: Vec<u8>,
    /// How much of `opened` has been read.
    taken: usize,
}

impl<R: AsyncRead + Unpin> Inlet<R> {
    pub fn new(stream: R, opener: Option<Opener>) -> Self {
        Inlet { stream: BufReader::new(stream), opener, sealed: Vec::new(), opened: Vec::new(), taken: 0 }
    }

    pub fn stream(&mut self) -> &mut R {
        self.stream.get_mut()
    }

    /// Memory is taken as the bytes come, not on the sender's word.
    pub async fn read(&mut self, count: usize) -> Result<Vec<u8>, LinkError> {
        let mut bytes = Vec::with_capacity(count.min(PIECE_BYTES));
        while bytes.len() < count {
            let missing = count - bytes.len();
            let Some(opener) = &mut self.opener else {
                if (&mut self.stream).take(missing as u64).read_buf(&mut bytes).await? == 0 {
                    return Err(LinkError::Closed);
                }
                continue;
            };
            if self.taken == self.opened.len() {
                read_record(&mut self.stream, u16::MAX, &mut self.sealed).await?;
                opener.open(&self.sealed, &mut self.opened)?;
                self.taken = 0;
            }
            let end = self.opened.len().min(self.taken + missing);
            bytes.extend_from_slice(&self.opened[self.taken..end]);
            self.taken = end;
        }
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Key;
    use crate::noise::{Ciphers, Handshake};

    /// Those of a caller and of its daemon.
    fn ciphers(key: &Key) -> (Ciphers, Ciphers) {
        let (mut caller, mut daemon) = (Handshake::of_caller(key).unwrap(), Handshake::of_daemon(key).unwrap());
        daemon.read(&caller.write().unwrap()).unwrap();
        caller.read(&daemon.write().unwrap()).unwrap();
        (caller.finish().unwrap(), daemon.finish().unwrap())
    }

    async fn written(parts: &[Vec<u8>], sealer: Option<Sealer>, mut flushes: impl FnMut() -> bool) -> Vec<u8> {
        let mut outlet = Outlet::new(Vec::new(), sealer);
        for part in parts {
            outlet.write(part).await.unwrap();
            if flushes() {
                outlet.flush().await.unwrap();
            }
        }
        outlet.flush().await.unwrap();
        outlet.stream
    }

    #[tokio::test]
    async fn bytes_arrive_however_they_are_cut() {
        let lengths = [0, 1, 100, GATHERED_BYTES + 1, PLAIN_BYTES - 1, PLAIN_BYTES, PLAIN_BYTES + 1, 3 * PLAIN_BYTES];
        for seed in 0..40 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut parts: Vec<_> = (0..8).map(|_| vec![0; lengths[random.usize(..lengths.len())]]).collect();
            parts.iter_mut().for_each(|part| random.fill(part));
            let ((sealer, _), (_, opener)) = ciphers(&Key::generate().unwrap());
            let (sealer, opener) = (seed % 2 == 0).then_some((sealer, opener)).unzip();
            let wire = written(&parts, sealer, || random.bool()).await;
            let mut inlet = Inlet::new(&wire[..], opener);
            for expected in parts.concat().chunks(random.usize(1000..200_000)) {
                assert!(inlet.read(expected.len()).await.unwrap() == expected, "seed {seed}");
            }
            assert!(matches!(inlet.read(1).await, Err(LinkError::Closed)), "seed {seed}");
        }
    }

    #[tokio::test]
    async fn a_record_that_is_changed_dropped_repeated_or_moved_does_not_open() {
        const RECORD: usize = 2 + 4 + 16;
        let key = Key::generate().unwrap();
        let read_after = async |tamper: &dyn Fn(&mut Vec<u8>)| {
            let ((sealer, _), (_, opener)) = ciphers(&key);
            let mut wire = written(&[vec![1; 4], vec![2; 4], vec![3; 4]], Some(sealer), || true).await;
            tamper(&mut wire);
            Inlet::new(&wire[..], Some(opener)).read(8).await
        };
        assert_eq!(read_after(&|wire| assert_eq!(wire.len(), 3 * RECORD)).await.unwrap(), [1, 1, 1, 1, 2, 2, 2, 2]);
        for place in 0..2 * RECORD {
            assert!(read_after(&|wire| wire[place] ^= 1 << (place % 8)).await.is_err(), "{place}");
        }
        assert!(read_after(&|wire| drop(wire.drain(..RECORD))).await.is_err());
        assert!(read_after(&|wire| wire.copy_within(..RECORD, RECORD)).await.is_err());
        assert!(read_after(&|wire| wire[..2 * RECORD].rotate_left(RECORD)).await.is_err());
    }

    #[tokio::test]
    async fn a_record_opens_neither_at_its_sender_nor_on_another_link() {
        let key = Key::generate().unwrap();
        let (((sealer, own), _), (_, (_, other))) = (ciphers(&key), ciphers(&key));
        let wire = written(&[vec![1; 4]], Some(sealer), || true).await;
        for opener in [own, other] {
            assert!(matches!(Inlet::new(&wire[..], Some(opener)).read(4).await, Err(LinkError::Garbled(_))));
        }
    }
}
