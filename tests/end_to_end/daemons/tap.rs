//! Records what callers send to a daemon.

use std::sync::{Arc, Mutex};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::runtime::Runtime;

use super::support::*;
use crate::harness::Daemon;

type Calls = Arc<Mutex<Vec<Vec<u8>>>>;

pub struct Tap {
    address: String,
    calls: Calls,
    _runtime: Runtime,
}

impl Tap {
    pub fn before(daemon: &Daemon) -> Self {
        let (runtime, calls, target) = (runtime(), Calls::default(), daemon.address.clone());
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let tap = Tap { address: listener.local_addr().unwrap().to_string(), calls: calls.clone(), _runtime: runtime };
        tap._runtime.spawn(async move {
            for number in 0.. {
                let (caller, _) = listener.accept().await.unwrap();
                calls.lock().unwrap().push(Vec::new());
                tokio::spawn(record(caller, TcpStream::connect(&target).await.unwrap(), calls.clone(), number));
            }
        });
        tap
    }

    /// The bytes of each connection so far.
    pub fn calls(&self) -> Vec<Vec<u8>> {
        self.calls.lock().unwrap().clone()
    }
}

impl AsRef<str> for Tap {
    fn as_ref(&self) -> &str {
        &self.address
    }
}

async fn record(caller: TcpStream, daemon: TcpStream, calls: Calls, number: usize) -> std::io::Result<()> {
    [&caller, &daemon].into_iter().try_for_each(|stream| stream.set_nodelay(true))?;
    let ((mut from_caller, mut to_caller), (mut from_daemon, mut to_daemon)) =
        (caller.into_split(), daemon.into_split());
    tokio::spawn(async move { tokio::io::copy(&mut from_daemon, &mut to_caller).await });
    let mut buffer = vec![0; 1 << 16];
    while let count @ 1.. = from_caller.read(&mut buffer).await? {
        calls.lock().unwrap()[number].extend(&buffer[..count]);
        to_daemon.write_all(&buffer[..count]).await?;
    }
    Ok(())
}
