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

    /// Runs `work` on all of the slaves as one group. After a loss it runs again, on those that are left.
    fn on_whole<T>(&mut self, mut work: impl FnMut(&mut Group) -> Result<(T, Work), Error>) -> Result<T, Error> {
        loop {
            let mut whole = self.whole.take().map_or_else(|| self.generate(), Ok)?;
            match work(&mut whole) {
                Ok((result, work)) => {
                    self.tally.add(work);
                    self.whole = Some(whole);
                    return Ok(result);
                }
                Err(error) => {
                    self.bytes += whole.cluster.bytes_sent();
                    whole.cluster.recover(error)?;
                }
            }
        }
    }

    fn generate(&mut self) -> Result<Group<'a>, Error> {
        self.release_slaves();
        let (cluster, generation) = self.job.generate(Watch { notify: self.notify, cancelled: None })?;
        (self.notify)(Event::Solving);
        let states = generation.total(|pool| pool.states);
        self.generation.take_if(|earlier| earlier.owners != generation.owners);
        self.generation.get_or_insert(generation);
        Ok(Group { cluster, options: self.job.options.clone(), states, prepared: None })
    }

    pub fn outline(&mut self, passage: usize) -> Result<(Outline, Vec<PoolSize>), Error> {
        let outline = self.on_whole(|whole| whole.prepare(passage, None))?;
        Ok((outline, self.generation.iter().flat_map(|generation| generation.pools.clone()).collect()))
    }

    pub fn ask<const N: usize>(
        &mut self,
        passage: usize,
        request: PassageRequest,
        rows: usize,
    ) -> Result<Vec<[f64; N]>, Error> {
        self.on_whole(|whole| whole.ask(passage, request.clone(), rows))
    }

    /// Up to `run` more steps of the first `count`, and the index of the first of them. New slaves start from a
    /// checkpoint within the steps that are `known`, or else from 0.
    pub fn steps(
        &mut self,
        passage: usize,
        known: usize,
        run: usize,
        count: usize,
    ) -> Result<(usize, Vec<[f64; 2]>), Error> {
        self.on_whole(|whole| {
            let first = whole.next_step(passage, known)?;
            let run = run.min(count - first);
            whole.ask(passage, PassageRequest::Steps(run), run).map(|(steps, work)| ((first, steps), work))
        })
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
        let bytes = groups::bytes_needed(outline, pools);
        if self.queue.is_none() {
            self.regroup(passage, outline, bytes)?;
        }
        let groups = self.queue.as_ref().map_or(1, Queue::groups);
        let batches = (TASK_ENTRIES / (outline.entries + 1)).clamp(1, MOST_BATCHES) as usize;
        let tasks = points.chunks(BATCH * batches.min(points.len().div_ceil(BATCH * TASKS_PER_GROUP * groups)));
        let mut tasks: Vec<_> = tasks.map(|points| Task { passage, points: points.to_vec(), tolerance }).collect();
        if let Some(queue) = &mut self.queue {
            tasks = queue.run(tasks, self.notify, &mut |rows, work| {
                self.tally.add(work);
                solved(rows);
            })?;
        }
        // With no queue, or with what its groups left when the last of them gave up.
        for task in tasks {
            solved(self.on_whole(|whole| whole.transforms(passage, &task.points, tolerance))?);
        }
        self.transform_seconds += started.elapsed().as_secs_f64();
        Ok(self.queue.as_ref().map_or(1, |queue| queue.bytes.len()))
    }

    /// Starts the queue, if the slaves make more than one group.
    fn regroup(&mut self, passage: usize, outline: &Outline, bytes: f64) -> Result<(), Error> {
        let Hosts::Daemons(listed) = &self.job.hosts else { return Ok(()) };
        let (roster, memories): (_, Vec<u64>) = match &self.whole {
            Some(Group { cluster, .. }) => (
                cluster.roster.clone().unwrap_or(listed.clone()),
                cluster.statuses.iter().map(|status| status.memory_limit).collect(),
            ),
            None => {
                // A slave that does not answer gets a group of its own, which is then lost.
                let roster = listed.remaining();
                let statuses = roster.statuses(&self.job.runtime).into_iter();
                (roster, statuses.map(|status| status.map_or(u64::MAX, |status| status.memory_limit)).collect())
            }
        };
        let groups = groups::divide(&memories, bytes, self.group_size);
        if groups.len() > 1 {
            let values = outline.sources.saturating_mul(self.job.problem.model.variables.len() as u64 + 8);
            let mut known = None;
            if self.whole.as_ref().is_some_and(|whole| whole.has_prepared(passage)) && values <= MAX_START_VALUES {
                known = Some((passage, self.on_whole(|whole| Ok((whole.starts(passage)?, None)))?));
            }
            self.release_slaves();
            let jobs = groups.into_iter().map(|group| self.job.on(roster.part(group))).collect();
            self.queue = Some(Queue::start(jobs, known)?);
        }
        Ok(())
    }

    /// `pools` are the sizes to report if nothing was generated.
    pub fn report(mut self, passages: Vec<PassageAnswer>, pools: Vec<PoolSize>, started: Instant) -> Passages {
        self.release_slaves();
        let mut generation = self.generation.unwrap_or_else(|| Generation::of(&self.job.problem, pools));
        if matches!(self.job.hosts, Hosts::Daemons(_)) && self.bytes > 0 {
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
