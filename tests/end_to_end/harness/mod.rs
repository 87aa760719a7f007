//! Starts processes in fresh folders, stops exactly those, and shows all that they did when a check fails.

mod daemon;
mod outcome;
mod process;
mod proxy;

pub use daemon::{Daemon, Vacancy, hosts};
pub use outcome::Outcome;
pub use process::{Folder, Process, wait_until};
pub use proxy::{Proxy, Quirk};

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
