//! Slave daemons on loopback.

use std::thread;

use tokio::net::TcpSocket;

use super::{Folder, Process, status, wait_until};

pub struct Daemon {
    pub address: String,
    pub process: Process,
    _folder: Folder,
}

impl Daemon {
    pub fn start() -> Self {
        Self::with(&["--threads", "1", "--memory", "512M"])
    }

    pub fn several(count: usize) -> Vec<Self> {
        (0..count).map(|_| Self::start()).collect()
    }

    pub fn with(flags: &[&str]) -> Self {
        let folder = Folder::new();
        let mut process = folder.start(&[&["slave", "--listen", "127.0.0.1:0"], flags].concat());
        let greeting = process.wait_for(|outcome| outcome.stdout.ends_with('\n'));
        let address = greeting.prints("listening on 127.0.0.1:").stdout["listening on ".len()..].trim_end().to_owned();
        Daemon { address, process, _folder: folder }
    }

    #[track_caller]
    pub fn wait_until_idle(&self) {
        let is_idle = || status(&self.address).exits(0).get("/slaves/0/job").is_null();
        assert!(wait_until(is_idle), "{} stayed busy", self.address);
    }
}

impl AsRef<str> for Daemon {
    fn as_ref(&self) -> &str {
        &self.address
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        if thread::panicking() {
            eprintln!("--- the log of {}\n{}", self.address, self.process.so_far().stderr);
        }
    }
}

/// A port that refuses connections, and that no other program can take meanwhile.
pub struct Vacancy {
    pub address: String,
    _socket: TcpSocket,
}

impl Vacancy {
    pub fn new() -> Self {
        let socket = TcpSocket::new_v4().unwrap();
        socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
        Vacancy { address: socket.local_addr().unwrap().to_string(), _socket: socket }
    }
}

impl AsRef<str> for Vacancy {
    fn as_ref(&self) -> &str {
        &self.address
    }
}

/// The value of `--hosts` for these daemons or proxies.
pub fn hosts(slaves: &[impl AsRef<str>]) -> String {
    slaves.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(",")
}
