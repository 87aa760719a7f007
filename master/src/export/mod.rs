//! Writes out a chain, or its long-run distribution, as the slaves send it.
//!
//! The lines of each file go straight into a [`Spool`]. Its header, which counts them, is made afterwards.

mod headers;
mod jobs;
mod spool;

use sojourn_languages::matrix::reward_suffixes;
use sojourn_model::Inputs;
use sojourn_protocol::export::Part;

pub use self::jobs::{generate, solve};
pub use self::spool::Spool;
use crate::Error;

/// The files that go beside a `.tra`: what follows its stem in the name of each, and what it holds.
pub fn companions(inputs: &Inputs) -> Result<Vec<(String, Part)>, Error> {
    let count = sojourn_languages::load(inputs)?.rewards.len();
    let rewards = (0..count).flat_map(|index| {
        reward_suffixes(index, count).into_iter().zip([Part::StateRewards(index), Part::TransitionRewards(index)])
    });
    Ok([(".sta".into(), Part::States), (".lab".into(), Part::Labels)].into_iter().chain(rewards).collect())
}
