//! Starts processes in fresh folders, stops exactly those, and shows all that they did when a check fails.

mod cached;
mod daemon;
mod master;
mod outcome;
mod process;
mod proxy;
mod switchboard;

pub use cached::Cached;
pub use daemon::{Daemon, Vacancy, hosts};
pub use master::{Master, living_parent_of};
pub use outcome::{DEFAULT_PRECISION, Outcome};
pub use process::{Folder, Process, wait_until};
pub use proxy::{Proxy, Quirk, let_time_pass};
pub use switchboard::Switchboard;

/// `sojourn COMMAND model --json FLAGS`. With no extension, the language follows from the content.
pub fn run(command: &str, model: &str, flags: &[&str]) -> Outcome {
    Folder::new().with("model", model).run(&[&[command, "model", "--json"], flags].concat())
}

pub fn passage(model: &str, flags: &[&str]) -> Outcome {
    run("passage", model, flags)
}

pub fn simulate(model: &str, flags: &[&str]) -> Outcome {
    run("simulate", model, flags)
}

/// `sojourn solve model.sm --json FLAGS`
pub fn solve(model: &str, flags: &[&str]) -> Outcome {
    Folder::with_model(model).run(&[&["solve", "model.sm", "--json"], flags].concat())
}

/// `sojourn generate model.sm --json FLAGS`
pub fn generate(model: &str, flags: &[&str]) -> Outcome {
    Folder::with_model(model).run(&[&["generate", "model.sm", "--json"], flags].concat())
}

/// `sojourn status --json --hosts HOSTS`
pub fn status(hosts: &str) -> Outcome {
    Folder::new().run(&["status", "--json", "--hosts", hosts])
}
