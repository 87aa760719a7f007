//! Uniformization: a chain as a discrete one that steps at its largest exit rate.
//!
//! Nothing is subtracted, so every probability has relative accuracy. A run is never cut short because it seems to have
//! reached a steady state, since a plateau looks the same.

mod active;
mod coefficients;
mod pace;
mod step;
mod transient;
mod walk;

pub(crate) use coefficients::Coefficients;
pub(crate) use pace::Pace;
pub use transient::Transient;
pub(crate) use walk::{LEAST, Walk};
