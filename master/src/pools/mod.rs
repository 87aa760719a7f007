//! Chooses pools: a hash to explore under, and then balanced ranges from a sample of what was found.

mod hash;
mod ranges;
mod shares;

pub use hash::hash;
pub use ranges::{ranges, sample_size};
pub use shares::{FILL, solving_bytes};
