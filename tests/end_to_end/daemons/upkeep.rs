//! What lets a daemon run for months: it tells systemd how it does, and it does not grow.

use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::time::Duration;

use super::support::*;
use crate::harness::{Daemon, Folder, Vacancy, hosts, solve, status, wait_until};
use crate::models::QUEUE;

#[test]
fn both_daemons_tell_systemd_that_they_are_ready_and_alive() {
    let vacancy = Vacancy::new();
    for command in [&["slave"][..], &["master", "--state-dir", "state", "--hosts", &vacancy.address]] {
        let folder = Folder::new();
        let path = folder.path("notify").display().to_string();
        let (name, address) = match command {
            ["slave"] => (format!("@{path}"), SocketAddr::from_abstract_name(&path)),
            _ => (path.clone(), SocketAddr::from_pathname(&path)),
        };
        let systemd = UnixDatagram::bind_addr(&address.unwrap()).unwrap();
        systemd.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let mut daemon = folder.start_with(&[command, &["--listen", "127.0.0.1:0"]].concat(), |command| {
            command.env("NOTIFY_SOCKET", &name).env("WATCHDOG_USEC", "200000");
            command.env_remove("WATCHDOG_PID");
        });
        let next = || {
            let mut message = [0; 64];
            let length = systemd.recv(&mut message).unwrap();
            String::from_utf8_lossy(&message[..length]).trim_end().to_owned()
        };
        assert_eq!(next(), "READY=1");
        daemon.wait_for(|_| true).prints("listening on 127.0.0.1:");
        assert_eq!([next(), next(), next()], ["WATCHDOG=1"; 3]);
    }
}

#[test]
fn a_daemon_that_cannot_listen_does_not_say_that_it_is_ready() {
    let (folder, other) = (Folder::new(), Daemon::start());
    let systemd = UnixDatagram::bind(folder.path("notify")).unwrap();
    systemd.set_nonblocking(true).unwrap();
    let daemon = folder.start_with(&["slave", "--listen", &other.address], |command| {
        command.env("NOTIFY_SOCKET", folder.path("notify"));
    });
    daemon.finish().fails(3);
    assert!(systemd.recv(&mut [0; 64]).is_err());
    status(&other.address).exits(0);
}

#[test]
fn five_hundred_jobs_leave_no_file_thread_or_memory_behind() {
    /// Less than 20 KiB for each job. A job's buffers and stacks are far more than that.
    const SLACK_BYTES: usize = 8 << 20;
    let key = KeyFile::new();
    let mut daemons = [key.daemon(), key.daemon()];
    let counts = |daemon: &Daemon| [open_files(daemon), status_field(daemon, "Threads:")];
    let fresh = daemons.each_ref().map(counts);
    let run_jobs = |count: usize| {
        let flags = ["--hosts", &hosts(&daemons), "--key-file", &key.path, "--measure", "n", "--const", "arrival=1:50"];
        for _ in 0..count / 50 {
            assert_eq!(solve(QUEUE, &flags).exits(0).stdout.lines().count(), 50);
        }
        let now = || daemons.each_ref().map(counts);
        assert!(wait_until(|| now() == fresh), "files and threads went from {fresh:?} to {:?}", now());
        daemons.each_ref().map(|daemon| 1024 * status_field(daemon, "VmRSS:"))
    };
    let (warm, worn) = (run_jobs(50), run_jobs(500));
    assert!(warm.iter().zip(&worn).all(|(warm, worn)| *worn < warm + SLACK_BYTES), "from {warm:?} to {worn:?} bytes");
    assert!(daemons.iter_mut().all(|daemon| log_with(daemon, "ended").matches("started").count() >= 550));
}
