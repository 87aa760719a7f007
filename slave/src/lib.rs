//! Holds one pool of a chain: explores it, assembles its rows of the matrix, and solves on them with its peers.

mod analysis;
mod assemble;
mod cut;
mod daemon;
mod explore;
mod job;
mod mailbox;
mod ownership;
mod post;
mod resources;
mod states;
mod vectors;

pub use daemon::{Daemon, Visitor, serve, serve_link};
pub use resources::{Resources, allow_huge_pages};
