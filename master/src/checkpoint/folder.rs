//! The folder of checkpoints, which other runs may be using at any time.

use std::fs::{self, DirBuilder, DirEntry, File};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::NamedTempFile;

use crate::cache::Key;

const WHOLE: &str = ".checkpoint";
const PARTIAL: &str = ".partial";

/// A job that nobody has gone back to for this long is given up.
const EXPIRY: Duration = Duration::from_secs(14 * 24 * 3600);

pub fn path(folder: &Path, key: &Key, label: &str) -> PathBuf {
    folder.join(format!("{}-{:.16}{WHOLE}", key.digits(), blake3::hash(label.as_bytes()).to_hex()))
}

/// Deletes what has expired and what a dead run left half written. Returns the checkpoints that stay.
pub fn tidy(folder: &Path) -> Vec<PathBuf> {
    let mut kept = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let (name, path) = (entry.file_name(), entry.path());
        // Opening a pipe would block.
        if !entry.file_type().is_ok_and(|kind| kind.is_file()) {
            continue;
        }
        let is_waste = match name.to_str() {
            Some(name) if name.ends_with(WHOLE) && !has_expired(&entry) => {
                kept.push(path.clone());
                false
            }
            Some(name) if name.ends_with(WHOLE) => true,
            Some(name) if name.ends_with(PARTIAL) => has_expired(&entry) || is_abandoned(&entry),
            _ => false,
        };
        if is_waste {
            // Another run may have got there first.
            let _ = fs::remove_file(path);
        }
    }
    kept
}

pub fn belongs_to(path: &Path, key: &Key) -> bool {
    path.file_name().and_then(|name| name.to_str()).is_some_and(|name| name.starts_with(&key.digits()))
}

fn has_expired(entry: &DirEntry) -> bool {
    let age = entry.metadata().and_then(|metadata| metadata.modified()).ok().and_then(|time| time.elapsed().ok());
    age.is_some_and(|age| age > EXPIRY)
}

/// A writer locks its file before the first byte.
fn is_abandoned(entry: &DirEntry) -> bool {
    entry.metadata().is_ok_and(|metadata| metadata.len() > 0)
        && File::open(entry.path()).is_ok_and(|file| file.try_lock().is_ok())
}

/// A file that is deleted when dropped, unless it has been put in place.
pub fn draft(folder: &Path) -> io::Result<NamedTempFile> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let draft = tempfile::Builder::new().prefix("").rand_bytes(12).suffix(PARTIAL).tempfile_in(folder)?;
    // Where there are no locks, nobody can take this for abandoned either.
    let _ = draft.as_file().try_lock();
    Ok(draft)
}

/// The bytes reach the disk first, so that a loss of power leaves this checkpoint or the last.
pub fn put_in_place(draft: NamedTempFile, path: &Path) -> io::Result<()> {
    draft.as_file().sync_data()?;
    draft.persist(path).map(drop).map_err(|failure| failure.error)
}

#[cfg(test)]
mod tests {
    use std::io::Write;
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn only_stale_and_abandoned_files_are_deleted() {
        let folder = tempfile::tempdir().unwrap();
        let create = |name: &str, days: u64| {
            let mut file = File::create(folder.path().join(name)).unwrap();
            file.write_all(b"something").unwrap();
            file.set_modified(SystemTime::now() - Duration::from_secs(days * 24 * 3600)).unwrap();
        };
        [("old.checkpoint", 15), ("new.checkpoint", 13), ("dead.partial", 0), ("notes.txt", 99)]
            .into_iter()
            .for_each(|(name, days)| create(name, days));
        let mut live = draft(folder.path()).unwrap();
        live.write_all(b"under way").unwrap();

        assert_eq!(tidy(folder.path()), [folder.path().join("new.checkpoint")]);
        put_in_place(live, &folder.path().join("live.checkpoint")).unwrap();
        let mut names: Vec<_> = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name()).collect();
        names.sort();
        assert_eq!(names, ["live.checkpoint", "new.checkpoint", "notes.txt"]);
    }
}
