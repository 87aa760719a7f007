//! The slave's side of checkpoints: when one is due, and how its states and their values go to the master and back.

mod intake;
mod record;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use intake::Intake;
use sojourn_model::Problem;
use sojourn_numerics::{Halt, Snapshot, Team};
use sojourn_protocol::{Checkpoint, Contents, Frame, Message, PIECE_BYTES, Pools};

use crate::assemble::Pool;
use crate::mailbox::Party;
use crate::ownership::Ownership;
use crate::post::{Post, out_of_turn};
use crate::states::Width;

/// The work between two checkpoints takes at least this many times as long as the last, which holds them to 1/31 of the
/// time, and leaves room for one that is slower than the one before.
const WORK_PER_COST: f64 = 30.0;

struct Pace {
    interval: f64,
    /// When the last checkpoint ended, and the seconds that it took.
    since: Instant,
    cost: f64,
}

impl Pace {
    fn seconds_left(&self, now: Instant) -> f64 {
        (self.interval.max(WORK_PER_COST * self.cost) - (now - self.since).as_secs_f64()).max(0.0)
    }

    fn record(&mut self, started: Instant, ended: Instant) {
        (self.since, self.cost) = (ended, (ended - started).as_secs_f64());
    }
}

pub struct Keeper {
    problem: Arc<Problem>,
    pools: Pools,
    pool: Arc<Pool>,
    stored: bool,
    pace: Mutex<Pace>,
}

fn ask(post: &Post, message: Checkpoint, payload: Vec<u8>) -> Result<(Checkpoint, Vec<u8>), Halt> {
    post.tell(Party::Master, Frame::new(Message::Checkpoint(message), payload))?;
    hear(post)
}

fn hear(post: &Post) -> Result<(Checkpoint, Vec<u8>), Halt> {
    match post.order()? {
        Frame { message: Message::Checkpoint(answer), payload, .. } => Ok((answer, payload)),
        _ => Err(out_of_turn()),
    }
}

impl Keeper {
    /// Waits for the master's terms. `None` if it keeps no checkpoints.
    pub fn agree(post: &Post, problem: Arc<Problem>, pools: Pools, pool: Arc<Pool>) -> Result<Option<Keeper>, Halt> {
        match hear(post)?.0 {
            Checkpoint::Terms { interval, cost, stored } => {
                let pace = Mutex::new(Pace { interval, since: Instant::now(), cost });
                Ok(Some(Keeper { problem, pools, pool, stored, pace }))
            }
            Checkpoint::End => Ok(None),
            _ => Err(out_of_turn()),
        }
    }

    fn pace(&self) -> MutexGuard<'_, Pace> {
        self.pace.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn seconds_left(&self) -> f64 {
        self.pace().seconds_left(Instant::now())
    }

    pub fn save(&self, post: &Post, label: &str, numbers: &[f64], vectors: &[&[f64]]) -> Result<(), Halt> {
        let (started, rows) = (Instant::now(), self.pool.rows());
        assert!(vectors.iter().all(|vector| vector.len() == rows), "a snapshot has a value for each state");
        let contents = Contents {
            label: label.into(),
            numbers: numbers.to_vec(),
            states: post.team().sum(rows as f64)? as u64,
            vectors: vectors.len() as u32,
            fields: record::fields(&self.problem.model.variables, &self.pool.layout),
        };
        // A record that no frame can hold is the same on all slaves, and they all do without.
        if let block_rows @ 1.. = PIECE_BYTES / contents.record_bytes() {
            let block_at = |first: usize| self.block(&contents, first..rows.min(first + block_rows), vectors);
            let mut blocks = (0..rows).step_by(block_rows).map(block_at);
            post.tell(Party::Master, Message::Checkpoint(Checkpoint::Save(contents.clone())))?;
            loop {
                // Made while the master writes the last.
                let block = blocks.next().unwrap_or_default();
                match hear(post)?.0 {
                    Checkpoint::More => {
                        post.tell(Party::Master, Frame::new(Message::Checkpoint(Checkpoint::Block), block))?
                    }
                    Checkpoint::End => break,
                    _ => return Err(out_of_turn()),
                }
            }
        }
        self.pace().record(started, Instant::now());
        Ok(())
    }

    fn block(&self, contents: &Contents, rows: std::ops::Range<usize>, vectors: &[&[f64]]) -> Vec<u8> {
        let Pool { layout, states, .. } = &*self.pool;
        let (record_bytes, mut bytes) = (contents.record_bytes(), Vec::with_capacity(PIECE_BYTES));
        for row in rows {
            let end = bytes.len() + record_bytes;
            record::write(layout, contents.fields.len(), layout.words().at(states, row), &mut bytes);
            vectors.iter().for_each(|vector| bytes.extend(vector[row].to_le_bytes()));
            bytes.resize(end, 0);
        }
        bytes
    }

    pub fn restore(&self, post: &Post, label: &str) -> Result<Option<Snapshot>, Halt> {
        if !self.stored {
            return Ok(None);
        }
        let contents = match ask(post, Checkpoint::Restore(label.into()), Vec::new())?.0 {
            Checkpoint::Found(contents) => contents,
            Checkpoint::End => return Ok(None),
            _ => return Err(out_of_turn()),
        };
        let ownership = Ownership::new(&self.problem, &self.pool.layout, &self.pools, post.size())?;
        let mut intake = Intake::new(post, &self.problem.model, &self.pool, ownership, &contents)?;
        let mut message = Checkpoint::More;
        loop {
            match ask(post, message.clone(), Vec::new())? {
                (Checkpoint::Block, block) => intake.share(&block)?,
                (Checkpoint::End, _) => message = Checkpoint::Fits(intake.fits()),
                (Checkpoint::Fits(true), _) => {
                    return Ok(Some(Snapshot { vectors: intake.vectors, numbers: contents.numbers }));
                }
                (Checkpoint::Fits(false), _) => return Ok(None),
                _ => return Err(out_of_turn()),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn checkpoints_take_under_a_twentieth_of_any_run_and_keep_their_interval() {
        let mut random = fastrand::Rng::with_seed(2);
        for (interval, typical_cost) in [(0.0, 0.01), (60.0, 0.01), (60.0, 2.0), (60.0, 500.0)] {
            let start = Instant::now();
            let (mut pace, mut now, mut spent) = (Pace { interval, since: start, cost: typical_cost }, start, 0.0);
            for _ in 0..100 {
                let wait = pace.seconds_left(now);
                assert!(wait >= interval);
                let (started, cost) = (now + Duration::from_secs_f64(wait), typical_cost * (0.5 + random.f64()));
                now = started + Duration::from_secs_f64(cost);
                pace.record(started, now);
                spent += cost;
                assert!(spent < 0.05 * (now - start).as_secs_f64());
            }
        }
    }
}
