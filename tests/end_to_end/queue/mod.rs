//! The master daemon, with real slaves and clients on loopback.

mod commands;
mod limits;
mod rogues;
mod same_as_local;
mod survival;

use crate::harness::Folder;
use crate::models::{QUEUE, QUEUES};

/// A job that needs no slave, and goes on until it is cancelled.
const ENDLESS: [&str; 8] = ["simulate", "queue.sm", "--precision", "1e-14", "--max-jumps", "1e18", "--threads", "1"];

/// Its answer is `queue_mean(0.5, 3)`.
const QUICK: [&str; 5] = ["solve", "queue.sm", "--measure", "n", "--json"];

/// A client's folder.
fn desk() -> Folder {
    Folder::new().with("queue.sm", QUEUE).with("queues.sm", QUEUES)
}
