//! A checked problem, and the slaves that hold its chain.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use sojourn_model::{Diagnostic, Inputs, Problem, fit_ranges, widen_ranges};
use tokio::runtime::Handle;

use crate::checkpoint::Shelf;
use crate::cluster::{Cluster, Watch};
use crate::{Error, Generation, Hosts, Options, PoolChoice, Roster, generation};

type Ranges = Vec<(i32, i32)>;

/// A checked problem, and where to work on it.
#[derive(Clone)]
pub(crate) struct Job {
    pub runtime: Handle,
    pub hosts: Hosts,
    pub inputs: Arc<Inputs>,
    pub problem: Arc<Problem>,
    pub options: Options,
    pub shelf: Option<Arc<Shelf>>,
    times: Vec<f64>,
    /// The ranges that the variables are packed for, once they have been guessed. A search that outgrows them widens
    /// them for the next.
    ranges: Arc<Mutex<Option<Ranges>>>,
    pub loaded: Instant,
}

impl Job {
    /// Mistakes show here, before any slave is busy.
    pub fn load(runtime: &Handle, hosts: Hosts, inputs: &Inputs, options: &Options) -> Result<Job, Error> {
        let loaded = Instant::now();
        let problem = sojourn_languages::load(inputs)?;
        let slaves = match &hosts {
            Hosts::Local(_) => 1,
            Hosts::Daemons(roster) => roster.len(),
        };
        if options.pools == PoolChoice::Conditions && problem.pools.len() != slaves {
            let message =
                format!("the number of conditions in --pools is {}, and that of slaves {slaves}", problem.pools.len());
            return Err(Diagnostic::new(message)
                .note("give one condition for each slave in --hosts, with `;` between them")
                .into());
        }
        let (inputs, problem) = (Arc::new(inputs.clone()), Arc::new(problem));
        let shelf = Shelf::new(&inputs, options, &[]);
        Ok(Job {
            runtime: runtime.clone(),
            hosts,
            inputs,
            problem,
            options: options.clone(),
            shelf,
            times: Vec::new(),
            ranges: Arc::default(),
            loaded,
        })
    }

    /// The same job, asked about these times.
    pub fn at_times(self, times: &[f64]) -> Job {
        Job { shelf: Shelf::new(&self.inputs, &self.options, times), times: times.to_vec(), ..self }
    }

    /// The same job with its unlimited queues cut at other lengths.
    pub fn with_cuts(&self, cuts: Vec<u32>) -> Result<Job, Error> {
        let inputs = Inputs { cuts, ..Inputs::clone(&self.inputs) };
        Ok(Job::load(&self.runtime, self.hosts.clone(), &inputs, &self.options)?.at_times(&self.times))
    }

    /// The same job on some of the slaves, which keep no checkpoints.
    pub fn on(&self, roster: Roster) -> Job {
        Job { hosts: Hosts::Daemons(roster), shelf: None, ..self.clone() }
    }

    /// Runs `work` on slaves that hold the chain. After a loss it runs again, on those that are left.
    pub fn run<T>(
        &self,
        watch: Watch,
        mut work: impl FnMut(&mut Cluster, Generation) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.conclude(|| {
            loop {
                let (mut cluster, generation) = self.generate(watch)?;
                match work(&mut cluster, generation) {
                    Err(error) => cluster.recover(error)?,
                    done => return done,
                }
            }
        })
    }

    /// Runs all of the job's work. If that succeeds its checkpoints go, and if not, the user hears that they stay.
    pub fn conclude<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        match (work(), &self.shelf) {
            (Ok(result), Some(shelf)) => {
                shelf.clear();
                Ok(result)
            }
            (Err(Error::NoAnswer { message, advice }), Some(shelf)) if !shelf.is_empty() => Err(Error::no_answer(
                message,
                format!("{advice}; a checkpoint is kept, and the same command resumes from it on any slaves"),
            )),
            (result, _) => result,
        }
    }

    /// Slaves that hold the chain. The search starts again after a loss, and when a variable outgrows the bits that it
    /// was given.
    pub fn generate<'a>(&self, watch: Watch<'a>) -> Result<(Cluster<'a>, Generation), Error> {
        let model = &self.problem.model;
        let known = || self.ranges.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut ranges, unbounded) = known().clone().map_or_else(|| fit_ranges(model), |ranges| Ok((ranges, None)))?;
        let name_of = |variable: usize| model.variables[variable].name.clone();
        let mut growing = unbounded.map(name_of);
        loop {
            let mut cluster = Cluster::connect(&self.runtime, &self.hosts, self.options.memory, watch)?;
            (cluster.max_states, cluster.growing) = (self.problem.max_states, growing.clone());
            match generation::run(&mut cluster, self, &ranges, self.loaded) {
                Err(Error::Model(Diagnostic { outgrown: Some(outgrown), .. })) if outgrown.variable < ranges.len() => {
                    tracing::debug!(?outgrown, "exploring again");
                    let before = ranges.clone();
                    widen_ranges(model, &mut ranges, outgrown);
                    if ranges == before {
                        return Err(cluster.out_of_turn(0));
                    }
                    growing = Some(name_of(unbounded.unwrap_or(outgrown.variable)));
                }
                Err(error) => cluster.recover(error)?,
                Ok(generation) => {
                    *known() = Some(ranges);
                    return Ok((cluster, generation));
                }
            }
        }
    }
}
