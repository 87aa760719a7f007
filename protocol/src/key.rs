//! The secret that the machines of a cluster share.

use std::{fmt, io};

const KEY_BYTES: usize = 32;

/// It has no `Display` and no `Serialize`, so that it cannot slip into a log or a message.
#[derive(Clone)]
pub struct Key([u8; KEY_BYTES]);

impl Key {
    /// Draws one from the system's source of randomness.
    pub fn generate() -> io::Result<Key> {
        let mut bytes = [0; KEY_BYTES];
        getrandom::fill(&mut bytes)?;
        Ok(Key(bytes))
    }

    /// Reads 64 hex digits, with any white space around them.
    pub fn from_file_text(text: &[u8]) -> Option<Key> {
        let mut bytes = [0; KEY_BYTES];
        hex::decode_to_slice(text.trim_ascii(), &mut bytes).ok().map(|()| Key(bytes))
    }

    pub fn to_file_text(&self) -> String {
        hex::encode(self.0) + "\n"
    }

    pub(crate) fn bytes(&self) -> &[u8; KEY_BYTES] {
        &self.0
    }
}

impl fmt::Debug for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Key(hidden)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f";

    #[test]
    fn a_key_file_is_read_as_any_editor_leaves_it() {
        let counting: [u8; KEY_BYTES] = std::array::from_fn(|index| index as u8);
        for text in [SAMPLE.into(), format!("{SAMPLE}\n"), format!(" {}\r\n\r\n", SAMPLE.to_uppercase())] {
            let key = Key::from_file_text(text.as_bytes()).unwrap();
            assert_eq!((key.bytes(), key.to_file_text()), (&counting, format!("{SAMPLE}\n")));
        }
    }

    #[test]
    fn anything_else_is_no_key() {
        for text in ["", &SAMPLE[1..], &SAMPLE[2..], &format!("{SAMPLE}00"), &SAMPLE.replace('f', "g"), &"é".repeat(32)]
        {
            assert!(Key::from_file_text(text.as_bytes()).is_none(), "{text}");
        }
    }

    #[test]
    fn keys_differ_and_do_not_show() {
        let (one, other) = (Key::generate().unwrap(), Key::generate().unwrap());
        assert_ne!(one.bytes(), other.bytes());
        assert_eq!(format!("{one:?}"), format!("{other:?}"));
    }
}
