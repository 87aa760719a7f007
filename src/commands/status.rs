//! `status`.

use sojourn_master::Roster;
use sojourn_protocol::Dialer;

use crate::failure::Failure;
use crate::output::{json, text};
use crate::{arguments, terminal};

pub fn status(arguments: &arguments::Status) -> Result<(), Failure> {
    if let Some(master) = &arguments.master {
        return super::queue::status(master, &arguments.slaves.key, arguments.json);
    }
    let hosts = arguments.slaves.addresses()?;
    let hosts = hosts.ok_or_else(|| Failure::usage("status needs --hosts, --hostfile or --master"))?;
    let roster = Roster::new(hosts.clone(), Dialer::tcp(arguments.slaves.key()?));
    let statuses = roster.statuses(super::runtime()?.handle());
    terminal::print(&if arguments.json {
        json::statuses(&hosts, &statuses)
    } else {
        text::statuses(&hosts, &statuses)
    })?;

    let unreachable = hosts.iter().zip(&statuses).filter_map(|(host, status)| {
        status.as_ref().err().map(|error| Failure::no_answer(format!("cannot reach the slave {host}: {error}")))
    });
    let advice = statuses.iter().find_map(|status| status.as_ref().err()?.advice());
    match unreachable.reduce(Failure::and) {
        Some(failure) => Err(failure.help(advice.unwrap_or("check that `sojourn slave` listens there"))),
        None => Ok(()),
    }
}
