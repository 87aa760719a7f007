//! Authentication and encryption, all by the Noise framework.

use std::io;
use std::sync::Arc;

use snow::resolvers::{DefaultResolver, FallbackResolver, RingResolver};
use snow::{Builder, HandshakeState, StatelessTransportState};

use crate::{Key, LinkError, VERSION};

/// AES has instructions of its own on x86 and on 64-bit ARM, which the cipher's crate finds when it runs.
const PATTERN: &str = "Noise_NNpsk0_25519_AESGCM_SHA256";

const TAG_BYTES: usize = 16;

/// Each of the handshake's two messages: a fresh public key and a tag.
const HANDSHAKE_BYTES: usize = 32 + TAG_BYTES;

/// The most that one Noise message carries.
pub(crate) const PLAIN_BYTES: usize = u16::MAX as usize - TAG_BYTES;

pub(crate) type Ciphers = (Sealer, Opener);

pub(crate) struct Handshake(HandshakeState);

impl Handshake {
    pub fn of_caller(key: &Key) -> Result<Self, LinkError> {
        builder(key).and_then(Builder::build_initiator).map(Handshake).map_err(fault)
    }

    pub fn of_daemon(key: &Key) -> Result<Self, LinkError> {
        builder(key).and_then(Builder::build_responder).map(Handshake).map_err(fault)
    }

    pub fn write(&mut self) -> Result<Vec<u8>, LinkError> {
        let mut message = vec![0; HANDSHAKE_BYTES];
        self.0.write_message(&[], &mut message).map_err(fault)?;
        Ok(message)
    }

    pub fn read(&mut self, message: &[u8]) -> Result<(), LinkError> {
        self.0.read_message(message, &mut []).map(drop).map_err(|_| LinkError::WrongKey)
    }

    pub fn finish(self) -> Result<Ciphers, LinkError> {
        let state = Arc::new(self.0.into_stateless_transport_mode().map_err(fault)?);
        Ok((Sealer { state: state.clone(), nonce: 0 }, Opener { state, nonce: 0 }))
    }
}

/// The version was sent in the clear. As the prologue, it is authenticated after all.
fn builder(key: &Key) -> Result<Builder<'_>, snow::Error> {
    // `ring` has the faster cipher, and no key exchange that `snow` can use.
    let resolver = FallbackResolver::new(Box::new(RingResolver), Box::new(DefaultResolver));
    Builder::with_resolver(PATTERN.parse()?, Box::new(resolver)).prologue(VERSION.as_bytes())?.psk(0, key.bytes())
}

fn fault(error: snow::Error) -> LinkError {
    LinkError::Io(io::Error::other(format!("encryption failed: {error}")))
}

/// Not `Clone`: a nonce must never be used twice.
pub(crate) struct Sealer {
    state: Arc<StatelessTransportState>,
    nonce: u64,
}

impl Sealer {
    /// Appends the encryption of at most [`PLAIN_BYTES`] to `sealed`.
    pub fn seal(&mut self, plain: &[u8], sealed: &mut Vec<u8>) -> Result<(), LinkError> {
        let start = sealed.len();
        sealed.resize(start + plain.len() + TAG_BYTES, 0);
        self.state.write_message(self.nonce, plain, &mut sealed[start..]).map_err(fault)?;
        self.nonce += 1;
        Ok(())
    }
}

pub(crate) struct Opener {
    state: Arc<StatelessTransportState>,
    nonce: u64,
}

impl Opener {
    /// Replaces `plain`. Only the very next message of the other end opens.
    pub fn open(&mut self, sealed: &[u8], plain: &mut Vec<u8>) -> Result<(), LinkError> {
        // With room for the tag too, it is opened in place and not in a copy.
        plain.resize(sealed.len(), 0);
        let forged = |_| LinkError::Garbled("data that was forged, replayed or damaged on the way".into());
        let opened = self.state.read_message(self.nonce, sealed, plain);
        plain.truncate(*opened.as_ref().unwrap_or(&0));
        opened.map_err(forged)?;
        self.nonce += 1;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_first_message_of_another_length_is_refused_even_with_the_key() {
        let key = Key::generate().unwrap();
        for length in 0..=HANDSHAKE_BYTES + 16 {
            let mut message = vec![0; 2 * HANDSHAKE_BYTES];
            let payload = vec![7; length.saturating_sub(HANDSHAKE_BYTES)];
            Handshake::of_caller(&key).unwrap().0.write_message(&payload, &mut message).unwrap();
            let read = Handshake::of_daemon(&key).unwrap().read(&message[..length]);
            assert_eq!(read.is_ok(), length == HANDSHAKE_BYTES, "{length}");
        }
    }
}
