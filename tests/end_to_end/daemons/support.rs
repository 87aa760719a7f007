//! Daemons that have a key, and ways to look at them from outside.

use std::fs;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::Duration;

use sojourn_protocol::Key;
use tokio::runtime::{Builder, Runtime};

use crate::harness::{Daemon, Folder, solve};
use crate::models::*;

pub struct KeyFile {
    pub path: String,
    folder: Folder,
}

impl KeyFile {
    pub fn new() -> Self {
        let folder = Folder::new();
        folder.run(&["keygen", "key"]).exits(0);
        KeyFile { path: folder.path("key").display().to_string(), folder }
    }

    pub fn digits(&self) -> String {
        self.folder.read("key").trim_end().into()
    }

    pub fn key(&self) -> Key {
        Key::from_file_text(self.digits().as_bytes()).unwrap()
    }

    pub fn daemon(&self) -> Daemon {
        Daemon::with(&["--threads", "1", "--memory", "512M", "--key-file", &self.path])
    }

    #[track_caller]
    pub fn check_serves(&self, daemon: &Daemon) {
        let flags = ["--hosts", &daemon.address, "--key-file", &self.path, "--measure", "n"];
        solve(QUEUE, &flags).gives(&[queue_mean(0.5, 3)]);
    }
}

/// The daemon's whole log, once it has `words`.
#[track_caller]
pub fn log_with(daemon: &mut Daemon, words: &str) -> String {
    daemon.process.wait_for(|outcome| outcome.stderr.contains(words)).stderr
}

pub fn open_files(daemon: &Daemon) -> usize {
    fs::read_dir(format!("/proc/{}/fd", daemon.process.id())).unwrap().count()
}

/// The number in a line of `/proc/PID/status`.
pub fn status_field(daemon: &Daemon, name: &str) -> usize {
    let status = fs::read_to_string(format!("/proc/{}/status", daemon.process.id())).unwrap();
    status.split_once(name).unwrap().1.split_whitespace().next().unwrap().parse().unwrap()
}

/// Returns all that the daemon says before it hangs up, which it may do at any point.
pub fn send_raw(daemon: &Daemon, bytes: &[u8]) -> Vec<u8> {
    let (mut stream, mut answer) = (TcpStream::connect(&daemon.address).unwrap(), Vec::new());
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let _ = stream.write_all(bytes);
    let _ = stream.shutdown(Shutdown::Write);
    let _ = stream.read_to_end(&mut answer);
    answer
}

pub fn runtime() -> Runtime {
    Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap()
}
