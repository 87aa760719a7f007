//! What the two daemons share: where they may listen, and what they tell systemd.

use std::ffi::OsStr;
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{self as unix, UnixDatagram};
use std::time::Duration;

use sd_notify::NotifyState;
use sojourn_protocol::Key;
use tokio::net::{TcpListener, TcpSocket};
use tokio::runtime::Runtime;

use crate::arguments::Access;
use crate::failure::Failure;
use crate::terminal;

/// Room for every slave of the largest job to call at once, behind a crowd of strangers.
const BACKLOG: u32 = 4096;

/// A daemon that listens, and has not yet said so.
pub struct Service {
    pub listener: TcpListener,
    pub key: Option<Key>,
    address: SocketAddr,
    runtime: &'static Runtime,
}

impl Service {
    pub fn bind(runtime: &'static Runtime, listen: &str, access: &Access) -> Result<Service, Failure> {
        let key = access.key.read()?;
        let complaint = |error: io::Error| format!("cannot listen on {listen}: {error}");
        let addresses: Vec<_> = listen.to_socket_addrs().map_err(|error| Failure::usage(complaint(error)))?.collect();
        if key.is_none() {
            check_exposure(&addresses, access.insecure)?;
        }
        let _context = runtime.enter();
        let none = Err(io::ErrorKind::AddrNotAvailable.into());
        let (listener, address) = addresses
            .into_iter()
            .fold(none, |bound, address| bound.or_else(|_| listen_on(address)))
            .map_err(|error| Failure::no_answer(complaint(error)).help("choose another port, or 0 for any free one"))?;
        Ok(Service { listener, key, address, runtime })
    }

    /// Tells standard output and systemd that the daemon is ready, and feeds the watchdog from then on.
    pub fn announce(&self) -> Result<(), Failure> {
        terminal::print(&format!("listening on {}\n", self.address))?;
        notify(NotifyState::Ready);
        if let Some(limit) = sd_notify::watchdog_enabled() {
            // On the links' thread, because a daemon whose links stand still is what the watchdog is for.
            self.runtime.spawn(feed_watchdog(limit / 4));
        }
        Ok(())
    }
}

fn listen_on(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    // A restarted daemon gets its port back at once.
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    let bound = socket.local_addr()?;
    Ok((socket.listen(BACKLOG)?, bound))
}

/// For a daemon with no key.
fn check_exposure(addresses: &[SocketAddr], insecure: bool) -> Result<(), Failure> {
    let Some(exposed) = addresses.iter().map(SocketAddr::ip).find(|ip| !ip.to_canonical().is_loopback()) else {
        return Ok(());
    };
    let danger = format!("{exposed} is not a loopback address, and with no key anyone who reaches it can run jobs");
    if insecure {
        tracing::warn!("{danger}");
        return Ok(());
    }
    Err(Failure::usage(danger).help(
        "make a key with `sojourn keygen FILE`, and give --key-file FILE here and to every caller; \
         on a network where you trust everyone, --insecure does without",
    ))
}

async fn feed_watchdog(period: Duration) {
    loop {
        notify(NotifyState::Watchdog);
        tokio::time::sleep(period).await;
    }
}

/// Does nothing unless systemd started the process.
fn notify(state: NotifyState) {
    if let Some(Err(error)) = std::env::var_os("NOTIFY_SOCKET").map(|name| send_notice(&name, state)) {
        tracing::warn!("cannot notify systemd: {error}");
    }
}

/// The crate's own `notify` takes the name of an abstract socket for a path, and may block the links' thread.
fn send_notice(socket_name: &OsStr, state: NotifyState) -> io::Result<()> {
    let address = match socket_name.as_bytes().strip_prefix(b"@") {
        Some(name) => unix::SocketAddr::from_abstract_name(name),
        None => unix::SocketAddr::from_pathname(socket_name),
    }?;
    let socket = UnixDatagram::unbound()?;
    socket.set_nonblocking(matches!(state, NotifyState::Watchdog))?;
    socket.send_to_addr(format!("{state}\n").as_bytes(), &address).map(drop)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(addresses: &[&str], insecure: bool) -> Result<(), Failure> {
        check_exposure(&addresses.iter().map(|address| address.parse().unwrap()).collect::<Vec<_>>(), insecure)
    }

    #[test]
    fn with_no_key_only_loopback_is_allowed_unless_the_user_insists() {
        assert!(verdict(&["127.0.0.1:0", "127.1.2.3:7700", "[::1]:0", "[::ffff:127.0.0.1]:0"], false).is_ok());
        for address in ["0.0.0.0:0", "[::]:0", "192.0.2.1:7700", "[2001:db8::1]:7700", "[::ffff:192.0.2.1]:0"] {
            let refusal = format!("{:?}", verdict(&["127.0.0.1:0", address], false).unwrap_err());
            assert!(refusal.contains("status: 2") && refusal.contains("--key-file"), "{refusal}");
            assert!(verdict(&[address], true).is_ok());
        }
    }
}
