//! Keys: making them, reading them, and what happens with none or the wrong one.

use std::fs::{self, File, Permissions};
use std::io::{Read, Write};
use std::net::TcpListener;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::thread;

use sojourn_protocol::VERSION;

use super::support::*;
use super::tap::Tap;
use crate::harness::{Daemon, Folder, generate, hosts, solve, status};
use crate::models::*;

#[test]
fn keygen_writes_a_private_key_and_replaces_nothing() {
    let folder = Folder::new();
    let outcome = folder.run(&["keygen", "key"]);
    let key = folder.read("key");
    assert!(key.len() == 65 && key.trim_end().bytes().all(|byte| byte.is_ascii_hexdigit()), "{key}");
    assert!(outcome.exits(0).stdout.is_empty() && outcome.stderr.is_empty());
    assert_eq!(fs::metadata(folder.path("key")).unwrap().permissions().mode() & 0o777, 0o600);

    folder.run(&["keygen", "key"]).fails(2).says("key exists already");
    symlink("elsewhere", folder.path("link")).unwrap();
    folder.run(&["keygen", "link"]).fails(2).says("link exists already");
    folder.run(&["keygen", "missing/key"]).fails(2).says("cannot write missing/key");
    assert_eq!((folder.read("key"), folder.names()), (key, vec!["key".into(), "link".into()]));
}

#[test]
fn a_bad_key_file_is_refused_without_being_quoted() {
    let key = KeyFile::new();
    let digits = key.digits();
    let folder = Folder::new().with("short", &digits[1..]).with("public", &digits);
    fs::set_permissions(folder.path("public"), Permissions::from_mode(0o644)).unwrap();
    let cases = [
        ("short", "short is not a key file"),
        ("/dev/zero", "is not a key file"),
        ("public", "public is open to every user"),
        ("missing", "cannot read the key file missing"),
        (&digits, "this looks like a key"),
    ];
    for (name, complaint) in cases {
        let outcome = folder.run(&["slave", "--listen", "127.0.0.1:0", "--key-file", name]);
        assert!(!outcome.fails(2).says(complaint).stderr.contains(&digits[1..20]));
    }
    folder.run(&["slave", "--listen", "127.0.0.1:0", "--key-file", &key.path, "--insecure"]).fails(2);
}

#[test]
fn a_key_may_come_on_standard_input_and_its_group_is_warned_of() {
    let key = KeyFile::new();
    let daemon = key.daemon();
    fs::set_permissions(&key.path, Permissions::from_mode(0o660)).unwrap();
    let folder = Folder::new();
    let asking = folder.start_with(&["status", "--hosts", &daemon.address, "--key-file", "-"], |command| {
        command.stdin(File::open(&key.path).unwrap());
    });
    asking
        .finish()
        .exits(0)
        .prints(&format!("{} {VERSION}", daemon.address))
        .says("warning: ")
        .says("open to its group");
}

#[test]
fn no_link_of_a_keyed_job_shows_the_model_and_no_log_shows_the_key() {
    let key = KeyFile::new();
    let mut daemons: Vec<_> =
        (0..3).map(|_| Daemon::with(&["-v", "--threads", "1", "--key-file", &key.path])).collect();
    let taps: Vec<_> = daemons.iter().map(Tap::before).collect();
    for exchange in ["direct", "relay"] {
        let flags = ["-v", "--hosts", &hosts(&taps), "--key-file", &key.path, "--exchange", exchange];
        let outcome = solve(QUEUES, &[&QUEUES_MEASURES[..], &flags, &["--solver", "gmres"]].concat());
        outcome.gives(&queues_answers(7)).has("/exchange", exchange);
        assert!(!outcome.stderr.contains(&key.digits()));
    }
    let calls: Vec<_> = taps.iter().flat_map(Tap::calls).collect();
    // Each job has a link from the master to each slave, and the direct one has three between slaves.
    assert!(calls.len() >= 9);
    for call in calls {
        // Packed states and numbers are full of zeros, and ciphertext has one in 256 bytes.
        assert!(call.iter().filter(|&&byte| byte == 0).count() < call.len() / 8);
        assert!(!String::from_utf8_lossy(&call).contains("endmodule"));
    }
    assert!(daemons.iter_mut().all(|daemon| !log_with(daemon, "started").contains(&key.digits())));

    let open = Daemon::start();
    let tap = Tap::before(&open);
    generate(QUEUE, &["--hosts", tap.as_ref()]).exits(0);
    assert!(String::from_utf8_lossy(&tap.calls().concat()).contains("endmodule"), "the tap sees a link with no key");
}

#[test]
fn no_key_and_a_wrong_key_are_named_on_both_sides() {
    let (key, other) = (KeyFile::new(), KeyFile::new());
    let (mut keyed, mut open) = (key.daemon(), Daemon::start());

    solve(QUEUE, &["--hosts", &keyed.address]).fails(3).says(&keyed.address).says("it uses a key").says("--key-file");
    status(&keyed.address).exits(3).says("it uses a key").says("--key-file");
    log_with(&mut keyed, "it has no key");
    key.check_serves(&keyed);

    solve(QUEUE, &["--hosts", &keyed.address, "--key-file", &other.path]).fails(3).says("its key is not the one");
    log_with(&mut keyed, "its key is not the one");
    key.check_serves(&keyed);

    solve(QUEUE, &["--hosts", &open.address, "--key-file", &key.path]).fails(3).says("it has no key");
    assert!(!log_with(&mut open, "it uses a key").contains("started"));
}

#[test]
fn another_version_is_refused_with_both_named() {
    const OLD: &str = "sojourn 0.1.0 protocol 1";
    let both = format!("it runs {OLD}, and this is {VERSION}");
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let old_slave = thread::spawn(move || {
        let (mut stream, mut greeting) = (listener.accept().unwrap().0, [0; 64]);
        stream.write_all(format!("{OLD:64}").as_bytes()).unwrap();
        stream.read_exact(&mut greeting).unwrap();
        greeting
    });
    solve(QUEUE, &["--hosts", &address]).fails(3).says(&both);
    assert_eq!(old_slave.join().unwrap().trim_ascii_end(), VERSION.as_bytes());

    let mut daemon = KeyFile::new().daemon();
    send_raw(&daemon, format!("{OLD:64}").as_bytes());
    log_with(&mut daemon, &both);
}
