//! The flags that describe a passage, and those that choose how its curve is found.

use clap::Args;
use sojourn_master::{Inversion, MAX_MOMENTS};
use sojourn_model::{Inputs, PassageFlags};
use sojourn_protocol::MAX_SLAVES;

use super::numbers::List;
use super::questions::HEADING;
use super::{numbers, one_of};

const METHODS: [Inversion; 4] = [Inversion::Auto, Inversion::Laguerre, Inversion::Euler, Inversion::Uniformization];

#[derive(Args)]
pub struct PassageQuestion {
    /// The states in which the passage starts [default: the file's, or the initial state]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = HEADING)]
    from: Option<String>,
    /// The states in which it ends [default: the file's]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = HEADING)]
    to: Option<String>,
    /// The states that it must not enter on the way
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, help_heading = HEADING)]
    avoid: Option<String>,
    /// Times, and ranges LOW:STEP:HIGH: 1,2,5 or 0:0.1:20 [default: the file's, or enough to show the whole curve]
    #[arg(long, value_name = "LIST", value_parser = numbers::times, allow_hyphen_values = true, help_heading = HEADING)]
    pub times: Option<List>,
    /// How many raw moments, from 0 to 100 [default: the file's, or 3]
    #[arg(long, value_name = "N", allow_hyphen_values = true, help_heading = HEADING)]
    #[arg(value_parser = clap::value_parser!(u16).range(0..=MAX_MOMENTS as i64))]
    pub moments: Option<u16>,
    /// The times by which these shares of passages have ended: 0.5,0.99 [default: the usual percentiles]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = HEADING)]
    #[arg(value_parser = numbers::probabilities)]
    pub quantiles: Option<List>,
}

#[derive(Args)]
pub struct InversionFlags {
    /// How the curve is found; auto takes the cheapest way that reaches the precision
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = "Method")]
    #[arg(value_parser = one_of(METHODS, |method| method.name()))]
    pub method: Inversion,
    /// How many slaves share one system of the transform [default: as few as memory allows]
    #[arg(long, value_name = "N", help_heading = "Cluster")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_SLAVES as i64))]
    pub group_size: Option<u16>,
    /// Neither read nor write the cache of earlier runs
    #[arg(long, help_heading = "Method")]
    pub no_cache: bool,
}

impl PassageQuestion {
    pub fn add_to(&self, inputs: &mut Inputs) -> PassageFlags {
        let mut add = |flag, text: &Option<String>| text.as_ref().map(|text| inputs.add(flag, text));
        PassageFlags { from: add("--from", &self.from), to: add("--to", &self.to), avoid: add("--avoid", &self.avoid) }
    }
}
