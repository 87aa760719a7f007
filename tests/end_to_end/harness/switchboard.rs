//! An address that stays while the daemon behind it goes, comes back on another port, or stops hearing its callers.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, Weak};
use std::thread;

/// Gets the bytes that a connection has brought so far.
type Condition = Arc<dyn Fn(usize) -> bool + Send + Sync>;

type Route = Mutex<Option<(String, Condition)>>;

pub struct Switchboard {
    pub address: String,
    route: Arc<Route>,
}

impl Switchboard {
    /// It hangs up on callers until it is connected.
    pub fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let board = Switchboard { address: listener.local_addr().unwrap().to_string(), route: Arc::default() };
        let route = Arc::downgrade(&board.route);
        thread::spawn(move || put_through(&listener, &route));
        board
    }

    pub fn connect(&self, daemon: &str) {
        self.connect_until(daemon, |_| false);
    }

    /// Once `condition` holds, nothing more that the caller sends on that connection arrives, except its end.
    pub fn connect_until(&self, daemon: &str, condition: impl Fn(usize) -> bool + Send + Sync + 'static) {
        *self.route.lock().unwrap() = Some((daemon.into(), Arc::new(condition)));
    }

    pub fn disconnect(&self) {
        *self.route.lock().unwrap() = None;
    }
}

impl Drop for Switchboard {
    fn drop(&mut self) {
        self.route = Arc::default();
        // Wakes the thread that waits for callers.
        let _ = TcpStream::connect(&self.address);
    }
}

fn put_through(listener: &TcpListener, route: &Weak<Route>) {
    for caller in listener.incoming().flatten() {
        let Some(route) = route.upgrade() else { return };
        let Some((address, condition)) = route.lock().unwrap().clone() else { continue };
        let Ok(daemon) = TcpStream::connect(address) else { continue };
        carry(&caller, &daemon, condition);
        carry(&daemon, &caller, Arc::new(|_| false));
    }
}

fn carry(from: &TcpStream, to: &TcpStream, is_deaf: Condition) {
    let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
    let _ = to.set_nodelay(true);
    thread::spawn(move || {
        let (mut buffer, mut total, mut deaf) = (vec![0; 1 << 16], 0, false);
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            total += count;
            deaf = deaf || is_deaf(total);
            if !deaf && to.write_all(&buffer[..count]).is_err() {
                break;
            }
        }
        let _ = to.shutdown(Shutdown::Both);
    });
}
