//! A bad network in front of a daemon. Slaves dial each other at the addresses in `--hosts`, so it has their
//! traffic as well as the master's.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use super::Daemon;

#[derive(Clone, Copy)]
pub enum Quirk {
    /// Cuts the streams into pieces and holds some back, so that links overtake each other.
    Delays { seed: u64 },
    /// Closes every connection after the first, which is the master's.
    AdmitsOne,
    /// Breaks a connection once it has carried this many bytes one way.
    BreaksAfter { bytes: usize },
}

pub struct Proxy {
    address: String,
    closed: Arc<AtomicBool>,
}

impl Proxy {
    pub fn before(daemon: &Daemon, quirk: Quirk) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Proxy { address: listener.local_addr().unwrap().to_string(), closed: Arc::default() };
        let (target, closed) = (daemon.address.clone(), proxy.closed.clone());
        thread::spawn(move || {
            let callers = listener.incoming().flatten().take_while(|_| !closed.load(Ordering::SeqCst));
            for (number, caller) in (0..).zip(callers) {
                if number > 0 && matches!(quirk, Quirk::AdmitsOne) {
                    continue;
                }
                let Ok(daemon) = TcpStream::connect(&target) else { continue };
                forward(&caller, &daemon, quirk, 2 * number);
                forward(&daemon, &caller, quirk, 2 * number + 1);
            }
        });
        proxy
    }
}

impl AsRef<str> for Proxy {
    fn as_ref(&self) -> &str {
        &self.address
    }
}

impl Drop for Proxy {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::SeqCst);
        // Wakes the thread that waits for callers.
        let _ = TcpStream::connect(&self.address);
    }
}

fn forward(from: &TcpStream, to: &TcpStream, quirk: Quirk, stream: u64) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    to.set_nodelay(true).unwrap();
    thread::spawn(move || {
        let _ = match quirk {
            Quirk::Delays { seed } => dawdle(&mut from, &mut to, fastrand::Rng::with_seed(seed << 16 | stream)),
            Quirk::AdmitsOne => std::io::copy(&mut from, &mut to).map(drop),
            Quirk::BreaksAfter { bytes } => std::io::copy(&mut from.take(bytes as u64), &mut to).map(drop),
        };
        let _ = to.shutdown(Shutdown::Write);
    });
}

fn dawdle(from: &mut TcpStream, to: &mut TcpStream, mut random: fastrand::Rng) -> std::io::Result<()> {
    // Some links are far slower than others, so that a batch is still under way when the slaves look idle.
    let longest_micros = [100, 2_000, 20_000][random.usize(..3)];
    let mut buffer = [0; 4096];
    loop {
        let room = 1 << random.usize(5..=12);
        let count = from.read(&mut buffer[..room])?;
        if count == 0 {
            return Ok(());
        }
        if random.bool() {
            thread::sleep(Duration::from_micros(random.u64(..longest_micros)));
        }
        to.write_all(&buffer[..count])?;
    }
}
