//! `status`.

use crate::failure::Failure;
use crate::output::{json, text};
use crate::{arguments, terminal};

pub fn status(arguments: &arguments::Status) -> Result<(), Failure> {
    let hosts = arguments.slaves.addresses()?.ok_or_else(|| Failure::usage("status needs --hosts or --hostfile"))?;
    let statuses = sojourn_master::status(super::runtime()?.handle(), &hosts);
    terminal::print(&if arguments.json {
        json::statuses(&hosts, &statuses)
    } else {
        text::statuses(&hosts, &statuses)
    })?;

    let unreachable = hosts.iter().zip(&statuses).filter_map(|(host, status)| {
        status.as_ref().err().map(|error| Failure::no_answer(format!("cannot reach the slave {host}: {error}")))
    });
    match unreachable.reduce(Failure::and) {
        Some(failure) => Err(failure.help("check that this version of `sojourn slave` listens there")),
        None => Ok(()),
    }
}
