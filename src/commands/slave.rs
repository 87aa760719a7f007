//! `slave`.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};

use sojourn_protocol::DEFAULT_PORT;
use tokio::net::TcpListener;

use crate::failure::Failure;
use crate::{arguments, terminal};

pub fn slave(arguments: &arguments::Slave) -> Result<(), Failure> {
    let listen = &arguments.listen;
    let complaint = |error: io::Error| format!("cannot listen on {listen}: {error}");
    let addresses: Vec<_> = listen.to_socket_addrs().map_err(|error| Failure::usage(complaint(error)))?.collect();
    require_loopback(&addresses)?;

    let runtime = super::runtime()?;
    let unavailable = |error| Failure::no_answer(complaint(error)).help("choose another port, or 0 for any free one");
    let listener = runtime.block_on(TcpListener::bind(addresses.as_slice())).map_err(unavailable)?;
    terminal::print(&format!("listening on {}\n", listener.local_addr().map_err(unavailable)?))?;
    runtime.block_on(sojourn_slave::serve(listener, None, arguments.limits.resources()));
    Ok(())
}

fn require_loopback(addresses: &[SocketAddr]) -> Result<(), Failure> {
    let Some(address) = addresses.iter().find(|address| !address.ip().to_canonical().is_loopback()) else {
        return Ok(());
    };
    let message = format!(
        "{} is not a loopback address: links are not yet authenticated, so anyone who reached it could run jobs",
        address.ip()
    );
    Err(Failure::usage(message).help(format!(
        "listen on 127.0.0.1 and reach the slave through an SSH tunnel: on the master, run \
         `ssh -N -L 7701:127.0.0.1:{DEFAULT_PORT} HOST` and give `--hosts 127.0.0.1:7701 --exchange relay`"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(addresses: &[&str]) -> Result<(), Failure> {
        require_loopback(&addresses.iter().map(|address| address.parse().unwrap()).collect::<Vec<_>>())
    }

    #[test]
    fn only_loopback_is_allowed() {
        assert!(verdict(&["127.0.0.1:0", "127.1.2.3:7700", "[::1]:0", "[::ffff:127.0.0.1]:0"]).is_ok());
        for address in ["0.0.0.0:0", "[::]:0", "192.0.2.1:7700", "[2001:db8::1]:7700", "[::ffff:192.0.2.1]:0"] {
            let refusal = format!("{:?}", verdict(&["127.0.0.1:0", address]).unwrap_err());
            assert!(refusal.contains("status: 2") && refusal.contains("SSH tunnel"), "{refusal}");
        }
    }
}
