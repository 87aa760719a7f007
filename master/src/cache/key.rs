//! The digest of everything that a file's results depend on, and the file name made from it.

use std::ffi::OsStr;

use serde::Serialize;

use super::format::VERSION;

const SUFFIX: &str = ".log";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(pub(super) [u8; 32]);

impl Key {
    /// Also covers the versions of the format and of sojourn, since another release may give other results.
    pub fn of(parts: &impl Serialize) -> Self {
        let mut hasher = blake3::Hasher::new();
        let covered = (VERSION, env!("CARGO_PKG_VERSION"), parts);
        bincode::serde::encode_into_std_write(covered, &mut hasher, bincode::config::standard())
            .expect("the parts of a key are plain data");
        Self(hasher.finalize().into())
    }

    #[cfg(test)]
    pub const fn from_bytes(bytes: [u8; 32]) -> Self {
        Self(bytes)
    }

    pub fn digits(&self) -> String {
        blake3::Hash::from(self.0).to_string()
    }

    /// For checksums, so that a file under the wrong name yields nothing.
    pub fn hasher(&self) -> blake3::Hasher {
        blake3::Hasher::new_keyed(&self.0)
    }

    pub(super) fn file_name(&self) -> String {
        format!("{}{SUFFIX}", self.digits())
    }

    pub(super) fn from_file_name(name: &OsStr) -> Option<Self> {
        let digits = name.to_str()?.strip_suffix(SUFFIX)?;
        let digest = blake3::Hash::from_hex(digits).ok()?;
        (digest.to_hex().as_str() == digits).then(|| Self(digest.into()))
    }
}
