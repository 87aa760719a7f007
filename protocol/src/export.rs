//! How a master has its slaves write out a chain, or its long-run distribution.

use serde::{Deserialize, Serialize};
use sojourn_numerics::Settings;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ExportRequest {
    /// Number the states in lexicographic order, and give each slave a range of the numbers, by rank. The reply is
    /// `Numbered`.
    Chain,
    /// The same, after solving for each state's probability.
    Distribution { precision: f64, settings: Settings, vectors_on_master: bool },
    /// The slave of this rank sends the next of its lines. The reply is `Lines`.
    Lines { part: Part, rank: usize },
}

/// The lines of one file, without its header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Part {
    Transitions,
    States,
    Labels,
    /// Of the reward structure with this index.
    StateRewards(usize),
    TransitionRewards(usize),
    Matrix,
    Graph,
    Distribution,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum ExportReply {
    /// For a chain, the number of the first initial state in the slave's range.
    Numbered { initial: Option<u64> },
    /// It may end within a line. All slaves but the one that was named give none.
    Lines { text: String, last: bool },
}
