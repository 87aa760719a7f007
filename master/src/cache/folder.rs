//! The folder of logs, kept within its limit by deleting the least recently used.

use std::fs::{self, DirBuilder, DirEntry, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::Key;
use super::format::Header;

/// No log counts for less. This bounds their number, and so the time to list them.
pub const SMALLEST_CHARGE: u64 = 32 << 10;
/// The folder is listed again after this fraction of its limit is written, since other runs may be writing too.
const LISTINGS_PER_LIMIT: u64 = 64;
/// Eviction opens every log, so it frees this fraction of the limit beyond what is needed, to be rare.
const EVICTIONS_PER_LIMIT: u64 = 8;

pub struct Folder {
    path: PathBuf,
    limit: u64,
    /// The bytes that may be written before the next listing.
    allowance: u64,
}

struct Listed {
    key: Key,
    used: SystemTime,
    charge: u64,
}

impl Folder {
    pub fn new(path: &Path, limit: u64) -> Self {
        Self { path: path.to_owned(), limit, allowance: 0 }
    }

    pub fn create(&self) -> io::Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(&self.path)
    }

    /// Makes room for `bytes` more in the log of `writer`, which is never evicted.
    pub fn make_room(&mut self, bytes: u64, writer: &Key) -> io::Result<()> {
        if bytes > self.allowance {
            self.allowance = bytes + self.limit / LISTINGS_PER_LIMIT;
            let logs: Vec<_> = fs::read_dir(&self.path)?.filter_map(|entry| Listed::new(&entry.ok()?)).collect();
            let room = self.limit.saturating_sub(self.allowance);
            if total_charge(&logs) > room {
                self.evict(logs, room, writer)?;
            }
        }
        self.allowance -= bytes;
        Ok(())
    }

    fn evict(&self, mut logs: Vec<Listed>, room: u64, writer: &Key) -> io::Result<()> {
        let path = |log: &Listed| self.path.join(log.key.file_name());
        let header = |log: &Listed| File::open(path(log)).and_then(Header::read).ok();
        logs.retain(|log| log.key == *writer || header(log) == Some(Header::Readable));
        let mut total = total_charge(&logs);
        if total <= room {
            return Ok(());
        }
        let goal = room.saturating_sub(self.limit / EVICTIONS_PER_LIMIT);
        logs.sort_unstable_by_key(|log| log.used);
        for log in logs.iter().filter(|log| log.key != *writer) {
            if total <= goal {
                break;
            }
            // Another run may have got there first.
            if fs::remove_file(path(log)).err().is_none_or(|error| error.kind() == ErrorKind::NotFound) {
                total -= log.charge;
            }
        }
        if total > room { Err(io::Error::other("its folder is full of logs that cannot be deleted")) } else { Ok(()) }
    }
}

impl Listed {
    /// Nothing unless it is a regular file with the name of a log.
    fn new(entry: &DirEntry) -> Option<Self> {
        let key = Key::from_file_name(&entry.file_name())?;
        let metadata = entry.metadata().ok().filter(|metadata| metadata.is_file())?;
        Some(Self { key, used: metadata.modified().ok()?, charge: metadata.len().max(SMALLEST_CHARGE) })
    }
}

fn total_charge(logs: &[Listed]) -> u64 {
    logs.iter().map(|log| log.charge).fold(0, u64::saturating_add)
}
