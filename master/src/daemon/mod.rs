//! The master daemon: a queue of jobs that outlives the process, and the clients that use it.

/// The port of a master daemon whose address names none.
pub const DEFAULT_PORT: u16 = 7699;
