//! Tests of the cache, and what they share.

mod format;
mod limits;
mod sharing;

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::tempdir;

use super::{Cache, Key, Record};

const KEY: Key = Key([7; 32]);

fn path(folder: &Path, key: &Key) -> PathBuf {
    folder.join(key.file_name())
}

fn numbered(first: u64, length: usize) -> Record {
    Record::Steps { first, steps: vec![[0.25, 0.75]; length] }
}

#[track_caller]
fn store(folder: &Path, key: &Key, records: &[Record]) {
    let mut cache = Cache::open(Some(folder), key);
    records.iter().for_each(|record| cache.append(record.clone()));
    assert_eq!(cache.take_warning(), None);
}

#[track_caller]
fn stored(folder: &Path, key: &Key) -> Vec<Record> {
    let mut cache = Cache::open(Some(folder), key);
    assert_eq!(cache.take_warning(), None);
    cache.records
}

/// Appends twice, and returns the one warning.
#[track_caller]
fn goes_on_in_memory(mut cache: Cache) -> String {
    let before = cache.records().len();
    cache.append(numbered(8, 1));
    let warning = cache.take_warning().unwrap();
    cache.append(numbered(9, 1));
    assert_eq!(cache.take_warning(), None);
    assert_eq!(cache.records()[before..], [numbered(8, 1), numbered(9, 1)]);
    warning
}

#[test]
fn keys_tell_their_parts_apart() {
    assert_eq!(Key::of(&("ab", "c", 1e-6)), Key::of(&("ab", "c", 1e-6)));
    assert_ne!(Key::of(&("ab", "c", 1e-6)), Key::of(&("a", "bc", 1e-6)));
    assert_ne!(Key::of(&("ab", "c", 1e-6)), Key::of(&("ab", "c", 1e-7)));
}

#[test]
fn no_folder_means_memory_only() {
    let mut cache = Cache::open(None, &KEY);
    cache.append(numbered(0, 1));
    assert_eq!(cache.take_warning(), None);
    assert_eq!(cache.records(), [numbered(0, 1)]);
}

#[test]
fn a_record_is_stored_at_once_in_a_new_private_folder() {
    let home = tempdir().unwrap();
    let folder = home.path().join("cache/sojourn");
    let mut cache = Cache::open(Some(&folder), &KEY);
    cache.append(numbered(0, 1));
    assert_eq!(stored(&folder, &KEY), cache.records());
    assert_eq!(stored(&folder, &Key::of(&"other")), []);
    assert_eq!(fs::metadata(&folder).unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn an_unusable_folder_warns_once() {
    let home = tempdir().unwrap();
    let folder = home.path().join("cache");
    let opened_before = Cache::open(Some(&folder), &KEY);
    fs::write(&folder, "a file in the way").unwrap();
    for cache in [opened_before, Cache::open(Some(&folder), &KEY)] {
        assert!(goes_on_in_memory(cache).contains(folder.to_str().unwrap()));
    }
}

#[test]
fn a_read_only_log_still_gives_its_records() {
    let folder = tempdir().unwrap();
    let log = path(folder.path(), &KEY);
    store(folder.path(), &KEY, &[numbered(0, 1)]);
    fs::set_permissions(&log, fs::Permissions::from_mode(0o400)).unwrap();
    assert_eq!(stored(folder.path(), &KEY), [numbered(0, 1)]);
    // Permissions do not bind root.
    if fs::File::options().append(true).open(&log).is_err() {
        goes_on_in_memory(Cache::open(Some(folder.path()), &KEY));
    }
}
