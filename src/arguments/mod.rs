//! The commands and their flags.

mod access;
mod checkpoints;
mod constants;
mod forward;
mod habits;
mod hostfile;
mod hosts;
mod numbers;
mod passage;
mod questions;
mod queue;
mod samples;
mod simulation;
mod solver;
mod values;

use std::path::PathBuf;

use clap::builder::{NonEmptyStringValueParser, PathBufValueParser, PossibleValuesParser, TypedValueParser};
use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use sojourn_master::{Exchange, Vectors};
use sojourn_model::ChainKind;
use sojourn_protocol::{DEFAULT_PORT, Key};
use sojourn_slave::Resources;

use crate::failure::{BAD_USAGE, Failure};
use crate::{files, terminal};
use passage::{InversionFlags, PassageQuestion};
use questions::Questions;
use simulation::SimulationFlags;
use solver::Precision;

pub use access::{Access, KeyFile, Keygen};
pub use checkpoints::CheckpointFlags;
pub use constants::{Constants, Point};
pub use queue::{Contact, Dispatch, Fetch, Jobs, Master};
pub use solver::{DEFAULT_PRECISION, SolverFlags};

const MAX_THREADS: i64 = 4096;

/// Builds and solves large Markov chains, on one machine or many.
#[derive(Parser)]
#[command(name = "sojourn", version, max_term_width = 120)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Trace the work on standard error
    #[arg(short, long, global = true, overrides_with = "verbose", help_heading = "Output", display_order = 100)]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Work out long-run measures, or the given properties
    Solve(Solve),
    /// Work out measures at given times, from the initial state
    Transient(Transient),
    /// Work out the density, distribution, moments and quantiles of a passage time
    Passage(Passage),
    /// Estimate measures and passage times by simulation, with confidence intervals
    Simulate(Simulate),
    /// Only build the chain, and report its sizes and pools
    Generate(Generate),
    /// List the built-in example models, or print one
    Examples {
        /// The one to print
        name: Option<String>,
    },
    /// Run a daemon that serves one job after another
    Slave(Slave),
    /// Run a daemon that queues jobs, and runs them on the slaves that are up
    Master(Master),
    /// Show each daemon's version, cores, memory and job
    Status(Status),
    /// List a master daemon's jobs
    Jobs(Jobs),
    /// Wait until jobs have ended, and exit as they did. Ctrl-C leaves them running
    #[command(mut_arg("ids", required))]
    Wait(Jobs),
    /// Print a job's results and write its files, and exit as it did
    Fetch(Fetch),
    /// End jobs that are queued or running
    #[command(mut_arg("ids", required))]
    Cancel(Jobs),
    /// Write a new key, which lets the machines that have it work together
    Keygen(Keygen),
    /// Print the script that completes commands and flags in a shell
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },
    /// Write the manual pages
    #[command(hide = true)]
    Man {
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Run the job that a master daemon sends on standard input
    #[command(hide = true)]
    QueuedJob,
}

#[derive(Args)]
pub struct Model {
    /// The model's file
    #[arg(value_name = "MODEL", index = 1)]
    pub path: PathBuf,
    /// Set or override constants: A=1,B=2.5. Ranges such as N=1:20 or A=0.1:0.2:0.9 run each value
    #[arg(long = "const", value_name = "NAME=VALUE")]
    constants: Vec<String>,
    /// Whether an explicit matrix has rates or probabilities [default: what the file says; for Matrix Market, ctmc]
    #[arg(long = "type", value_name = "TYPE")]
    #[arg(value_parser = one_of([ChainKind::Continuous, ChainKind::Discrete], ChainKind::keyword))]
    pub kind: Option<ChainKind>,
}

/// What every command that builds a chain takes.
#[derive(Args)]
#[command(mut_arg("master", instead_of_slaves))]
pub struct Job {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub slaves: Slaves,
    #[command(flatten)]
    pub dispatch: Dispatch,
    /// Who owns each state: auto, hash, or a condition for each slave, as in "a = 0; b > 2; else"
    #[arg(long, value_name = "SPEC", default_value = "auto", allow_hyphen_values = true, help_heading = "Cluster")]
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    pub pools: String,
    /// Whether slaves talk to each other directly, or through the master
    #[arg(long, value_name = "HOW", default_value = "direct", help_heading = "Cluster")]
    #[arg(value_parser = one_of([Exchange::Direct, Exchange::Relay], exchange_name))]
    pub exchange: Exchange,
    #[command(flatten)]
    pub limits: Limits,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Output {
    /// Print one JSON object in place of the table, or one a line in a sweep
    #[arg(long, help_heading = "Output")]
    pub json: bool,
    /// Also write the results to a file for spreadsheets
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// Also draw the curves, the distributions or the sweep
    #[arg(long, value_name = "FILE.svg", value_parser = PathBufValueParser::new().try_map(svg), help_heading = "Output")]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub struct Measures {
    /// A file of properties. With no properties or measures, the model's own measures are worked out
    #[arg(value_name = "PROPS", index = 2)]
    pub properties: Option<PathBuf>,
    #[command(flatten)]
    pub questions: Questions<true>,
}

#[derive(Args)]
pub struct Selection {
    /// Only this property, measure or passage, by its name or its number from 1
    #[arg(long = "select", value_name = "NAME", help_heading = questions::HEADING)]
    pub names: Vec<String>,
}

// Here and below, the order of the fields is that of the headings in the help.
#[derive(Args)]
pub struct Solve {
    #[command(flatten)]
    pub measures: Measures,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub solver: SolverFlags,
    #[command(flatten)]
    pub job: Job,
    /// Also write the long-run probability of every state
    #[arg(long, value_name = "FILE.csv", help_heading = "Output")]
    pub export: Option<PathBuf>,
}

#[derive(Args)]
pub struct Generate {
    #[command(flatten)]
    pub job: Job,
    /// Write the chain as PRISM's explicit files (.tra), in Matrix Market form (.mtx) or as a graph (.dot)
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub export: Option<PathBuf>,
    /// Also time a product and a sweep with the matrix, and the machine's memory. Takes 1 GB more
    #[arg(long, conflicts_with = "export", help_heading = "Output")]
    pub time_kernels: bool,
}

#[derive(Args)]
pub struct Transient {
    /// Times, and ranges LOW:STEP:HIGH: 1,2,5 or 0:0.1:20. For a DTMC they count steps
    #[arg(long, value_name = "LIST", allow_hyphen_values = true, help_heading = questions::HEADING)]
    #[arg(value_parser = numbers::times)]
    pub times: numbers::List,
    #[command(flatten)]
    pub questions: Questions<false>,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub precision: Precision,
    #[command(flatten)]
    pub checkpoints: CheckpointFlags,
    #[command(flatten)]
    pub job: Job,
}

#[derive(Args)]
pub struct Passage {
    #[command(flatten)]
    pub question: PassageQuestion,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub inversion: InversionFlags,
    #[command(flatten)]
    pub solver: SolverFlags,
    #[command(flatten)]
    pub job: Job,
}

#[derive(Args)]
pub struct Simulate {
    #[command(flatten)]
    pub model: Model,
    #[command(flatten)]
    pub measures: Measures,
    #[command(flatten)]
    pub question: PassageQuestion,
    #[command(flatten)]
    pub selection: Selection,
    #[command(flatten)]
    pub simulation: SimulationFlags,
    #[command(flatten)]
    pub dispatch: Dispatch,
    #[command(flatten)]
    pub key: KeyFile,
    #[command(flatten)]
    pub threads: Threads,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Slave {
    /// Beyond loopback, as in 0.0.0.0:7700, it takes a key. Port 0 picks a free one
    #[arg(long, value_name = "ADDR", value_parser = hosts::listening_address)]
    #[arg(default_value_t = format!("127.0.0.1:{DEFAULT_PORT}"))]
    pub listen: String,
    #[command(flatten)]
    pub access: Access,
    #[command(flatten)]
    pub limits: Limits,
}

#[derive(Args)]
pub struct Status {
    #[command(flatten)]
    pub slaves: Slaves,
    /// A master daemon, to show it with its slaves and its job
    #[arg(long, value_name = "ADDR", value_parser = queue::address_to_call, help_heading = "Cluster")]
    #[arg(conflicts_with_all = ["hosts", "hostfile"])]
    pub master: Option<String>,
    /// Print one JSON object in place of the table
    #[arg(long, help_heading = "Output")]
    pub json: bool,
}

#[derive(Args)]
pub struct Slaves {
    /// The slave daemons: a,b:7701,lab[01-15]
    #[arg(long, value_name = "LIST", help_heading = "Cluster")]
    hosts: Option<String>,
    /// A file that lists the slave daemons, as for MPI or Slurm
    #[arg(long, value_name = "FILE", conflicts_with = "hosts", help_heading = "Cluster")]
    pub hostfile: Option<PathBuf>,
    #[command(flatten)]
    pub key: KeyFile,
    /// For a master daemon's job, its slaves and its key.
    #[arg(skip)]
    assigned: Option<(Vec<String>, Option<Key>)>,
}

#[derive(Args)]
pub struct Threads {
    /// The threads that this process may use [default: one for each core]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    threads: Option<u16>,
}

#[derive(Args)]
pub struct Limits {
    #[command(flatten)]
    threads: Threads,
    /// The memory that this process may use: 512M, 8G [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = values::size, help_heading = "Limits")]
    memory: Option<u64>,
}

impl Arguments {
    /// All commands and flags, with the examples in their help.
    pub fn described() -> clap::Command {
        samples::added_to(Self::command())
    }

    /// Ends the process after `--help` or `--version`, or if the arguments are wrong.
    pub fn read() -> Self {
        let matches = Self::described().try_get_matches().unwrap_or_else(|error| exit_with(error));
        let mut arguments = Self::from_arg_matches(&matches).unwrap_or_else(|error| exit_with(error));
        if let Some(dispatch) = arguments.command.dispatch().filter(|dispatch| dispatch.master.is_some()) {
            dispatch.words = forward::words(&matches);
        }
        arguments
    }
}

fn exit_with(mut error: clap::Error) -> ! {
    let words: Vec<String> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into()).collect();
    let mut hints = Vec::new();
    if matches!(error.kind(), ErrorKind::UnknownArgument | ErrorKind::InvalidSubcommand) {
        let unexpected = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
        hints = habits::hints(&Arguments::command(), &words, &unexpected);
    }
    if !hints.is_empty() {
        // The parser's own guesses would contradict ours.
        for guess in [ContextKind::Suggested, ContextKind::SuggestedArg, ContextKind::Usage] {
            error.remove(guess);
        }
    }
    if error.use_stderr() && words.iter().any(|word| word.contains(terminal::is_control)) {
        terminal::tell(&terminal::safe_lines(&error.to_string()));
    } else {
        let _ = error.print();
    }
    hints.into_iter().for_each(|hint| terminal::tell(&terminal::labelled("help", hint)));
    std::process::exit(if error.use_stderr() { BAD_USAGE } else { 0 })
}

fn required(argument: Arg) -> Arg {
    argument.required(true)
}

fn instead_of_slaves(argument: Arg) -> Arg {
    argument.conflicts_with_all(["hosts", "hostfile"])
}

impl Model {
    pub fn constants(&self) -> Result<Constants, Failure> {
        Constants::read(&self.constants).map_err(|fault| Failure::usage(format!("--const: {fault}")))
    }
}

impl Slaves {
    /// Each as `host:port`, if any are named.
    pub fn addresses(&self) -> Result<Option<Vec<String>>, Failure> {
        let addresses = match (&self.hosts, &self.hostfile) {
            (Some(list), _) => hosts::distinct(list).map_err(|fault| format!("--hosts: {fault}")),
            (None, Some(path)) => hostfile::parse(&files::read(path)?),
            (None, None) => return Ok(self.assigned.as_ref().map(|(hosts, _)| hosts.clone())),
        };
        addresses.map(Some).map_err(Failure::usage)
    }

    /// The file may be a pipe, so call this once.
    pub fn key(&self) -> Result<Option<Key>, Failure> {
        self.assigned.as_ref().map_or_else(|| self.key.read(), |(_, key)| Ok(key.clone()))
    }
}

impl Threads {
    pub fn count(&self) -> usize {
        self.threads.map_or_else(|| Resources::available().threads, usize::from)
    }
}

impl Limits {
    pub fn resources(&self) -> Resources {
        Resources {
            threads: self.threads.count(),
            memory: self.memory.unwrap_or_else(|| Resources::available().memory),
        }
    }
}

pub fn exchange_name(exchange: Exchange) -> &'static str {
    match exchange {
        Exchange::Direct => "direct",
        Exchange::Relay => "relay",
    }
}

pub fn vectors_name(vectors: Vectors) -> &'static str {
    match vectors {
        Vectors::Auto => "auto",
        Vectors::Master => "master",
        Vectors::Slaves => "slaves",
    }
}

/// A name with no extension may be a stream.
fn svg(path: PathBuf) -> Result<PathBuf, &'static str> {
    let is_svg = path.extension().is_none_or(|extension| extension.eq_ignore_ascii_case("svg"));
    if is_svg { Ok(path) } else { Err("plots are drawn as SVG, so the name should end in .svg") }
}

/// Picks by name among values whose crates know nothing of the command line.
fn one_of<T: Copy + Send + Sync + 'static, const N: usize>(
    choices: [T; N],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.map(name))
        .try_map(move |given| choices.into_iter().find(|&choice| name(choice) == given).ok_or("no such choice"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_flags_are_consistent() {
        super::Arguments::described().debug_assert();
    }
}
