//! What each command does.

mod job;
mod slave;
mod status;

use tokio::runtime::{Builder, Runtime};

use crate::failure::Failure;

pub use job::{generate, solve};
pub use slave::slave;
pub use status::status;

/// Only input and output run on it, so one thread is enough. It is never shut down, as that waits for its tasks.
fn runtime() -> Result<&'static Runtime, Failure> {
    let runtime = Builder::new_multi_thread().worker_threads(1).thread_name("links").enable_all().build();
    Ok(Box::leak(Box::new(runtime.map_err(Failure::no_threads)?)))
}
