//! The `sojourn` command: reads the arguments, runs one command, and picks the exit status.

mod arguments;
mod chart;
mod commands;
mod failure;
mod files;
mod output;
mod progress;
mod queued;
mod service;
mod sweep;
mod terminal;

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Instant;
use std::{panic, process, thread};

use arguments::{Arguments, Command};
use failure::Failure;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    sojourn_slave::allow_huge_pages(false);
    let started = Instant::now();
    // A write past `ulimit -f` then fails as on a full disk, and does not end the process.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::<AtomicBool>::default());
    let arguments = Arguments::read();
    // Deep expressions need more stack than the first thread has.
    let worker = thread::Builder::new().name("master".into()).stack_size(sojourn_model::STACK_BYTES);
    match worker.spawn(move || exit(run(arguments, started))) {
        Ok(worker) => worker.join().unwrap_or_else(|payload| panic::resume_unwind(payload)),
        Err(error) => exit(Err(Failure::no_threads(error))),
    }
}

fn run(arguments: Arguments, started: Instant) -> Result<(), Failure> {
    terminal::start_tracing(arguments.verbose, matches!(arguments.command, Command::Slave(_) | Command::Master(_)));
    match arguments.command {
        Command::Solve(solve) => commands::solve(&solve, started),
        Command::Transient(transient) => commands::transient(&transient, started),
        Command::Passage(passage) => commands::passage(&passage, started),
        Command::Simulate(simulate) => commands::simulate(&simulate, started),
        Command::Generate(generate) => commands::generate(&generate, started),
        Command::Slave(slave) => commands::slave(&slave),
        Command::Keygen(keygen) => commands::keygen(&keygen),
        Command::Status(status) => commands::status(&status),
        Command::Master(master) => commands::master(&master),
        Command::QueuedJob => run(commands::take_assignment()?, started),
        Command::Jobs(jobs) => commands::jobs(&jobs),
        Command::Wait(jobs) => commands::wait(&jobs),
        Command::Fetch(fetch) => commands::fetch(&fetch),
        Command::Cancel(jobs) => commands::cancel(&jobs),
        Command::Examples { name } => commands::examples(name.as_deref()),
        Command::Completions { shell } => commands::completions(shell),
        Command::Man { folder } => commands::man(&folder),
    }
}

/// Ends the process without waiting for other threads, which may be freeing a whole chain.
fn exit(outcome: Result<(), Failure>) {
    process::exit(outcome.map_or_else(Failure::report, |()| 0))
}
