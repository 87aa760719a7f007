//! The master daemon's flags, and those of the commands that use its queue.

use std::path::PathBuf;
use std::time::Duration;

use clap::{ArgGroup, Args, value_parser};
use sojourn_master::daemon::{self, DEFAULT_PORT, JobId};

use super::{Access, KeyFile, Limits, Slaves, hosts, values};

const SECONDS_IN_A_DAY: u64 = 24 * 60 * 60;

#[derive(Args)]
#[command(group(ArgGroup::new("slaves").args(["hosts", "hostfile"]).required(true)))]
pub struct Master {
    /// Beyond loopback, as in 0.0.0.0:7699, it takes a key. Port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = address, default_value_t = on_this_machine())]
    pub listen: String,
    /// Where jobs and results are kept. It is made if it is missing
    #[arg(long, value_name = "DIR")]
    pub state_dir: PathBuf,
    #[command(flatten)]
    pub slaves: Slaves,
    /// Listen beyond loopback with no key, so that anyone who reaches the port can run jobs
    #[arg(long, conflicts_with = "key_file", help_heading = "Cluster")]
    insecure: bool,
    #[command(flatten)]
    pub limits: Limits,
    /// The most jobs that may be queued or running
    #[arg(long, value_name = "N", default_value_t = 1000, help_heading = "Limits")]
    #[arg(value_parser = value_parser!(u32).range(1..=10_000))]
    max_jobs: u32,
    /// How long results are kept
    #[arg(long, value_name = "N", default_value_t = 30, help_heading = "Limits")]
    #[arg(value_parser = value_parser!(u32).range(1..=36_500))]
    keep_days: u32,
    /// The room for the jobs' files and results. The oldest results make way for new ones
    #[arg(long, value_name = "SIZE", default_value = "16G", value_parser = values::size, help_heading = "Limits")]
    storage: u64,
}

/// What an analysis takes to be run by a master daemon.
#[derive(Args, Clone)]
pub struct Dispatch {
    /// Have this master daemon queue and run the job. Ctrl-C cancels it
    #[arg(long, value_name = "ADDR", value_parser = address_to_call, help_heading = "Cluster")]
    pub master: Option<String>,
    /// With --master, only print the job's id, for `sojourn wait` and `sojourn fetch`
    #[arg(long, requires = "master", help_heading = "Cluster")]
    pub detach: bool,
    /// The command line for the daemon.
    #[arg(skip)]
    pub words: Vec<String>,
}

/// The daemon that a command is about.
#[derive(Args)]
pub struct Contact {
    /// The master daemon
    #[arg(long, value_name = "ADDR", value_parser = address_to_call, help_heading = "Cluster")]
    #[arg(default_value_t = on_this_machine())]
    pub master: String,
    #[command(flatten)]
    pub key: KeyFile,
}

#[derive(Args)]
pub struct Jobs {
    /// The ids that --detach printed
    #[arg(value_name = "ID")]
    pub ids: Vec<JobId>,
    #[command(flatten)]
    pub contact: Contact,
    /// Print one JSON object in place of the table
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args)]
pub struct Fetch {
    /// The id that --detach printed
    pub id: JobId,
    /// If the job has not ended, show its progress until it has. Ctrl-C leaves it running
    #[arg(long)]
    pub wait: bool,
    #[command(flatten)]
    pub contact: Contact,
    /// Where the files of --csv, --plot and --export go, under the last part of their names
    #[arg(long, value_name = "DIR", default_value = ".", help_heading = "Output")]
    pub into: PathBuf,
    /// Replace files that are there already
    #[arg(long, help_heading = "Output")]
    pub force: bool,
}

impl Master {
    pub fn access(&self) -> Access {
        Access { key: KeyFile { key_file: self.slaves.key.key_file.clone() }, insecure: self.insecure }
    }

    pub fn queue_limits(&self) -> daemon::Limits {
        let keep = Duration::from_secs(u64::from(self.keep_days) * SECONDS_IN_A_DAY);
        daemon::Limits { jobs: self.max_jobs as usize, keep, storage: self.storage }
    }
}

fn on_this_machine() -> String {
    format!("127.0.0.1:{DEFAULT_PORT}")
}

fn address(text: &str) -> Result<String, String> {
    hosts::address(text, DEFAULT_PORT)
}

pub fn address_to_call(text: &str) -> Result<String, String> {
    let address = address(text)?;
    if address.ends_with(":0") { Err("give the port that the daemon printed, not 0".into()) } else { Ok(address) }
}
