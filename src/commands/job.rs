//! `solve` and `generate`.

use std::path::Path;
use std::time::Instant;

use sojourn_master::{AnswerValue, Hosts, Observer, Options, PoolChoice, Vectors};
use sojourn_model::Inputs;
use sojourn_numerics::Settings;
use sojourn_protocol::Link;
use sojourn_slave::Resources;
use tokio::runtime::Handle;

use crate::arguments::{self, DEFAULT_PRECISION};
use crate::failure::Failure;
use crate::files::{self, Destination};
use crate::output::{Seconds, csv, json, text};
use crate::progress::Progress;
use crate::terminal;

pub fn solve(arguments: &arguments::Solve, started: Instant) -> Result<(), Failure> {
    let (settings, precision) = (arguments.solver.settings()?, arguments.solver.precision);
    let mut job = Job::prepare(&arguments.job, arguments.properties.as_deref())?;
    job.options = Options { settings, precision, vectors: arguments.vectors, ..job.options };
    arguments.questions.add_to(&mut job.inputs);
    job.inputs.select.clone_from(&arguments.select);

    let preparing = started.elapsed().as_secs_f64();
    let solution = job.run(sojourn_master::solve)?;
    let seconds = Seconds { generate: preparing + solution.generation.seconds, total: started.elapsed().as_secs_f64() };

    let report = if arguments.job.json {
        json::solution(&solution, seconds)
    } else {
        text::solution(&solution, precision, seconds)
    };
    job.deliver(&report, || csv::answers(&solution.answers))?;
    let undecided = solution.answers.iter().filter_map(|answer| match &answer.value {
        AnswerValue::Undecided(reason) => Some(Failure::no_answer(format!("{}: {reason}", answer.name))),
        _ => None,
    });
    undecided.reduce(Failure::and).map_or(Ok(()), Err)
}

pub fn generate(arguments: &arguments::Job, started: Instant) -> Result<(), Failure> {
    let job = Job::prepare(arguments, None)?;

    let preparing = started.elapsed().as_secs_f64();
    let generation = job.run(sojourn_master::generate)?;
    let seconds = Seconds { generate: preparing + generation.seconds, total: started.elapsed().as_secs_f64() };

    let owners = job.slaves.clone().unwrap_or_else(|| vec!["this process".into()]);
    let report = if arguments.json {
        json::generation(&generation, seconds)
    } else {
        text::generation(&generation, &owners, seconds)
    };
    job.deliver(&report, || csv::pools(&generation.pools, &owners))
}

/// A job whose flags are checked and whose files are read.
struct Job {
    inputs: Inputs,
    options: Options,
    slaves: Option<Vec<String>>,
    resources: Resources,
    csv: Option<Destination>,
}

impl Job {
    fn prepare(arguments: &arguments::Job, properties: Option<&Path>) -> Result<Self, Failure> {
        let constants = arguments.constants()?;
        let slaves = arguments.slaves.addresses()?;
        let read = [Some(arguments.model.as_path()), properties, arguments.slaves.hostfile.as_deref()];
        let read: Vec<&Path> = read.into_iter().flatten().collect();
        let csv = arguments.csv.as_deref().map(|path| Destination::check(path, &read)).transpose()?;

        let mut inputs = Inputs { constants, ..Inputs::new(files::read(&arguments.model)?) };
        if let Some(file) = properties.map(files::read).transpose()? {
            inputs.property_file = Some(inputs.add(file.name, file.text));
        }
        let pools = match arguments.pools.trim() {
            "auto" => PoolChoice::Auto,
            "hash" => PoolChoice::Hash,
            _ => {
                inputs.pools = Some(inputs.add("--pools", &arguments.pools));
                PoolChoice::Conditions
            }
        };
        let resources = arguments.limits.resources();
        let options = Options {
            pools,
            vectors: Vectors::Auto,
            exchange: arguments.exchange,
            settings: Settings::default(),
            precision: DEFAULT_PRECISION,
            memory: resources.memory,
        };
        Ok(Job { inputs, options, slaves, resources, csv })
    }

    fn run<T>(
        &self,
        analysis: impl FnOnce(&Handle, Hosts, &Inputs, &Options, &mut Observer) -> Result<T, sojourn_master::Error>,
    ) -> Result<T, Failure> {
        let runtime = super::runtime()?.handle();
        let hosts = self.hosts(runtime)?;
        let progress = Progress::start(runtime)?;
        analysis(runtime, hosts, &self.inputs, &self.options, &mut |event| progress.observe(event))
            .map_err(|error| Failure::of_job(error, &self.inputs.sources))
    }

    /// Gives this process's threads to its own slave or, if the slaves are elsewhere, to the master's vector work.
    fn hosts(&self, runtime: &Handle) -> Result<Hosts, Failure> {
        if let Some(addresses) = &self.slaves {
            let threads = rayon::ThreadPoolBuilder::new().num_threads(self.resources.threads);
            threads.build_global().map_err(Failure::no_threads)?;
            return Ok(Hosts::Remote(addresses.clone()));
        }
        let (master, slave) = Link::pair();
        runtime.spawn(sojourn_slave::serve_link(slave, self.resources));
        Ok(Hosts::Local(master))
    }

    /// Tries both outputs, so that a fault in one does not lose the results of a long run.
    fn deliver(&self, report: &str, rows: impl FnOnce() -> String) -> Result<(), Failure> {
        let saved = self.csv.as_ref().map_or(Ok(()), |file| file.write(&rows()));
        terminal::print(report).and(saved)
    }
}
