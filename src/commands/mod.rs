//! What each command does.

mod examples;
mod job;
mod keygen;
mod manuals;
mod master;
mod paperwork;
mod queue;
mod run;
mod simulate;
mod slave;
mod status;

use rayon::ThreadPoolBuilder;
use tokio::runtime::{Builder, Runtime};

use crate::failure::Failure;

pub use examples::examples;
pub use job::{generate, passage, solve, transient};
pub use keygen::keygen;
pub use manuals::{completions, man};
pub use master::{master, take_assignment};
pub use queue::{cancel, fetch, jobs, wait};
pub use simulate::simulate;
pub use slave::slave;
pub use status::status;

/// Only input and output run on it, so one thread is enough. It is never shut down, as that waits for its tasks.
fn runtime() -> Result<&'static Runtime, Failure> {
    let runtime = Builder::new_multi_thread().worker_threads(1).thread_name("links").enable_all().build();
    Ok(Box::leak(Box::new(runtime.map_err(Failure::no_threads)?)))
}

/// Sizes the pool on which this process does its own parallel work.
fn start_threads(count: usize) -> Result<(), Failure> {
    threads(count).build_global().map_err(Failure::no_threads)
}

fn threads(count: usize) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().num_threads(count).stack_size(sojourn_model::STACK_BYTES)
}
