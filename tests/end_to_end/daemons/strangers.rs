//! Callers that mean harm. After each, the daemon has to serve its next job.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use sojourn_protocol::{Frame, MAX_STRANGERS, Message, PIECE_BYTES, Purpose, VERSION};

use super::support::*;
use super::tap::Tap;
use crate::harness::{generate, wait_until};
use crate::models::QUEUE;

fn keyed_greeting() -> Vec<u8> {
    format!("{VERSION:64}\x01").into_bytes()
}

#[test]
fn a_replayed_job_does_not_start() {
    let key = KeyFile::new();
    let mut daemon = key.daemon();
    let tap = Tap::before(&daemon);
    generate(QUEUE, &["--hosts", tap.as_ref(), "--key-file", &key.path]).exits(0);
    let started = log_with(&mut daemon, "ended").matches("started").count();

    let answer = send_raw(&daemon, &tap.calls()[0]);
    assert!(answer.len() <= keyed_greeting().len() + 50, "it said more than its half of the handshake");
    assert_eq!(log_with(&mut daemon, "forged, replayed or damaged").matches("started").count(), started);
    key.check_serves(&daemon);
}

#[test]
fn random_bytes_are_dropped_at_every_stage() {
    let key = KeyFile::new();
    let mut daemon = key.daemon();
    let mut random = fastrand::Rng::with_seed(1);
    let record_of_a_handshake = [&keyed_greeting()[..], &48u16.to_le_bytes()].concat();
    for start in [Vec::new(), b"sojourn ".to_vec(), keyed_greeting(), record_of_a_handshake] {
        for length in [0, 3, 48, 100_000] {
            send_raw(&daemon, &start.iter().copied().chain((0..length).map(|_| random.u8(..))).collect::<Vec<_>>());
        }
    }
    assert!(!log_with(&mut daemon, "its key is not the one").contains("started"));
    key.check_serves(&daemon);
}

#[test]
fn an_oversized_frame_ends_its_link_before_and_after_the_handshake() {
    let key = KeyFile::new();
    let mut daemon = key.daemon();
    send_raw(&daemon, &[&keyed_greeting()[..], &1000u16.to_le_bytes()].concat());
    log_with(&mut daemon, "a frame of 1000 bytes, which is over the limit");

    runtime().block_on(async {
        let (mut link, _) = sojourn_protocol::call(&daemon.address, Purpose::Job, Some(&key.key())).await.unwrap();
        link.sender.send_async(Frame::new(Message::Data { last: true }, vec![0; PIECE_BYTES + 1])).await.unwrap();
        assert!(link.receiver.next().await.is_err());
    });
    log_with(&mut daemon, &format!("a frame of {} bytes, which is over the limit", PIECE_BYTES + 4));
    key.check_serves(&daemon);
}

#[test]
fn a_thousand_idle_connections_lock_nobody_out() {
    // Other tests in this process need files too.
    let limit = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit }).unwrap();
    let key = KeyFile::new();
    let mut daemon = key.daemon();
    let files = open_files(&daemon);
    let mut most = 0;
    let mut connect = |number: usize| {
        let mut stream = TcpStream::connect(&daemon.address).unwrap();
        // Half of them go quiet in the middle of the handshake.
        stream.write_all(&keyed_greeting()[..number % 2 * 65]).unwrap();
        stream.read_exact(&mut [0; 65]).unwrap();
        most = most.max(open_files(&daemon));
        stream
    };
    let _idle: Vec<_> = (0..1000).map(&mut connect).collect();
    key.check_serves(&daemon);
    // A listing of open files is not atomic, so it may have a few that came and went.
    assert!(most <= files + MAX_STRANGERS + 8, "{most} files were open");

    assert!(wait_until(|| open_files(&daemon) <= files), "the idle connections stayed open");
    assert!(log_with(&mut daemon, "dropped the connection").lines().count() < 200, "strangers can fill the log");
}

#[test]
fn a_trickle_does_not_prolong_the_handshake() {
    let mut daemon = KeyFile::new().daemon();
    let mut stream = TcpStream::connect(&daemon.address).unwrap();
    let is_cut_off = keyed_greeting().into_iter().any(|byte| {
        std::thread::sleep(Duration::from_millis(500));
        stream.write_all(&[byte]).is_err()
    });
    assert!(is_cut_off);
    log_with(&mut daemon, "no answer for 5 seconds");
}
