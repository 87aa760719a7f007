//! The commands that build a chain: `solve`, `transient`, `passage` and `generate`.

use std::sync::{Arc, mpsc};
use std::time::Instant;

use sojourn_master::{Assignment, Error, Hosts, Options, PassageOptions, PoolChoice, Roster, Vectors};
use sojourn_model::{Inputs, Problem, Purpose, Question};
use sojourn_numerics::Settings;
use sojourn_protocol::{Dialer, Link};
use sojourn_slave::Resources;
use tokio::runtime::Handle;

use super::paperwork::{self, Delivery, Exported};
use super::queue::Remote;
use super::run::Run;
use crate::arguments::{self, DEFAULT_PRECISION, Measures, SolverFlags};
use crate::failure::Failure;
use crate::files;
use crate::output::Findings;
use crate::sweep::Kin;

pub fn solve(arguments: &arguments::Solve, started: Instant) -> Result<(), Failure> {
    let mut job = Job::prepare(&arguments.job, Some(&arguments.measures), started)?.solved_by(&arguments.solver)?;
    job.inputs.select.clone_from(&arguments.selection.names);
    if job.plots_one_point(&arguments.job) && job.lacks_distributions() {
        return Err(nothing_to_draw().help("ask for a --distribution, or sweep a constant, as in --const N=1:20"));
    }
    job.run.delivery.plan_export(
        arguments.export.as_deref(),
        Exported::Distribution,
        &job.inputs,
        &job.run.constants,
    )?;
    let kin = Kin::find(&job.run.constants, &job.inputs);
    job.run.shares_runs = kin.is_some();
    let spools = job.run.delivery.spools();
    job.carry_out(|assignment| {
        let together = |points: &[_]| sojourn_master::solve_each(assignment, points);
        let solution = match kin.as_ref().and_then(|kin| kin.result(assignment.inputs, together)) {
            Some(solution) => solution?,
            None => sojourn_master::export::solve(assignment, spools)?,
        };
        Ok(Findings::Solution { solution, precision: assignment.options.precision })
    })
}

pub fn transient(arguments: &arguments::Transient, started: Instant) -> Result<(), Failure> {
    let mut job = Job::prepare(&arguments.job, None, started)?;
    arguments.questions.add_to(&mut job.inputs);
    job.inputs.purpose = Purpose::Transient;
    job.inputs.select.clone_from(&arguments.selection.names);
    job.options.precision = arguments.precision.relative;
    job.options.settings.certify = arguments.precision.certifies()?;
    job.options.checkpoints = arguments.checkpoints.choice();
    job.carry_out(|assignment| {
        let course = sojourn_master::transient(assignment, &arguments.times)?;
        Ok(Findings::Course { course, precision: assignment.options.precision })
    })
}

pub fn passage(arguments: &arguments::Passage, started: Instant) -> Result<(), Failure> {
    let arguments::Passage { question, inversion, .. } = arguments;
    let mut job = Job::prepare(&arguments.job, None, started)?.solved_by(&arguments.solver)?;
    job.inputs.purpose = Purpose::Passage(question.add_to(&mut job.inputs));
    job.inputs.select.clone_from(&arguments.selection.names);
    job.run.wants_curves = question.times.is_some();
    let wanted = PassageOptions {
        times: question.times.clone(),
        moments: question.moments.map(usize::from),
        quantiles: question.quantiles.clone(),
        method: inversion.method,
        group_size: inversion.group_size.map(usize::from),
        cache: files::cache_folder().filter(|_| !inversion.no_cache),
    };
    job.carry_out(|assignment| {
        let solved = sojourn_master::passage(assignment, &wanted)?;
        Ok(Findings::Passages { solved, precision: assignment.options.precision })
    })
}

pub fn generate(arguments: &arguments::Generate, started: Instant) -> Result<(), Failure> {
    let mut job = Job::prepare(&arguments.job, None, started)?;
    if job.plots_one_point(&arguments.job) {
        return Err(nothing_to_draw().help("sweep a constant, as in --const N=1:20, to see how the chain grows"));
    }
    job.run.delivery.plan_export(arguments.export.as_deref(), Exported::Chain, &job.inputs, &job.run.constants)?;
    let spools = job.run.delivery.spools();
    job.carry_out(|assignment| {
        let generation = match arguments.time_kernels {
            true => sojourn_master::time_kernels(assignment)?,
            false => sojourn_master::export::generate(assignment, spools)?,
        };
        let owners = if generation.owners.is_empty() { vec!["this process".into()] } else { generation.owners.clone() };
        Ok(Findings::Generation { generation, owners })
    })
}

fn nothing_to_draw() -> Failure {
    Failure::usage("there is nothing for --plot to draw")
}

/// A job whose flags are checked and whose files are read.
struct Job {
    /// Without the constants, which are those of each point.
    inputs: Inputs,
    options: Options,
    slaves: Option<Roster>,
    master: Option<Remote>,
    run: Run,
}

impl Job {
    fn prepare(arguments: &arguments::Job, measures: Option<&Measures>, started: Instant) -> Result<Self, Failure> {
        let slaves = arguments.slaves.addresses()?;
        let properties = measures.and_then(|measures| measures.properties.as_deref());
        let (hostfile, key_file) = (arguments.slaves.hostfile.as_deref(), arguments.slaves.key.key_file.as_deref());
        let read = [Some(arguments.model.path.as_path()), properties, hostfile, key_file];
        let run = Run {
            delivery: Delivery::check(&arguments.output, &read)?,
            constants: arguments.model.constants()?,
            resources: arguments.limits.resources(),
            is_remote: slaves.is_some(),
            shares_runs: false,
            wants_curves: false,
            runtime: super::runtime()?.handle(),
            started,
        };

        let mut inputs = paperwork::read_inputs(&arguments.model, measures)?;
        let pools = match arguments.pools.trim() {
            "auto" => PoolChoice::Auto,
            "hash" => PoolChoice::Hash,
            _ => {
                inputs.pools = Some(inputs.add("--pools", &arguments.pools));
                PoolChoice::Conditions
            }
        };
        let options = Options {
            pools,
            vectors: Vectors::Auto,
            exchange: arguments.exchange,
            settings: Settings::default(),
            precision: DEFAULT_PRECISION,
            memory: run.resources.memory,
            checkpoints: None,
        };
        let key = arguments.slaves.key()?;
        let (master, dialer) = (Remote::new(&arguments.dispatch, key.clone()), Dialer::tcp(key));
        Ok(Job { inputs, options, slaves: slaves.map(|addresses| Roster::new(addresses, dialer)), master, run })
    }

    fn solved_by(mut self, flags: &SolverFlags) -> Result<Self, Failure> {
        let precision = flags.precision.relative;
        self.options.checkpoints = flags.checkpoints.choice();
        self.options = Options { settings: flags.settings()?, precision, vectors: flags.vectors, ..self.options };
        Ok(self)
    }

    fn plots_one_point(&self, arguments: &arguments::Job) -> bool {
        arguments.output.plot.is_some() && !self.run.constants.is_sweep()
    }

    /// The model's own measures may have one. A fault in the model is left for the run to report.
    fn lacks_distributions(&self) -> bool {
        let lacks = |problem: Problem| problem.queries.iter().all(|query| query.question != Question::Distribution);
        sojourn_languages::load(&paperwork::inputs_at(&self.inputs, &self.run.constants.point(0))).is_ok_and(lacks)
    }

    fn carry_out(&self, analysis: impl Fn(Assignment) -> Result<Findings, Error> + Sync) -> Result<(), Failure> {
        if let Some(master) = &self.master {
            return master.carry_out(&self.inputs, &self.run);
        }
        // This process's threads go to its own slave or, if the slaves are elsewhere, to the master's vector work.
        if self.run.is_remote {
            super::start_threads(self.run.resources.threads)?;
        }
        self.run.carry_out(&|point, resources, observer| {
            let (alive, ended) = mpsc::channel();
            let hosts =
                self.slaves.clone().map_or_else(|| own_slave(self.run.runtime, resources, alive), Hosts::Daemons);
            let inputs = paperwork::inputs_at(&self.inputs, point);
            let (runtime, options) = (self.run.runtime, &self.options);
            let findings = analysis(Assignment { runtime, hosts: &hosts, inputs: &inputs, options, observer });
            drop(hosts);
            // Until this point's slave has let go of its memory, that would count against the next point.
            if self.run.constants.is_sweep() {
                let _ = ended.recv();
            }
            findings.map_err(|error| Failure::of_job(error, &inputs.sources))
        })
    }
}

/// Nothing is sent on `alive`. It closes when the hosts are dropped and each slave that they started has ended.
fn own_slave(runtime: &'static Handle, resources: Resources, alive: mpsc::Sender<()>) -> Hosts {
    Hosts::Local(Arc::new(move || {
        let ((master, slave), alive) = (Link::pair(), alive.clone());
        runtime.spawn(async move {
            sojourn_slave::serve_link(slave, resources).await;
            drop(alive);
        });
        master
    }))
}
