//! How snapshots travel between the slaves and the master's disk. They go in rounds: every slave sends one message,
//! and the master answers each with one, so nothing piles up on either side. docs/checkpoints.md has the blocks' bytes.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Checkpoint {
    /// Master to slave, once the matrix is built. Checkpoints are at least `interval` seconds apart, and the first is
    /// expected to take `cost` seconds. Unless something is `stored`, there is no point in a `Restore`.
    Terms {
        interval: f64,
        cost: f64,
        stored: bool,
    },

    /// Slave to master. The answer is `More`, or `End` if the file cannot be written.
    Save(Contents),
    /// Slave to master, with the label. The answer is `Found` or `End`.
    Restore(String),
    Found(Contents),

    /// States with their values, in the payload. It is empty in the rounds that a slave has no part in.
    Block,
    /// Asks for the next `Block`.
    More,
    /// Master to slave: no more blocks are wanted, or to be had.
    End,
    /// Slave to master, after the `End` of a restore: whether its states got a value each, and none was left over.
    /// Master to slave, in answer to that or in place of a `Block`: whether the snapshot may be used.
    Fits(bool),
}

/// All of a snapshot but its blocks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Contents {
    pub label: String,
    pub numbers: Vec<f64>,
    /// In all pools together.
    pub states: u64,
    pub vectors: u32,
    /// For each variable, in declared order: the value that is stored as 0, and the bits that it takes.
    pub fields: Vec<(i32, u8)>,
}

impl Contents {
    pub fn state_bytes(&self) -> usize {
        self.fields.iter().map(|&(_, bits)| usize::from(bits)).sum::<usize>().div_ceil(8)
    }

    /// A block is whole records: a state, then its value in each vector.
    pub fn record_bytes(&self) -> usize {
        (self.state_bytes() + self.vectors as usize * size_of::<f64>()).max(1)
    }
}
