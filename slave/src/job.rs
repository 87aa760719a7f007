//! Follows the master's requests through one job.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};

use sojourn_model::{Problem, STACK_BYTES};
use sojourn_numerics::{Halt, Team};
use sojourn_protocol::{Failure, Job, MAX_SLAVES, Message, Pools, Reply, Request, Sender};

use crate::assemble::{Pool, assemble};
use crate::mailbox::{Arrival, Mailbox};
use crate::ownership::{Ownership, layout_for};
use crate::post::{Inbox, Keeper, Post, out_of_turn};
use crate::resources::{allow_huge_pages, release_everywhere};
use crate::{Resources, analysis, cut, explore};

/// Starts a job on a pool of threads of its own. `alive` is dropped when the job has ended.
pub fn spawn(
    master: Sender,
    mailbox: Arc<Mailbox>,
    arrivals: mpsc::Receiver<Arrival>,
    resources: Resources,
    alive: impl Send + 'static,
) -> Result<(), Failure> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(resources.threads).stack_size(STACK_BYTES).build();
    let threads =
        threads.map_err(|error| Failure::Internal(format!("cannot start {} threads: {error}", resources.threads)))?;
    threads.spawn(move || {
        let job = AssertUnwindSafe(|| run(master.clone(), mailbox, Inbox::new(arrivals), resources));
        let failure = match catch_unwind(job) {
            Ok(Err(failure)) => failure,
            Err(_) => Failure::Internal("the job ended in a panic, which is a fault in sojourn".into()),
        };
        if failure != Failure::Halted(Halt::Cancelled) {
            tracing::debug!(?failure, "the job failed");
            let _ = master.send(Message::Failed(failure));
        }
        release_everywhere();
        allow_huge_pages(false);
        drop(alive);
    });
    Ok(())
}

/// A job has no end of its own: it is cancelled when the master closes its link.
fn run(
    master: Sender,
    mailbox: Arc<Mailbox>,
    mut inbox: Inbox,
    resources: Resources,
) -> Result<std::convert::Infallible, Failure> {
    let Message::Request(Request::Start(job)) = inbox.order()?.message else { return Err(out_of_turn().into()) };
    if job.rank >= job.slaves.len() || job.slaves.len() > MAX_SLAVES {
        return Err(Halt::Garbled("a rank outside the job".into()).into());
    }
    let mut post = Post::new(&job, master, inbox, mailbox, resources.memory);
    let mut problem = sojourn_languages::load(&job.inputs)?;
    problem.model = problem
        .model
        .narrowed(&job.ranges)
        .ok_or_else(|| Halt::Garbled("ranges that do not fit the variables".into()))?;
    post.reply(Reply::Done)?;
    let (pools, pool) = generate(&post, &job, &problem)?;
    let (problem, pool) = (Arc::new(problem), Arc::new(pool));
    release_everywhere();
    post.reply(Reply::Size(pool.size))?;
    post.keeper = Keeper::agree(&post, problem.clone(), pools, pool.clone())?;
    analysis::serve(&post, &problem, &pool)
}

fn generate(post: &Post, job: &Job, problem: &Problem) -> Result<(Pools, Pool), Failure> {
    let model = &problem.model;
    let mut pools = loop {
        match post.request()? {
            Request::Connect => post.reply(Reply::Unreachable(post.mailbox.dial_peers(job)))?,
            Request::Explore { pools, relayed } => break post.route(&relayed).map(|()| pools)?,
            _ => return Err(out_of_turn().into()),
        }
    };
    let mut layout = layout_for(model, &pools)?;
    let mut states = explore::explore(post, model, &layout, &Ownership::new(problem, &layout, &pools, post.size())?)?;
    release_everywhere();
    post.reply(Reply::States((states.len() / layout.words()) as u64))?;
    loop {
        match post.request()? {
            Request::Sample { stride } => post.reply(Reply::Sample(cut::sample(&states, layout.words(), stride)))?,
            Request::Cut(new_pools) => {
                (layout, states) = cut::cut(post, problem, &layout, states, &new_pools)?;
                pools = new_pools;
                post.reply(Reply::Done)?;
            }
            Request::Assemble => {
                let ownership = Ownership::new(problem, &layout, &pools, post.size())?;
                let pool = assemble(post, model, &layout, &ownership, states)?;
                return Ok((pools, pool));
            }
            _ => return Err(out_of_turn().into()),
        }
    }
}
