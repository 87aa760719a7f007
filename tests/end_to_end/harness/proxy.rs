//! A bad network in front of a daemon. Slaves dial each other at the addresses in `--hosts`, so it has their
//! traffic as well as the master's.

use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex};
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

/// Which connections go on, by their numbers.
type Passes = fn(u64) -> bool;

/// Holds up all traffic from a chosen moment on, so that a test can act there however fast the job runs.
#[derive(Default)]
struct Trap {
    /// Set once it has sprung.
    passes: Mutex<Option<Passes>>,
    changed: Condvar,
}

impl Trap {
    fn await_turn(&self, connection: u64) {
        let is_held = |passes: &mut Option<Passes>| passes.is_some_and(|passes| !passes(connection));
        drop(self.changed.wait_while(self.passes.lock().unwrap(), is_held).unwrap());
    }
}

pub struct Proxy {
    address: String,
    closed: Arc<AtomicBool>,
    trap: Arc<Trap>,
}

impl Proxy {
    pub fn before(daemon: &Daemon, quirk: Quirk) -> Self {
        Proxy::start(daemon, Arc::default(), move |from, to, connection, from_daemon| match quirk {
            Quirk::Delays { seed } => {
                dawdle(from, to, fastrand::Rng::with_seed(seed << 16 | connection << 1 | u64::from(from_daemon)))
            }
            Quirk::AdmitsOne if connection > 0 => Ok(()),
            Quirk::AdmitsOne => io::copy(from, to).map(drop),
            Quirk::BreaksAfter { bytes } => io::copy(&mut from.take(bytes as u64), to).map(drop),
        })
    }

    /// Shows `is_time` the length of each piece that the daemon sends. From the first that it is true of, nothing passes
    /// either way, on any connection, and none is seen to close.
    pub fn holding(daemon: &Daemon, is_time: impl FnMut(usize) -> bool + Send + 'static) -> Self {
        let (trap, is_time) = (Arc::new(Trap::default()), Mutex::new(is_time));
        Proxy::start(daemon, trap.clone(), move |from, to, connection, from_daemon| {
            let mut buffer = [0; 4096];
            loop {
                let count = from.read(&mut buffer).unwrap_or(0);
                let mut passes = trap.passes.lock().unwrap();
                if passes.is_none() && from_daemon && is_time.lock().unwrap()(count) {
                    *passes = Some(|_| false);
                }
                drop(passes);
                trap.await_turn(connection);
                if count == 0 {
                    return Ok(());
                }
                to.write_all(&buffer[..count])?;
            }
        })
    }

    pub fn is_holding(&self) -> bool {
        self.trap.passes.lock().unwrap().is_some()
    }

    /// Lets the connections with these numbers go on. The first, number 0, is the master's.
    pub fn let_pass(&self, passes: Passes) {
        *self.trap.passes.lock().unwrap() = Some(passes);
        self.trap.changed.notify_all();
    }

    /// `carry(from, to, connection, from_daemon)` runs for each way of each connection.
    fn start(
        daemon: &Daemon,
        trap: Arc<Trap>,
        carry: impl Fn(&mut TcpStream, &mut TcpStream, u64, bool) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let proxy = Proxy { address: listener.local_addr().unwrap().to_string(), closed: Arc::default(), trap };
        let (target, closed, carry) = (daemon.address.clone(), proxy.closed.clone(), Arc::new(carry));
        thread::spawn(move || {
            let callers = listener.incoming().flatten().take_while(|_| !closed.load(Ordering::SeqCst));
            for (connection, caller) in (0..).zip(callers) {
                let Ok(daemon) = TcpStream::connect(&target) else { continue };
                for (from, to, from_daemon) in [(&caller, &daemon, false), (&daemon, &caller, true)] {
                    let (mut from, mut to, carry) = (from.try_clone().unwrap(), to.try_clone().unwrap(), carry.clone());
                    thread::spawn(move || {
                        let _ = to.set_nodelay(true).and_then(|()| carry(&mut from, &mut to, connection, from_daemon));
                        let _ = to.shutdown(Shutdown::Write);
                    });
                }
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
        self.let_pass(|_| true);
        // Wakes the thread that waits for callers.
        let _ = TcpStream::connect(&self.address);
    }
}

/// For a proxy to do at each piece, so that a checkpoint falls due however fast the solver is.
pub fn let_time_pass() {
    thread::sleep(Duration::from_millis(1));
}

fn dawdle(from: &mut TcpStream, to: &mut TcpStream, mut random: fastrand::Rng) -> io::Result<()> {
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
