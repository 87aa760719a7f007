//! Results kept on disk, so that a repeated or interrupted run need not work them out again. Each key has one
//! append-only log; `docs/cache.md` describes the files.

mod folder;
mod format;
mod key;
mod log;
mod record;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;

pub use key::Key;
use log::{Limits, Log};
pub use record::Record;

const FOLDER_LIMIT: u64 = 256 << 20;
const LOG_LIMIT: u64 = 64 << 20;

/// The records of one key. Trouble with the disk never fails a run: it is reported once, and the cache goes on in
/// memory.
pub struct Cache {
    records: Vec<Record>,
    log: Option<Log>,
    warning: Option<String>,
}

impl Cache {
    /// With no `folder`, in memory only. Nothing is created before the first record.
    pub fn open(folder: Option<&Path>, key: &Key) -> Self {
        Self::with_limits(folder, key, Limits { folder: FOLDER_LIMIT, log: LOG_LIMIT })
    }

    fn with_limits(folder: Option<&Path>, key: &Key, limits: Limits) -> Self {
        let log = folder.map(|folder| Log::new(folder, *key, limits));
        let stored = log.as_ref().map_or(Ok(Vec::new()), Log::read);
        let mut cache = Self { records: Vec::new(), log, warning: None };
        match stored {
            Ok(records) => cache.records = records,
            Err(error) => cache.leave_disk(&error),
        }
        cache
    }

    /// What was stored at opening and appended since, oldest first. Two runs at once may leave repeats, and damage
    /// may leave gaps.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The record outlives the process as soon as this returns.
    pub fn append(&mut self, record: Record) {
        if let Some(log) = &mut self.log
            && let Err(error) = log.append(&self.records, &record)
        {
            self.leave_disk(&error);
        }
        self.records.push(record);
    }

    pub fn take_warning(&mut self) -> Option<String> {
        self.warning.take()
    }

    fn leave_disk(&mut self, error: &io::Error) {
        if let Some(log) = self.log.take() {
            self.warning = Some(format!("new results will not be cached: {}: {error}", log.path().display()));
        }
    }
}
