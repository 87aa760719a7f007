//! What clients may cost the daemon. docs/master.md lists these.

use std::time::Duration;

/// Each has a thread and a socket.
pub const MAX_CLIENTS: usize = 256;

/// A request, whose bulk is a job's command line.
pub const MAX_REQUEST_BYTES: usize = 256 << 10;

pub const MAX_INPUTS: usize = 1024;
pub const MAX_INPUT_BYTES: u64 = 256 << 20;

/// What one job may print, which is held in memory while it runs.
pub const MAX_PRINTED_BYTES: u64 = 256 << 20;
pub const MAX_TRACED_BYTES: u64 = 16 << 20;

pub const MAX_ENDED_JOBS: usize = 10_000;

/// No job starts while the output in memory that a full disk did not take is more than this.
pub const MAX_UNSAVED_BYTES: u64 = 64 << 20;

/// For a client to send or to take the next piece. Heartbeats do not count.
pub const CLIENT_PATIENCE: Duration = Duration::from_secs(60);

/// The limits that an administrator sets.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The most jobs that have not ended.
    pub jobs: usize,
    /// How long results are kept.
    pub keep: Duration,
    /// The bytes of all inputs and results.
    pub storage: u64,
}

impl Limits {
    /// The share of the storage for the files of the jobs that have not ended.
    pub(super) fn for_inputs(&self) -> u64 {
        self.storage / 4
    }

    /// The share for what the running job prints and writes.
    pub(super) fn for_running(&self) -> u64 {
        self.storage / 4
    }

    /// The share for the results of the jobs that have ended.
    pub(super) fn for_ended(&self) -> u64 {
        self.storage / 2
    }
}
