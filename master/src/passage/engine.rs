//! The slaves, as passages use them: not at all until the cache lacks something, then as one group for moments and
//! uniformization, and in as many groups as memory allows for transforms.

use std::time::Instant;

use sojourn_numerics::passage::Outline;
use sojourn_numerics::{BATCH, Solver};
use sojourn_protocol::{PassageRequest, PoolSize, Work};

use super::groups::{self, Group};
use super::queue::{Queue, Task};
use super::{PassageAnswer, Passages};
use crate::cluster::Watch;
use crate::job::Job;
use crate::{Error, Event, Generation, Hosts, Traffic};

/// On a small chain a task has many batches, up to about this many entries of the matrix in all.
const TASK_ENTRIES: u64 = 100_000;
const MOST_BATCHES: u64 = 64;

/// With this many tasks for each group, they finish close together.
const TASKS_PER_GROUP: usize = 4;

/// The sources' weights go to the groups through the master, up to about this many numbers. Past that, each group
/// works them out again.
const MAX_START_VALUES: u64 = 1 << 22;

pub struct Engine<'a> {
    pub job: &'a Job,
    pub notify: &'a dyn Fn(Event),
    group_size: Option<usize>,
    /// A slave serves one job at a time, so at most one of these two is there.
    whole: Option<Group<'a>>,
    queue: Option<Queue>,
    generation: Option<Generation>,
    /// What the jobs that have ended sent.
    bytes: u64,
    tally: Tally,
    transform_seconds: f64,
}

#[derive(Default)]
struct Tally {
    solver: Option<Solver>,
    iterations: u64,
}

impl Tally {
    fn add(&mut self, work: Work) {
        if let Some((solver, iterations)) = work {
            (self.solver, self.iterations) = (Some(solver), self.iterations + iterations);
        }
    }
}

impl<'a> Engine<'a> {
    pub fn new(job: &'a Job, group_size: Option<usize>, notify: &'a dyn Fn(Event)) -> Self {
        Engine {
            job,
            notify,
            group_size,
            whole: None,
            queue: None,
            generation: None,
            bytes: 0,
            tally: Tally::default(),
            transform_seconds: 0.0,
        }
    }

    fn release_slaves(&mut self) {
        self.bytes += self.whole.take().map_or(0, |whole| whole.cluster.bytes_sent());
        self.bytes += self.queue.take().map_or(0, |queue| queue.bytes.values().sum());
    }

    fn whole(&mut self) -> Result<&mut Group<'a>, Error> {
        let whole = match self.whole.take() {
            Some(whole) => whole,
            None => {
                self.release_slaves();
                let (cluster, generation) = self.job.generate(Watch { notify: self.notify, cancelled: None })?;
                (self.notify)(Event::Solving);
                let states = generation.total(|pool| pool.states);
                self.generation.get_or_insert(generation);
                Group { cluster, options: self.job.options.clone(), states, prepared: None }
            }
        };
        Ok(self.whole.insert(whole))
    }

    pub fn outline(&mut self, passage: usize) -> Result<(Outline, Vec<PoolSize>), Error> {
        let (outline, work) = self.whole()?.prepare(passage, None)?;
        self.tally.add(work);
        Ok((outline, self.generation.iter().flat_map(|generation| generation.pools.clone()).collect()))
    }

    pub fn ask<const N: usize>(
        &mut self,
        passage: usize,
        request: PassageRequest,
        rows: usize,
    ) -> Result<Vec<[f64; N]>, Error> {
        let (rows, work) = self.whole()?.ask(passage, request, rows)?;
        self.tally.add(work);
        Ok(rows)
    }

    /// The index of the step that the slaves would take next.
    pub fn steps_taken(&self, passage: usize) -> usize {
        self.whole
            .as_ref()
            .and_then(|whole| whole.prepared)
            .filter(|(prepared, _)| *prepared == passage)
            .map_or(0, |(_, taken)| taken)
    }

    /// Hands the transforms at `points` to `solved`, task by task. Returns the number of groups that have solved some.
    pub fn transforms(
        &mut self,
        passage: usize,
        outline: &Outline,
        pools: &[PoolSize],
        points: &[[f64; 2]],
        tolerance: f64,
        solved: &mut dyn FnMut(Vec<[f64; 5]>),
    ) -> Result<usize, Error> {
        let started = Instant::now();
        if self.queue.is_none() {
            self.regroup(passage, outline, groups::bytes_needed(outline, pools))?;
        }
        let groups = self.queue.as_ref().map_or(1, Queue::groups);
        let batches = (TASK_ENTRIES / (outline.entries + 1)).clamp(1, MOST_BATCHES) as usize;
        let tasks = points.chunks(BATCH * batches.min(points.len().div_ceil(BATCH * TASKS_PER_GROUP * groups)));
        if let Some(queue) = &mut self.queue {
            let tasks = tasks.map(|points| Task { passage, points: points.to_vec(), tolerance }).collect();
            queue.run(tasks, self.notify, &mut |rows, work| {
                self.tally.add(work);
                solved(rows);
            })?;
        } else {
            for points in tasks {
                let (rows, work) = self.whole()?.transforms(passage, points, tolerance)?;
                self.tally.add(work);
                solved(rows);
            }
        }
        self.transform_seconds += started.elapsed().as_secs_f64();
        Ok(self.queue.as_ref().map_or(1, |queue| queue.bytes.len()))
    }

    /// Starts the queue, if the slaves make more than one group.
    fn regroup(&mut self, passage: usize, outline: &Outline, bytes: f64) -> Result<(), Error> {
        let Hosts::Remote(hosts) = &self.job.hosts else { return Ok(()) };
        let memories: Vec<u64> = match &self.whole {
            Some(whole) => whole.cluster.statuses.iter().map(|status| status.memory_limit).collect(),
            // A slave that does not answer gets a group of its own, which is then lost.
            None => crate::status(&self.job.runtime, hosts)
                .into_iter()
                .map(|status| status.map_or(u64::MAX, |status| status.memory_limit))
                .collect(),
        };
        let groups = groups::divide(&memories, bytes, self.group_size);
        if groups.len() > 1 {
            let values = outline.sources.saturating_mul(self.job.problem.model.variables.len() as u64 + 8);
            let whole = self.whole.as_mut().filter(|whole| whole.has_prepared(passage) && values <= MAX_START_VALUES);
            let known = whole.map(Group::starts).transpose()?.map(|starts| (passage, starts));
            self.release_slaves();
            self.queue = Some(Queue::start(
                groups.into_iter().map(|group| self.job.on(hosts[group].to_vec())).collect(),
                known,
            )?);
        }
        Ok(())
    }

    /// `pools` are the sizes to report if nothing was generated.
    pub fn report(mut self, passages: Vec<PassageAnswer>, pools: Vec<PoolSize>, started: Instant) -> Passages {
        self.release_slaves();
        let mut generation = self.generation.unwrap_or_else(|| Generation::of(&self.job.problem, pools));
        if matches!(self.job.hosts, Hosts::Remote(_)) && self.bytes > 0 {
            let earlier: u64 = generation.traffic.iter().map(|phase| phase.bytes).sum();
            generation.traffic.push(Traffic { phase: "solve", bytes: self.bytes.saturating_sub(earlier) });
        }
        let seconds = (started.elapsed().as_secs_f64() - generation.seconds).max(0.0);
        Passages {
            generation,
            passages,
            solver: self.tally.solver,
            iterations: self.tally.iterations,
            seconds,
            transform_seconds: self.transform_seconds,
        }
    }
}
