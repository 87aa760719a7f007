//! The commands that build a chain: `solve`, `passage` and `generate`.

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use sojourn_master::{Hosts, Observer, Options, PassageOptions, PoolChoice, Vectors};
use sojourn_model::{Inputs, Purpose};
use sojourn_numerics::Settings;
use sojourn_protocol::Link;
use sojourn_slave::Resources;
use tokio::runtime::Handle;

use super::paperwork::{self, Delivery};
use crate::arguments::{self, DEFAULT_PRECISION, Measures, SolverFlags};
use crate::failure::Failure;
use crate::files;
use crate::output::curves::{self, Curves};
use crate::output::{Seconds, csv, json, text};
use crate::progress::Progress;

pub fn solve(arguments: &arguments::Solve, started: Instant) -> Result<(), Failure> {
    let mut job = Job::prepare(&arguments.job, Some(&arguments.measures), None)?.solved_by(&arguments.solver)?;
    job.inputs.select.clone_from(&arguments.selection.names);

    let preparing = started.elapsed().as_secs_f64();
    let solution = job.run(sojourn_master::solve)?;
    let seconds = Seconds { generate: preparing + solution.generation.seconds, total: started.elapsed().as_secs_f64() };

    let report = if arguments.job.output.json {
        json::solution(&solution, seconds)
    } else {
        text::solution(&solution, job.options.precision, seconds)
    };
    job.delivery.send(&report, || csv::answers(&solution.answers), || None)?;
    super::require_decided(&solution.answers)
}

pub fn passage(arguments: &arguments::Passage, started: Instant) -> Result<(), Failure> {
    let arguments::Passage { question, inversion, .. } = arguments;
    let mut job = Job::prepare(&arguments.job, None, question.plot.as_deref())?.solved_by(&arguments.solver)?;
    job.inputs.purpose = Purpose::Passage(question.add_to(&mut job.inputs));
    job.inputs.select.clone_from(&arguments.selection.names);
    let wanted = PassageOptions {
        times: question.times.clone(),
        moments: question.moments.map(usize::from),
        quantiles: question.quantiles.clone(),
        method: inversion.method,
        group_size: inversion.group_size.map(usize::from),
        cache: files::cache_folder().filter(|_| !inversion.no_cache),
    };

    let preparing = started.elapsed().as_secs_f64();
    let solved = job.run(|runtime, hosts, inputs, options, observer| {
        sojourn_master::passage(runtime, hosts, inputs, options, &wanted, observer)
    })?;
    let seconds = Seconds { generate: preparing + solved.generation.seconds, total: started.elapsed().as_secs_f64() };

    let report = if arguments.job.output.json {
        json::passages(&solved, seconds)
    } else {
        text::passages(&solved, job.options.precision, seconds)
    };
    let curves: Vec<_> = solved.passages.iter().filter_map(Curves::solved).collect();
    job.delivery.send(&report, || csv::curves(&curves), || curves::chart(&curves))
}

pub fn generate(arguments: &arguments::Job, started: Instant) -> Result<(), Failure> {
    let job = Job::prepare(arguments, None, None)?;

    let preparing = started.elapsed().as_secs_f64();
    let generation = job.run(sojourn_master::generate)?;
    let seconds = Seconds { generate: preparing + generation.seconds, total: started.elapsed().as_secs_f64() };

    let owners = job.slaves.clone().unwrap_or_else(|| vec!["this process".into()]);
    let report = if arguments.output.json {
        json::generation(&generation, seconds)
    } else {
        text::generation(&generation, &owners, seconds)
    };
    job.delivery.send(&report, || csv::pools(&generation.pools, &owners), || None)
}

/// A job whose flags are checked and whose files are read.
struct Job {
    inputs: Inputs,
    options: Options,
    slaves: Option<Vec<String>>,
    resources: Resources,
    delivery: Delivery,
}

impl Job {
    fn prepare(arguments: &arguments::Job, measures: Option<&Measures>, plot: Option<&Path>) -> Result<Self, Failure> {
        let slaves = arguments.slaves.addresses()?;
        let properties = measures.and_then(|measures| measures.properties.as_deref());
        let read = [Some(arguments.model.path.as_path()), properties, arguments.slaves.hostfile.as_deref()];
        let delivery = Delivery::check(&arguments.output, plot, &read)?;

        let mut inputs = paperwork::read_inputs(&arguments.model, measures)?;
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
        Ok(Job { inputs, options, slaves, resources, delivery })
    }

    fn solved_by(mut self, flags: &SolverFlags) -> Result<Self, Failure> {
        self.options =
            Options { settings: flags.settings()?, precision: flags.precision, vectors: flags.vectors, ..self.options };
        Ok(self)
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
            super::start_threads(self.resources.threads)?;
            return Ok(Hosts::Remote(addresses.clone()));
        }
        let (runtime, resources) = (runtime.clone(), self.resources);
        Ok(Hosts::Local(Arc::new(move || {
            let (master, slave) = Link::pair();
            runtime.spawn(sojourn_slave::serve_link(slave, resources));
            master
        })))
    }
}
