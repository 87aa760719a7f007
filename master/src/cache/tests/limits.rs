//! The bounds on one log and on the folder.

use std::fs::{self, File};
use std::path::Path;
use std::time::{Duration, SystemTime};

use tempfile::tempdir;

use super::{KEY, goes_on_in_memory, numbered, path, store, stored};
use crate::cache::folder::SMALLEST_CHARGE;
use crate::cache::{Cache, Key, Limits};

const LIMITS: Limits = Limits { folder: 16 * SMALLEST_CHARGE, log: 8 * SMALLEST_CHARGE };

fn set_used(path: &Path, second: u64) {
    File::open(path).unwrap().set_modified(SystemTime::UNIX_EPOCH + Duration::from_secs(second)).unwrap();
}

/// Logs that were last used long ago, the first longest.
fn old_logs(folder: &Path, count: u64, steps: usize) -> Vec<Key> {
    let write = |number: u64| {
        let key = Key::of(&number);
        store(folder, &key, &[numbered(number, steps)]);
        set_used(&path(folder, &key), 100 + number);
        key
    };
    (0..count).map(write).collect()
}

#[test]
fn a_full_log_takes_no_more() {
    let folder = tempdir().unwrap();
    let mut cache = Cache::with_limits(Some(folder.path()), &KEY, Limits { log: 1000, ..LIMITS });
    cache.append(numbered(0, 58));
    assert!(goes_on_in_memory(cache).contains("limit"));
    assert_eq!(stored(folder.path(), &KEY), [numbered(0, 58)]);
}

#[test]
fn the_least_recently_used_logs_go_first() {
    let folder = tempdir().unwrap();
    let keys = old_logs(folder.path(), 20, 1);
    assert_eq!(stored(folder.path(), &keys[0]).len(), 1);
    let mut cache = Cache::with_limits(Some(folder.path()), &KEY, LIMITS);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 20);
    cache.append(numbered(0, 1));
    let kept: Vec<_> = (0..20).filter(|&number| path(folder.path(), &keys[number]).exists()).collect();
    assert_eq!(kept, [0].into_iter().chain(9..20).collect::<Vec<_>>());
    assert_eq!(stored(folder.path(), &KEY).len(), 1);
}

#[test]
fn the_folder_stays_within_its_limit_as_a_log_grows() {
    let folder = tempdir().unwrap();
    old_logs(folder.path(), 10, 3000);
    let mut cache = Cache::with_limits(Some(folder.path()), &KEY, LIMITS);
    for first in 0..100 {
        cache.append(numbered(first, 150));
        let sizes = fs::read_dir(folder.path()).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len());
        assert!((LIMITS.folder / 2..=LIMITS.folder).contains(&sizes.sum()));
    }
    assert_eq!(stored(folder.path(), &KEY), cache.records());
}

#[test]
fn other_files_are_neither_counted_nor_deleted() {
    let folder = tempdir().unwrap();
    let others = [
        (folder.path().join("copy.log"), b"SOJCACHE\x01\0\0\0"),
        (path(folder.path(), &Key::of(&"newer")), b"SOJCACHE\x02\0\0\0"),
        (path(folder.path(), &Key::of(&"foreign")), b"someone else"),
    ];
    for (path, header) in &others {
        fs::write(path, header.repeat(LIMITS.folder as usize / 10)).unwrap();
        set_used(path, 0);
    }
    for (logs, all_fit) in [(14, true), (20, false)] {
        let keys = old_logs(folder.path(), logs, 1);
        Cache::with_limits(Some(folder.path()), &KEY, LIMITS).append(numbered(0, 1));
        assert_eq!(path(folder.path(), &keys[0]).exists(), all_fit);
        assert!(others.iter().all(|(path, _)| path.exists()));
    }
}
