//! What master and slaves say to each other, and the links that carry it. docs/protocol.md describes the whole.

mod checkpoint;
mod dialer;
mod error;
pub mod export;
mod frame;
#[cfg(fuzzing)]
pub mod fuzzing;
mod gate;
mod handshake;
mod key;
mod link;
mod message;
mod noise;
mod pools;
mod reply;
mod request;
mod values;
mod wire;

pub use checkpoint::{Checkpoint, Contents};
pub use dialer::Dialer;
pub use error::LinkError;
pub use frame::{Frame, PIECE_BYTES};
pub use gate::{MAX_STRANGERS, admit};
pub use handshake::{Caller, Purpose, Status, VERSION, call};
pub use key::Key;
pub use link::{Link, Receiver, Sender, silence};
pub use message::{Failure, Message, Progress};
pub use pools::{HASH_BUCKETS, Pools, hash_bucket};
pub use reply::{PoolSize, Reply, Solved, Usage, Work};
pub use request::{Job, MeansRequest, PassageRequest, Preparation, Request, Starts, Subject};
pub use values::{Bounded, Bucket, Summary};

/// The port of a slave whose address names none.
pub const DEFAULT_PORT: u16 = 7700;

/// The most moments of a passage time.
pub const MAX_MOMENTS: usize = 100;

/// The most slaves in one job.
pub const MAX_SLAVES: usize = 1024;
