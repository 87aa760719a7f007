//! What is known of one passage. It comes from the cache if it can, and else from the slaves, and goes into the cache
//! as it comes: so the cache is the checkpoint too.

use std::path::Path;
use std::time::{Duration, Instant};

use foldhash::{HashMap, HashSet};
use num_complex::Complex64;
use sojourn_model::Purpose;
use sojourn_numerics::TINY;
use sojourn_numerics::inversion::{Sample, Step, Steps, Transform};
use sojourn_numerics::passage::Outline;
use sojourn_protocol::{PassageRequest, PoolSize};

use super::engine::Engine;
use crate::cache::{Cache, Key, Record};
use crate::job::Job;
use crate::{Error, Event};

/// The inversions magnify the transform's errors, so it is solved this much more closely than the precision.
const TRANSFORM_MARGIN: f64 = 1e6;

/// Steps are asked for in runs that take about this long, so that progress shows.
const RUN: Duration = Duration::from_millis(250);
const FIRST_RUN: usize = 32;
const LONGEST_RUN: usize = 1 << 18;

type Point = [u64; 2];

fn bits(s: Complex64) -> Point {
    [s.re.to_bits(), s.im.to_bits()]
}

pub struct Store<'a, 'e> {
    engine: &'a mut Engine<'e>,
    index: usize,
    cache: Cache,
    pub outline: Outline,
    pub pools: Vec<PoolSize>,
    moments: Vec<[f64; 2]>,
    steps: Vec<Step>,
    run: usize,
    transforms: HashMap<Point, Sample>,
    asked: HashSet<Point>,
    pub steps_used: u64,
    pub solved: u64,
    pub groups: usize,
}

/// Covers all that a value depends on, and the solver, since a named one has to run.
fn key(job: &Job, index: usize) -> Key {
    let (inputs, passage) = (&job.inputs, &job.problem.passages[index]);
    let flags = match &inputs.purpose {
        Purpose::Passage(flags) => {
            [flags.from, flags.to, flags.avoid].map(|flag| Some(&inputs.sources.get(flag?)?.text))
        }
        _ => [None; 3],
    };
    let mut constants: Vec<_> = inputs.constants.iter().collect();
    constants.sort();
    // The language can follow from the extension.
    let extension =
        Path::new(&inputs.sources[0].name).extension().map(|extension| extension.to_string_lossy().to_lowercase());
    let place = (&passage.name, passage.targets.span().start);
    Key::of(&(
        &inputs.sources[0].text,
        extension,
        constants,
        &inputs.cuts,
        flags,
        place,
        job.options.precision,
        job.options.settings,
    ))
}

impl<'a, 'e> Store<'a, 'e> {
    pub fn open(engine: &'a mut Engine<'e>, index: usize, folder: Option<&Path>) -> Result<Self, Error> {
        let cache = Cache::open(folder, &key(engine.job, index));
        let known = cache.records().iter().rev().find_map(read_outline);
        let is_new = known.is_none();
        let (outline, pools) = known.map_or_else(|| engine.outline(index), Ok)?;
        let (moments, steps, transforms, asked) = Default::default();
        let mut store = Store {
            engine,
            index,
            cache,
            outline,
            pools,
            moments,
            steps,
            run: FIRST_RUN,
            transforms,
            asked,
            steps_used: 0,
            solved: 0,
            groups: 0,
        };
        store.recall();
        if is_new {
            store.keep(outline_record(&store.outline, &store.pools));
        }
        Ok(store)
    }

    /// Records may repeat, overlap or be missing, after runs side by side or damage.
    fn recall(&mut self) {
        for record in self.cache.records() {
            match record {
                Record::Moments(moments) if moments.len() > self.moments.len() => self.moments.clone_from(moments),
                Record::Steps { first, steps } if *first <= self.steps.len() as u64 => {
                    let new = steps.iter().skip(self.steps.len() - *first as usize);
                    self.steps.extend(new.map(|&[arrived, remaining]| Step { arrived, remaining }));
                }
                Record::Transforms(rows) => self.transforms.extend(rows.iter().map(read_transform)),
                _ => {}
            }
        }
    }

    fn keep(&mut self, record: Record) {
        keep(&mut self.cache, record, self.engine.notify);
    }

    pub fn notify(&self, event: Event) {
        (self.engine.notify)(event);
    }

    /// The transform values that were needed and not solved for.
    pub fn cached(&self) -> u64 {
        self.asked.len() as u64 - self.solved
    }

    /// E[T^k; the passage ends] with its error, for k from 0 to at least `order`.
    pub fn moments(&mut self, order: usize) -> Result<Vec<[f64; 2]>, Error> {
        if self.moments.len() <= order {
            let request = PassageRequest::Moments { order, precision: self.engine.job.options.precision };
            self.moments = self.engine.ask(self.index, request, order + 1)?;
            self.keep(Record::Moments(self.moments.clone()));
        }
        Ok(self.moments.clone())
    }
}

fn keep(cache: &mut Cache, record: Record, notify: &dyn Fn(Event)) {
    cache.append(record);
    cache.take_warning().into_iter().for_each(|warning| notify(Event::Warning(warning)));
}

impl Steps for Store<'_, '_> {
    type Error = Error;

    fn rate(&self) -> f64 {
        self.outline.rate
    }

    /// The cache has the steps but not the vector after them, so a longer horizon starts from a checkpoint or from
    /// the first step.
    fn first(&mut self, count: usize) -> Result<&[Step], Error> {
        while self.steps.len() < count && self.steps.last().is_none_or(|step| step.remaining >= TINY) {
            let started = Instant::now();
            let (first, steps) = self.engine.steps(self.index, self.steps.len(), self.run, count)?;
            let run = steps.len();
            if started.elapsed() < RUN / 2 && run == self.run {
                self.run = (2 * run).min(LONGEST_RUN);
            }
            self.notify(Event::Stepping((first + run) as u64));
            if let Some(new) = steps.get(self.steps.len() - first..).filter(|new| !new.is_empty()) {
                self.keep(Record::Steps { first: self.steps.len() as u64, steps: new.to_vec() });
                self.steps.extend(new.iter().map(|&[arrived, remaining]| Step { arrived, remaining }));
            }
        }
        // The same steps are given whatever the cache holds, so that the curve does not depend on it.
        let steps = &self.steps[..count.min(self.steps.len())];
        self.steps_used = self.steps_used.max(steps.len() as u64);
        Ok(steps)
    }
}

impl Transform for Store<'_, '_> {
    type Error = Error;

    fn grain(&self) -> f64 {
        self.outline.grain.unwrap_or(f64::INFINITY)
    }

    fn at(&mut self, points: &[Complex64]) -> Result<Vec<Sample>, Error> {
        let is_missing = |s: &&Complex64| self.asked.insert(bits(**s)) && !self.transforms.contains_key(&bits(**s));
        let missing: Vec<_> = points.iter().filter(is_missing).map(|s| [s.re, s.im]).collect();
        if !missing.is_empty() {
            let Store { engine, cache, transforms, solved, .. } = self;
            let (notify, total) = (engine.notify, *solved + missing.len() as u64);
            let tolerance = engine.job.options.precision / TRANSFORM_MARGIN;
            let groups =
                engine.transforms(self.index, &self.outline, &self.pools, &missing, tolerance, &mut |rows| {
                    transforms.extend(rows.iter().map(read_transform));
                    *solved += rows.len() as u64;
                    keep(cache, Record::Transforms(rows), notify);
                    notify(Event::Transforms { done: *solved, total });
                })?;
            self.groups = self.groups.max(groups);
        }
        Ok(points.iter().map(|&s| self.transforms[&bits(s)]).collect())
    }
}

fn read_transform(&[s_re, s_im, re, im, error]: &[f64; 5]) -> (Point, Sample) {
    (bits(Complex64::new(s_re, s_im)), Sample { value: Complex64::new(re, im), error })
}

fn outline_record(outline: &Outline, pools: &[PoolSize]) -> Record {
    let Outline { sources, between, entries, rate, markov, smooth, grain, density_at_zero, certain } = *outline;
    let pools =
        pools.iter().map(|pool| [pool.states, pool.transitions, pool.halo, pool.deadlocks, pool.initial]).collect();
    Record::Outline { pools, sources, between, entries, rate, markov, smooth, grain, density_at_zero, certain }
}

fn read_outline(record: &Record) -> Option<(Outline, Vec<PoolSize>)> {
    let Record::Outline { ref pools, sources, between, entries, rate, markov, smooth, grain, density_at_zero, certain } =
        *record
    else {
        return None;
    };
    let pool = |&[states, transitions, halo, deadlocks, initial]: &[u64; 5]| PoolSize {
        states,
        transitions,
        halo,
        deadlocks,
        initial,
    };
    Some((
        Outline { sources, between, entries, rate, markov, smooth, grain, density_at_zero, certain },
        pools.iter().map(pool).collect(),
    ))
}
