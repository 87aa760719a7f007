//! Files as this and other releases write them, whole and damaged.

use std::fs;

use tempfile::tempdir;

use super::{KEY, goes_on_in_memory, numbered, path, store, stored};
use crate::cache::format::{Header, frame};
use crate::cache::{Cache, Key, Record};

/// Every later release must read this. Never change it.
const VERSION_1: &[u8] = b"SOJCACHE\x01\0\0\0\
    \xffREC\x01\0\0\0\x58\0\0\0\0\0\0\0\
        \x06\0\0\0\0\0\0\0\x07\0\0\0\0\0\0\0\x08\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x40\
        \0\0\0\0\0\0\xe0\x3f\x09\0\0\0\0\0\0\0\x01\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\
        \x03\0\0\0\0\0\0\0\x04\0\0\0\0\0\0\0\x05\0\0\0\0\0\0\0\
        \xe7\xc0\xb1\x7b\x5a\x12\x07\xa7\
    \xffREC\x01\0\0\0\x30\0\0\0\0\0\0\0\
        \x06\0\0\0\0\0\0\0\x07\0\0\0\0\0\0\0\x08\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x40\
        \0\0\0\0\0\0\0\0\x06\0\0\0\0\0\0\0\
        \x28\x6c\xc5\xec\x58\x66\xe9\x0b\
    \xffREC\x02\0\0\0\x20\0\0\0\0\0\0\0\
        \0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\0\0\0\0\0\0\0\xf0\x7f\0\0\0\0\0\0\xe0\x3f\
        \x7b\x55\xc2\x13\x22\x2a\x3d\xec\
    \xffREC\x03\0\0\0\x18\0\0\0\0\0\0\0\
        \x09\0\0\0\0\0\0\0\0\0\0\0\0\0\xd0\x3f\0\0\0\0\0\0\xe8\x3f\
        \x5d\x06\xe0\x74\x28\xff\xe5\x1b\
    \xffREC\x04\0\0\0\x28\0\0\0\0\0\0\0\
        \0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\xc0\0\0\0\0\0\0\xe0\x3f\0\0\0\0\0\0\xd0\x3f\
        \x9a\x99\x99\x99\x99\x99\xb9\x3f\
        \xae\xee\x6d\xbb\xc8\xfa\x5d\xf8";

fn version_1_records() -> Vec<Record> {
    let outline = |pools, markov: bool, density_at_zero, certain| Record::Outline {
        pools,
        sources: 6,
        between: 7,
        entries: 8,
        rate: 2.0,
        markov,
        smooth: !markov,
        grain: None,
        density_at_zero,
        certain,
    };
    vec![
        outline(vec![[1, 2, 3, 4, 5]], true, Some(0.5), false),
        outline(Vec::new(), false, None, true),
        Record::Moments(vec![[1.0, 0.0], [f64::INFINITY, 0.5]]),
        Record::Steps { first: 9, steps: vec![[0.25, 0.75]] },
        Record::Transforms(vec![[1.0, -2.0, 0.5, 0.25, 0.1]]),
    ]
}

#[test]
fn version_1_is_read() {
    let folder = tempdir().unwrap();
    fs::write(folder.path().join("07".repeat(32) + ".log"), VERSION_1).unwrap();
    assert_eq!(stored(folder.path(), &KEY), version_1_records());
}

#[test]
fn version_1_is_written() {
    let folder = tempdir().unwrap();
    store(folder.path(), &KEY, &version_1_records());
    assert_eq!(fs::read(path(folder.path(), &KEY)).unwrap(), VERSION_1);
}

/// Where the header and each record end.
fn ends() -> Vec<usize> {
    let mut ends = vec![Header::bytes().len()];
    for (kind, payload) in version_1_records().iter().map(Record::encode) {
        ends.push(ends[ends.len() - 1] + frame(&KEY, kind, &payload).len());
    }
    ends
}

#[test]
fn a_log_torn_anywhere_can_be_extended() {
    let folder = tempdir().unwrap();
    for length in 0..VERSION_1.len() {
        fs::write(path(folder.path(), &KEY), &VERSION_1[..length]).unwrap();
        let mut expected = version_1_records();
        expected.truncate(ends()[1..].partition_point(|&end| end <= length));
        assert_eq!(stored(folder.path(), &KEY), expected, "{length} bytes");
        store(folder.path(), &KEY, &[numbered(0, 20)]);
        expected.push(numbered(0, 20));
        assert_eq!(stored(folder.path(), &KEY), expected, "{length} bytes");
    }
}

#[test]
fn a_damaged_byte_costs_only_its_record() {
    let folder = tempdir().unwrap();
    for place in Header::bytes().len()..VERSION_1.len() {
        let mut bytes = VERSION_1.to_vec();
        bytes[place] ^= 1 << (place % 8);
        fs::write(path(folder.path(), &KEY), bytes).unwrap();
        let mut expected = version_1_records();
        expected.remove(ends()[1..].partition_point(|&end| end <= place));
        assert_eq!(stored(folder.path(), &KEY), expected, "byte {place}");
    }
}

#[test]
fn a_log_of_zeros_starts_again() {
    let folder = tempdir().unwrap();
    fs::write(path(folder.path(), &KEY), [0; 4096]).unwrap();
    store(folder.path(), &KEY, &[numbered(0, 1)]);
    assert_eq!(stored(folder.path(), &KEY), [numbered(0, 1)]);
}

#[test]
fn unknown_and_misshapen_records_are_passed_over() {
    let folder = tempdir().unwrap();
    let (header, records) = VERSION_1.split_at(Header::bytes().len());
    let (unknown, misshapen) = (frame(&KEY, 99, records), frame(&KEY, 4, &[0; 16]));
    fs::write(path(folder.path(), &KEY), [header, &unknown, &misshapen, records].concat()).unwrap();
    assert_eq!(stored(folder.path(), &KEY), version_1_records());
}

#[test]
fn a_log_under_another_name_gives_nothing() {
    let (folder, other) = (tempdir().unwrap(), Key::of(&"other"));
    fs::write(path(folder.path(), &other), VERSION_1).unwrap();
    assert_eq!(stored(folder.path(), &other), []);
}

#[test]
fn newer_and_foreign_files_are_left_alone() {
    let folder = tempdir().unwrap();
    for (header, reason) in [(b"SOJCACHE\x02\0\0\0", "newer version"), (b"someone else", "does not start")] {
        let bytes = [header, &VERSION_1[header.len()..]].concat();
        fs::write(path(folder.path(), &KEY), &bytes).unwrap();
        let cache = Cache::open(Some(folder.path()), &KEY);
        assert_eq!(cache.records(), []);
        assert!(goes_on_in_memory(cache).contains(reason));
        assert_eq!(fs::read(path(folder.path(), &KEY)).unwrap(), bytes);
    }
}
