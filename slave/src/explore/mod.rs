//! Breadth-first search of one pool, on all threads, with no global rounds.
//!
//! Every state that this slave comes across goes into one exact set, so a foreign state is sent to its owner once.

mod frontier;
mod seen;
mod worker;

use std::thread;
use std::time::Duration;

use frontier::Frontier;
use seen::Seen;
use sojourn_model::{Expander, Layout, Model, STACK_BYTES, search_roots};
use sojourn_numerics::{Halt, Team};
use sojourn_protocol::{Failure, Message, Progress};
use worker::{Search, Worker};

use crate::mailbox::Party;
use crate::ownership::Ownership;
use crate::post::{Post, out_of_turn};
use crate::states::{Codec, Width, with_width};

/// How often the listening thread looks for a worker that has failed.
const POLL: Duration = Duration::from_millis(20);

/// The pool's states, in no order.
pub fn explore(post: &Post, model: &Model, layout: &Layout, ownership: &Ownership) -> Result<Vec<u64>, Failure> {
    with_width!(layout.words(), |width| explore_with(width, post, model, layout, ownership))
}

fn explore_with<W: Width>(
    width: W,
    post: &Post,
    model: &Model,
    layout: &Layout,
    ownership: &Ownership,
) -> Result<Vec<u64>, Failure> {
    let threads = rayon::current_num_threads();
    let (seen, frontier) = (Seen::new(width, threads), Frontier::new(threads, post.size()));
    let search = Search { post, width, codec: Codec::new(layout), seen, frontier };
    let expander = Expander::new(model, layout);
    let mut workers: Vec<_> = (0..threads).map(|_| Worker::new(&search, expander.clone(), ownership.clone())).collect();
    search_roots(model, layout, |states| workers[0].start_from(states))?;
    let found = thread::scope(|scope| {
        let mut running = Vec::new();
        let started = workers.into_iter().try_for_each(|worker| {
            let thread = thread::Builder::new().stack_size(STACK_BYTES);
            thread.spawn_scoped(scope, || worker.run()).map(|thread| running.push(thread))
        });
        let listened = match started {
            Ok(()) => listen(post, &search.frontier, || running.iter().any(|thread| thread.is_finished()))
                .map_err(Failure::from),
            Err(error) => Err(Failure::Internal(format!("cannot start a thread: {error}"))),
        };
        search.frontier.end();
        let joined =
            running.into_iter().map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        let found = joined.collect::<Result<Vec<_>, _>>()?;
        listened.map(|()| found)
    });
    post.tell(Party::Master, Message::Progress(Progress::States(search.frontier.found())))?;
    drop(search);
    let mut found = found?;
    let mut states = found.swap_remove(0);
    states.reserve_exact(found.iter().map(Vec::len).sum());
    found.into_iter().for_each(|more| states.extend(more));
    Ok(states)
}

/// Passes the peers' messages to the workers, until the master ends the search or a worker gives up.
fn listen(post: &Post, frontier: &Frontier, has_failed: impl Fn() -> bool) -> Result<(), Halt> {
    while !has_failed() {
        post.show(Progress::States(frontier.found()));
        let Some((from, frame)) = post.message(POLL)? else { continue };
        match (from, frame.message) {
            (Party::Peer(peer), Message::States) => frontier.deliver(peer, frame.payload)?,
            (Party::Peer(peer), Message::Credit) => frontier.credit(peer)?,
            (Party::Master, Message::Explored) => break,
            _ => return Err(out_of_turn()),
        }
    }
    Ok(())
}
