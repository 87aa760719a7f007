//! The flags that say how long a simulation runs, and on which random numbers.

use clap::Args;
use sojourn_master::simulation::SimulationOptions;

use super::{numbers, solver};

#[derive(Args)]
#[command(next_help_heading = "Method")]
pub struct SimulationFlags {
    /// The same seed gives the same results, on any number of threads
    #[arg(long, value_name = "N", default_value_t = 1, allow_hyphen_values = true)]
    pub seed: u64,
    /// The chance that an interval holds the true value
    #[arg(long, value_name = "P", default_value_t = SimulationOptions::default().confidence)]
    #[arg(value_parser = numbers::probability, allow_hyphen_values = true)]
    pub confidence: f64,
    /// Stop once the intervals' half-widths are this small a part of their values
    #[arg(long, value_name = "ERROR", default_value_t = SimulationOptions::default().precision)]
    #[arg(value_parser = solver::precision, allow_hyphen_values = true)]
    pub precision: f64,
    /// Stop after about this many jumps, with a warning if the precision is not reached
    #[arg(long, value_name = "N", default_value_t = SimulationOptions::default().max_jumps)]
    #[arg(value_parser = numbers::count, allow_hyphen_values = true)]
    pub max_jumps: u64,
}
