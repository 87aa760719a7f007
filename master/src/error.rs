//! Why a job gave no answer.

use sojourn_model::Diagnostic;
use sojourn_numerics::Halt;
use sojourn_protocol::{Failure, LinkError};

use crate::cluster::Cluster;

#[derive(Debug)]
pub enum Error {
    /// The model, a property or the pools are wrong.
    Model(Diagnostic),
    /// The options make no sense together.
    Usage(String),
    /// What happened, and what to try.
    NoAnswer { message: String, advice: String },
}

impl Error {
    pub(crate) fn no_answer(message: impl Into<String>, advice: impl Into<String>) -> Self {
        Error::NoAnswer { message: message.into(), advice: advice.into() }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Error::Model(diagnostic)
    }
}

const UNSOLVED: &str =
    "try --solver auto if you named another, --solver direct, a looser --precision or a smaller model";

const REPORT_IT: &str = "this should not happen: check that all machines run the same build, and report it";

pub(crate) fn lost(name: &str, cause: &LinkError) -> Error {
    Error::no_answer(format!("lost {name}: {cause}"), "see why it stopped, and run again with or without it")
}

/// A number of bytes, as people read it: `1.5 GiB`.
pub fn size(bytes: u64) -> String {
    const UNITS: [&str; 5] = ["B", "KiB", "MiB", "GiB", "TiB"];
    let power = (bytes.max(1).ilog(1024) as usize).min(UNITS.len() - 1);
    let decimals = usize::from(power > 0);
    format!("{:.decimals$} {}", bytes as f64 / 1024f64.powi(power as i32), UNITS[power])
}

pub(crate) fn of_slave(cluster: &Cluster, rank: usize, failure: Failure) -> Error {
    let name = cluster.name(rank);
    match failure {
        Failure::Model(diagnostic) => Error::Model(diagnostic),
        Failure::Halted(Halt::Unsolved(reason)) => Error::no_answer(reason, UNSOLVED),
        Failure::Halted(Halt::Lost(peer)) => {
            let message = format!("{name} lost its link to {}", cluster.name(peer));
            Error::no_answer(message, "see whether that slave still runs; if it does, try --exchange relay")
        }
        Failure::Halted(Halt::Memory { limit }) => Error::no_answer(
            format!("{name} reached its memory limit of {}, with {} states found", size(limit), cluster.states_found()),
            format!(
                "raise --memory, spread the chain over more machines with --hosts, or make the model smaller; {}",
                match &cluster.growing {
                    Some(variable) => format!("`{variable}` keeps growing, and may have no bound"),
                    None =>
                        "if the chain should not be this large, look for a variable that grows without bound".into(),
                }
            ),
        ),
        Failure::Halted(Halt::TooLarge(what)) => {
            Error::no_answer(format!("on {name}, {what}"), "spread the chain over more slaves")
        }
        Failure::Halted(halt @ (Halt::Cancelled | Halt::Garbled(_))) => {
            Error::no_answer(format!("on {name}, {halt}"), REPORT_IT)
        }
        Failure::Internal(what) => Error::no_answer(format!("on {name}, {what}"), REPORT_IT),
    }
}
