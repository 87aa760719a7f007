//! Reads the slaves' links on the runtime. What is for another slave is passed on there, without waking the job's
//! thread.

use std::pin::pin;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};

use sojourn_protocol::{Frame, Link, LinkError, Receiver, Sender};
use tokio::runtime::Handle;
use tokio::task::JoinSet;
use tokio::time::timeout;

/// A slave's rank, and its next frame or why there will be none.
pub type Arrival = (usize, Result<Frame, LinkError>);

struct Outlet {
    sender: Sender,
    relayed: AtomicU64,
}

/// Dropping the tasks closes the links.
pub fn start(runtime: &Handle, links: Vec<Link>) -> (JoinSet<()>, mpsc::Receiver<Arrival>) {
    let outlets: Arc<[_]> =
        links.iter().map(|link| Outlet { sender: link.sender.clone(), relayed: AtomicU64::new(0) }).collect();
    let (deliver, arrivals) = mpsc::channel();
    let mut readers = JoinSet::new();
    for (rank, link) in links.into_iter().enumerate() {
        readers.spawn_on(read(rank, link.receiver, outlets.clone(), deliver.clone()), runtime);
    }
    (readers, arrivals)
}

/// While the receiver's queue is full this link is not read, which slows the sender.
async fn read(rank: usize, mut receiver: Receiver, outlets: Arc<[Outlet]>, deliver: mpsc::Sender<Arrival>) {
    let (culprit, cause) = loop {
        match receiver.next().await {
            Ok(frame @ Frame { relay: None, .. }) => drop(deliver.send((rank, Ok(frame)))),
            Ok(frame @ Frame { relay: Some(to), .. }) => {
                let Some(outlet) = outlets.get(to) else {
                    break (rank, LinkError::Garbled("a frame for a slave that the job does not have".into()));
                };
                if let Err(cause) = outlet.pass(Frame { relay: Some(rank), ..frame }).await {
                    break (to, cause);
                }
            }
            Err(cause) => break (rank, cause),
        }
    };
    let _ = deliver.send((culprit, Err(cause)));
}

impl Outlet {
    /// Fails if the slave takes nothing from anyone for as long as a link may be silent. Otherwise two frozen slaves
    /// with frames for each other would keep both of their links from being read, and neither would be found out.
    async fn pass(&self, frame: Frame) -> Result<(), LinkError> {
        let (mut sending, patience) = (pin!(self.sender.send_async(frame)), sojourn_protocol::silence());
        loop {
            let before = self.relayed.load(Ordering::Relaxed);
            // A link that has failed is reported by its own reader.
            if timeout(patience, &mut sending).await.is_ok() {
                self.relayed.fetch_add(1, Ordering::Relaxed);
                return Ok(());
            }
            if self.relayed.load(Ordering::Relaxed) == before {
                return Err(LinkError::Silent(patience.as_secs()));
            }
        }
    }
}
