//! A daemon's accept loop, which keeps strangers from using up its files, its log or its attention.

use std::collections::HashMap;
use std::fmt::Display;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::task::{AbortHandle, Id, JoinError, JoinSet};
use tokio::time::{Instant, sleep, sleep_until};

use crate::handshake::accept;
use crate::{Caller, Key, LinkError};

/// The most connections that have yet to finish the handshake: a quarter of the usual limit on open files.
pub const MAX_STRANGERS: usize = 256;

/// A machine with more handshakes under way than this is no part of an honest crowd, such as a large job's slaves.
const HONEST_CALLS: usize = 4;

/// How long one of an honest crowd keeps its place while others wait.
const GRACE: Duration = Duration::from_secs(1);

const COMPLAINTS_PER_PERIOD: u64 = 20;
const COMPLAINT_PERIOD: Duration = Duration::from_secs(10);

/// Runs `attend`, as a task of its own, for each caller that has the same version and key. Never returns. Dropping it
/// ends those tasks.
pub async fn admit<F>(listener: TcpListener, key: Option<Key>, attend: impl Fn(Caller) -> F)
where
    F: Future<Output = Result<(), LinkError>> + Send + 'static,
{
    let (mut handshakes, mut guests) = (JoinSet::new(), JoinSet::new());
    let mut strangers: Vec<Stranger> = Vec::new();
    let mut log = Complaints { since: Instant::now(), count: 0 };
    loop {
        // Turning newcomers away instead would let idle connections lock everyone out.
        let eviction = (strangers.len() >= MAX_STRANGERS).then(|| first_to_go(&strangers)).flatten();
        let ended = tokio::select! {
            biased;
            Some(ended) = handshakes.join_next_with_id() => ended,
            Some(ended) = guests.join_next() => {
                if let Ok((address, Err(error))) = ended {
                    log.dropped(address, error);
                }
                continue;
            }
            Some(stranger) = when_due(eviction) => {
                stranger.task.abort();
                let Some(ended) = handshakes.join_next_with_id().await else { continue };
                ended
            }
            connection = listener.accept(), if eviction.is_none() => {
                match connection {
                    Ok((stream, address)) => {
                        let task = handshakes.spawn(accept(stream, address, key.clone()));
                        strangers.push(Stranger { address, since: Instant::now(), task });
                    }
                    Err(error) => {
                        // Most likely the process is out of files, which closing connections will mend.
                        log.warn(format_args!("cannot accept a connection: {error}"));
                        match first_to_go(&strangers) {
                            Some((stranger, _)) => stranger.task.abort(),
                            None => sleep(Duration::from_millis(200)).await,
                        }
                        tokio::task::yield_now().await;
                    }
                }
                continue;
            }
        };
        let id: Id = ended.as_ref().map_or_else(JoinError::id, |(id, _)| *id);
        let Some(place) = strangers.iter().position(|stranger| stranger.task.id() == id) else { continue };
        let address = strangers.remove(place).address;
        match ended {
            Ok((_, Ok(caller))) => {
                let visit = attend(caller);
                guests.spawn(async move { (address, visit.await) });
            }
            Ok((_, Err(error))) => log.dropped(address, error),
            Err(_) => log.dropped(address, "too many others wait for a handshake"),
        }
    }
}

struct Stranger {
    address: SocketAddr,
    since: Instant,
    task: AbortHandle,
}

/// The oldest connection of the machine that has the most, and when it has to give up its place.
fn first_to_go(oldest_first: &[Stranger]) -> Option<(&Stranger, Instant)> {
    let mut calls: HashMap<IpAddr, usize> = HashMap::new();
    oldest_first.iter().for_each(|stranger| *calls.entry(stranger.address.ip()).or_default() += 1);
    let most = *calls.values().max()?;
    let stranger = oldest_first.iter().find(|stranger| calls[&stranger.address.ip()] == most)?;
    Some((stranger, if most > HONEST_CALLS { stranger.since } else { stranger.since + GRACE }))
}

async fn when_due(eviction: Option<(&Stranger, Instant)>) -> Option<&Stranger> {
    let (stranger, due) = eviction?;
    if due > Instant::now() {
        sleep_until(due).await;
    }
    Some(stranger)
}

/// Warnings that a stranger can cause, and so must not be able to fill the disk with.
struct Complaints {
    since: Instant,
    count: u64,
}

impl Complaints {
    fn dropped(&mut self, address: SocketAddr, reason: impl Display) {
        self.warn(format_args!("dropped the connection from {address}: {reason}"));
    }

    fn warn(&mut self, complaint: impl Display) {
        if self.since.elapsed() > COMPLAINT_PERIOD {
            if self.count > COMPLAINTS_PER_PERIOD {
                tracing::warn!("left out {} warnings about connections", self.count - COMPLAINTS_PER_PERIOD);
            }
            *self = Complaints { since: Instant::now(), count: 0 };
        }
        self.count += 1;
        if self.count <= COMPLAINTS_PER_PERIOD {
            tracing::warn!("{complaint}");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Who goes first of callers from these machines, and after how long.
    fn verdict(machines: &[u8]) -> (u16, Duration) {
        let since = Instant::now();
        let stranger = |(port, &machine)| Stranger {
            address: ([192, 0, 2, machine], port).into(),
            since,
            task: tokio::spawn(async {}).abort_handle(),
        };
        let strangers: Vec<_> = (0..).zip(machines).map(stranger).collect();
        first_to_go(&strangers).map(|(stranger, due)| (stranger.address.port(), due - since)).unwrap()
    }

    #[tokio::test]
    async fn a_flood_from_one_machine_displaces_only_itself_and_a_crowd_gets_time() {
        assert_eq!(verdict(&[1, 2, 9, 9, 9, 3, 9, 9]), (2, Duration::ZERO));
        assert_eq!(verdict(&[1, 2, 3, 4, 5, 6, 7, 8]), (0, GRACE));
    }
}
