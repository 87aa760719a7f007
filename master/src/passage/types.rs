//! What is asked of a passage, and what is found.

use std::path::PathBuf;

use sojourn_numerics::Solver;
use sojourn_numerics::inversion::Curve;

use crate::Generation;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Inversion {
    #[default]
    Auto,
    Laguerre,
    Euler,
    Uniformization,
}

impl Inversion {
    pub const ALL: [Inversion; 4] = [Inversion::Auto, Inversion::Laguerre, Inversion::Euler, Inversion::Uniformization];

    pub fn name(self) -> &'static str {
        match self {
            Inversion::Auto => "auto",
            Inversion::Laguerre => "laguerre",
            Inversion::Euler => "euler",
            Inversion::Uniformization => "uniformization",
        }
    }
}

/// Where a field is `None`, the model's file decides, or else the usual choice holds.
#[derive(Clone, Debug, Default)]
pub struct PassageOptions {
    pub times: Option<Vec<f64>>,
    pub moments: Option<usize>,
    pub quantiles: Option<Vec<f64>>,
    pub method: Inversion,
    /// The slaves that share one system of the transform. By default, as few as memory allows.
    pub group_size: Option<usize>,
    /// The cache's folder.
    pub cache: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub struct PassageAnswer {
    pub name: String,
    /// Of ever reaching a target. Exactly 1 only if that is certain.
    pub probability: f64,
    /// For a network's response time, the share of the customers who get there. All else is of those alone.
    pub completed: Option<f64>,
    /// Raw, from the first. Infinite if the probability is below 1.
    pub moments: Vec<f64>,
    pub moment_errors: Vec<f64>,
    /// Whether those are proven bounds.
    pub moments_certified: bool,
    /// Of the passages that end; not a number if none does.
    pub mean: f64,
    pub deviation: f64,
    /// The variance is a difference, so this can be far over the precision where the time is nearly fixed.
    pub deviation_error: f64,
    /// `None` if only moments were wanted.
    pub curve: Option<Curve>,
    pub method: Option<Inversion>,
    pub sources: u64,
    pub states_between: u64,
    /// Of uniformization.
    pub steps: u64,
    pub transforms_solved: u64,
    pub transforms_cached: u64,
    /// The groups of slaves that solved some of the transforms.
    pub groups: usize,
}

#[derive(Clone, Debug)]
pub struct Passages {
    /// It took no time and no traffic if everything came from the cache.
    pub generation: Generation,
    pub passages: Vec<PassageAnswer>,
    pub solver: Option<Solver>,
    pub iterations: u64,
    /// All work but the first generation.
    pub seconds: f64,
    /// The part of it spent on the queue of transforms.
    pub transform_seconds: f64,
}
