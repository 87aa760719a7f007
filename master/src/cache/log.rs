//! One key's file, which other processes may read, extend or delete at any time.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use super::folder::Folder;
use super::format::{self, Header};
use super::{Key, Record};

/// A writer holds the lock for one write, so one that takes this long is frozen.
const LOCK_PATIENCE: Duration = Duration::from_secs(1);
const LOCK_POLL: Duration = Duration::from_millis(1);

/// In bytes.
#[derive(Clone, Copy)]
pub struct Limits {
    pub folder: u64,
    pub log: u64,
}

pub struct Log {
    folder: Folder,
    path: PathBuf,
    key: Key,
    limit: u64,
    patience: Duration,
}

impl Log {
    pub fn new(folder: &Path, key: Key, limits: Limits) -> Self {
        let path = folder.join(key.file_name());
        Self { folder: Folder::new(folder, limits.folder), path, key, limit: limits.log, patience: LOCK_PATIENCE }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Takes no lock: a record that is being written looks torn, and is passed over.
    pub fn read(&self) -> io::Result<Vec<Record>> {
        let file = match self.open(OpenOptions::new().read(true)) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            opened => opened?,
        };
        let mut bytes = Vec::new();
        if is_started(&file)? {
            (&file).take(self.limit).read_to_end(&mut bytes)?;
            // Marks it as used. A read-only disk refuses, but nothing is evicted there either.
            file.set_modified(SystemTime::now()).ok();
        }
        Ok(format::records(&self.key, &bytes))
    }

    /// Opens the file afresh, so that a log deleted in mid-run is noticed and gets its `earlier` records back.
    pub fn append(&mut self, earlier: &[Record], record: &Record) -> io::Result<()> {
        self.folder.create()?;
        let mut file = self.open(OpenOptions::new().read(true).append(true).create(true))?;
        self.lock(&file);
        let (mut bytes, missing) = if is_started(&file)? {
            (Vec::new(), &[][..])
        } else {
            file.set_len(0)?;
            (Header::bytes(), earlier)
        };
        let header_len = bytes.len();
        for (kind, payload) in missing.iter().chain([record]).map(Record::encode) {
            bytes.extend(format::frame(&self.key, kind, &payload));
        }
        if file.metadata()?.len() + bytes.len() as u64 > self.limit {
            // Without its magic, a new file could never be evicted.
            file.write_all(&bytes[..header_len])?;
            return Err(io::Error::other(format!("the log has reached its limit of {} MiB", self.limit >> 20)));
        }
        self.folder.make_room(bytes.len() as u64, &self.key)?;
        file.write_all(&bytes)
    }

    fn open(&self, options: &OpenOptions) -> io::Result<File> {
        // Opening a pipe would block.
        if fs::symlink_metadata(&self.path).is_ok_and(|metadata| !metadata.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        options.open(&self.path)
    }

    /// Locks `file` until it is closed, unless its holder is frozen or its file system has no locks. Writing is still
    /// safe then: a clash can lose records, but the checksums let no wrong one through.
    fn lock(&mut self, file: &File) {
        let start = Instant::now();
        while let Err(TryLockError::WouldBlock) = file.try_lock() {
            if start.elapsed() >= self.patience {
                self.patience = Duration::ZERO;
                return;
            }
            thread::sleep(LOCK_POLL);
        }
        self.patience = LOCK_PATIENCE;
    }
}

/// Reads the header, if there is one yet. An error for a file that must be left alone.
fn is_started(file: &File) -> io::Result<bool> {
    match Header::read(file)? {
        Header::Readable => Ok(true),
        Header::Unwritten => Ok(false),
        Header::Newer => Err(io::Error::other("it was written by a newer version of sojourn")),
        Header::Foreign => Err(io::Error::other("it does not start as a log of sojourn's does")),
    }
}
