//! Several users of one log. A lock belongs to an open file, so threads contend for it just as processes do.

use std::fs::{self, File};
use std::sync::Barrier;
use std::thread;
use std::time::{Duration, Instant};

use tempfile::tempdir;

use super::{KEY, numbered, path, store, stored};
use crate::cache::{Cache, Record};

#[test]
fn writers_and_readers_at_once_lose_nothing() {
    let home = tempdir().unwrap();
    for round in 0..10 {
        let folder = &home.path().join(round.to_string());
        let batches: Vec<Vec<Record>> =
            (0..4).map(|writer| (0..20).map(|length| numbered(writer, 30 * length)).collect()).collect();
        let start = &Barrier::new(batches.len());
        thread::scope(|scope| {
            for batch in &batches {
                let mut cache = Cache::open(Some(folder), &KEY);
                scope.spawn(move || {
                    start.wait();
                    for record in batch {
                        cache.append(record.clone());
                        assert!(stored(folder, &KEY).contains(record));
                    }
                });
            }
        });
        let mut found = stored(folder, &KEY);
        found.sort_by_key(|record| batches.iter().position(|batch| batch.contains(record)));
        assert_eq!(found, batches.concat());
    }
}

#[test]
fn a_frozen_holder_of_the_lock_is_waited_for_once() {
    let folder = tempdir().unwrap();
    let holder = File::create(path(folder.path(), &KEY)).unwrap();
    holder.lock().unwrap();
    let (records, start) = (vec![numbered(0, 1); 60], Instant::now());
    store(folder.path(), &KEY, &records);
    assert!((Duration::from_secs(1)..Duration::from_secs(30)).contains(&start.elapsed()));
    assert_eq!(stored(folder.path(), &KEY), records);
}

#[test]
fn a_log_deleted_in_mid_run_is_written_again() {
    let home = tempdir().unwrap();
    let folder = home.path().join("cache");
    let mut cache = Cache::open(Some(&folder), &KEY);
    cache.append(numbered(0, 1));
    fs::remove_dir_all(&folder).unwrap();
    cache.append(numbered(1, 1));
    assert_eq!(stored(&folder, &KEY), [numbered(0, 1), numbered(1, 1)]);
}
