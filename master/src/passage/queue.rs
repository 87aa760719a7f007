//! The queue of s-values. Each group of slaves builds the chain for itself and takes tasks as it becomes free, so fast
//! machines take more. The task of a group that is lost goes back in the queue, and the group starts again on the
//! slaves that it has left.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::{self, JoinHandle};

use foldhash::HashMap;
use sojourn_model::STACK_BYTES;
use sojourn_protocol::{Starts, Work};

use super::groups::Group;
use crate::cluster::Watch;
use crate::job::Job;
use crate::{Error, Event};

#[derive(Clone)]
pub struct Task {
    pub passage: usize,
    pub points: Vec<[f64; 2]>,
    pub tolerance: f64,
}

enum News {
    Solved { group: usize, rows: Vec<[f64; 5]>, work: Work, bytes: u64 },
    Warning(String),
    Failed(Error),
}

#[derive(Default)]
struct Shared {
    /// A passage, and where it starts.
    known: Option<(usize, Starts)>,
    tasks: Mutex<VecDeque<Task>>,
    changed: Condvar,
    closed: AtomicBool,
}

impl Shared {
    fn tasks(&self) -> MutexGuard<'_, VecDeque<Task>> {
        self.tasks.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self) -> Option<Task> {
        let waiting = |tasks: &mut VecDeque<Task>| tasks.is_empty() && !self.closed.load(Ordering::Relaxed);
        self.changed.wait_while(self.tasks(), waiting).unwrap_or_else(PoisonError::into_inner).pop_front()
    }
}

/// Dropping it ends the groups' jobs.
pub struct Queue {
    shared: Arc<Shared>,
    news: mpsc::Receiver<News>,
    threads: Vec<JoinHandle<()>>,
    alive: usize,
    /// For each group that has solved a task, the bytes that it had sent by then.
    pub bytes: HashMap<usize, u64>,
}

impl Queue {
    /// Each job has the hosts of one group.
    pub fn start(jobs: Vec<Job>, known: Option<(usize, Starts)>) -> Result<Queue, Error> {
        let (tell, news) = mpsc::channel();
        let mut queue = Queue {
            shared: Arc::new(Shared { known, ..Shared::default() }),
            news,
            threads: Vec::new(),
            alive: jobs.len(),
            bytes: HashMap::default(),
        };
        for (group, job) in jobs.into_iter().enumerate() {
            let (shared, tell) = (queue.shared.clone(), tell.clone());
            let run =
                move || serve(group, &job, &shared, &tell).unwrap_or_else(|error| drop(tell.send(News::Failed(error))));
            let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn(run);
            queue.threads.push(thread.map_err(|error| {
                Error::no_answer(format!("cannot start a thread: {error}"), "try a larger --group-size")
            })?);
        }
        Ok(queue)
    }

    pub fn groups(&self) -> usize {
        self.alive
    }

    /// Hands each task's rows to `solved` as they come. Returns the tasks that are left if every group gives up: their
    /// slaves may yet manage together.
    pub fn run(
        &mut self,
        tasks: Vec<Task>,
        notify: &dyn Fn(Event),
        solved: &mut dyn FnMut(Vec<[f64; 5]>, Work),
    ) -> Result<Vec<Task>, Error> {
        let mut left = tasks.len();
        self.shared.tasks().extend(tasks);
        self.shared.changed.notify_all();
        while left > 0 && self.alive > 0 {
            match self.news.recv().map_err(|_| Error::no_answer("no group of slaves is left", "run again"))? {
                News::Solved { group, rows, work, bytes } => {
                    self.bytes.insert(group, bytes);
                    solved(rows, work);
                    left -= 1;
                }
                News::Warning(warning) => notify(Event::Warning(warning)),
                News::Failed(Error::NoAnswer { message, .. }) => {
                    self.alive -= 1;
                    let heirs = if self.alive > 0 { "the other groups" } else { "the remaining slaves together" };
                    notify(Event::Warning(format!("in one group, {message}; its transforms go to {heirs}")));
                }
                News::Failed(error) => return Err(error),
            }
        }
        Ok(self.shared.tasks().drain(..).collect())
    }
}

fn serve(number: usize, job: &Job, shared: &Shared, tell: &mpsc::Sender<News>) -> Result<(), Error> {
    // The groups' own progress would only muddle that of the queue.
    let notify = |event| {
        if let Event::Warning(warning) = event {
            let _ = tell.send(News::Warning(warning));
        }
    };
    let watch = Watch { notify: &notify, cancelled: Some(&shared.closed) };
    loop {
        let (cluster, generation) = job.generate(watch)?;
        let states = generation.total(|pool| pool.states);
        let mut group = Group { cluster, options: job.options.clone(), states, prepared: None };
        match take_tasks(number, &mut group, shared, tell) {
            Err(error) => group.cluster.recover(error)?,
            done => return done,
        }
    }
}

fn take_tasks(number: usize, group: &mut Group, shared: &Shared, tell: &mpsc::Sender<News>) -> Result<(), Error> {
    if let Some((passage, starts)) = &shared.known {
        group.prepare(*passage, Some(starts.clone()))?;
    }
    while let Some(task) = shared.take() {
        let (rows, work) = group.transforms(task.passage, &task.points, task.tolerance).inspect_err(|_| {
            shared.tasks().push_front(task.clone());
            shared.changed.notify_one();
        })?;
        let _ = tell.send(News::Solved { group: number, rows, work, bytes: group.cluster.bytes_sent() });
    }
    Ok(())
}

impl Drop for Queue {
    fn drop(&mut self) {
        let mut tasks = self.shared.tasks();
        self.shared.closed.store(true, Ordering::Relaxed);
        tasks.clear();
        drop(tasks);
        self.shared.changed.notify_all();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}
