//! The user's choices for a job.

use std::path::PathBuf;

use sojourn_numerics::Settings;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PoolChoice {
    #[default]
    Auto,
    Hash,
    /// Those of [`sojourn_model::Inputs::pools`].
    Conditions,
}

/// Where the Krylov vectors live.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Vectors {
    #[default]
    Auto,
    Master,
    Slaves,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Exchange {
    #[default]
    Direct,
    Relay,
}

/// Where checkpoints are kept, and the least seconds between two.
#[derive(Clone, Debug)]
pub struct Checkpointing {
    pub folder: PathBuf,
    pub interval: f64,
}

#[derive(Clone, Debug)]
pub struct Options {
    pub pools: PoolChoice,
    pub vectors: Vectors,
    pub exchange: Exchange,
    pub settings: Settings,
    /// The relative error wanted in each result.
    pub precision: f64,
    /// The bytes that the master may use.
    pub memory: u64,
    pub checkpoints: Option<Checkpointing>,
}
