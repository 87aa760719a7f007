//! Krylov vectors on the master: it does the vector work, and the slaves give the products.

use std::ops::Range;

use sojourn_numerics::Round;
use sojourn_numerics::krylov::{self, System};
use sojourn_protocol::{Frame, Message};

use crate::cluster::Cluster;
use crate::{Error, Event, Vectors, error};

/// Up to here a step's two vectors cross a 1 Gb/s link in a few milliseconds. Past it, that traffic is what takes
/// the time, and it does not fall with more slaves.
const CHEAP_STATES: u64 = 30_000;

/// Enough for the longest cycle that a solver picks by itself.
const MOST_VECTORS: u64 = 84;

pub fn place(choice: Vectors, cluster: &Cluster, states: u64) -> Vectors {
    match choice {
        // Within one process there is nothing to gain from copying them.
        _ if cluster.is_local() => Vectors::Slaves,
        Vectors::Auto if states <= CHEAP_STATES && MOST_VECTORS * states * 8 <= cluster.memory => Vectors::Master,
        Vectors::Auto => Vectors::Slaves,
        chosen => chosen,
    }
}

struct Remote<'a, 'b> {
    cluster: &'a mut Cluster<'b>,
    round: &'a Round,
    /// Each slave's rows.
    shares: Vec<Range<usize>>,
}

/// Runs the round that the slave `first` has asked for. The others are about to ask for the same.
pub fn serve(cluster: &mut Cluster, first: usize, round: &Round, rows: usize) -> Result<(), Error> {
    let mut parts: Vec<Option<Vec<f64>>> = vec![None; cluster.size()];
    let (mut announced, mut all_rows, mut unfinished) = (Some((first, rows)), 0usize, cluster.size());
    while unfinished > 0 {
        if let Some((rank, rows)) = announced.take() {
            all_rows = all_rows.saturating_add(rows);
            check_memory(cluster, all_rows, round)?;
            parts[rank] = Some(Vec::with_capacity(rows));
        }
        let (rank, Frame { message, payload, .. }) = cluster.next()?;
        match (message, &mut parts[rank]) {
            (Message::Krylov { rows, .. }, None) => announced = Some((rank, rows)),
            (Message::Data { last }, Some(part)) if payload.len() <= 8 * (part.capacity() - part.len()) => {
                part.extend(payload.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)));
                unfinished -= usize::from(last);
            }
            _ => return Err(cluster.out_of_turn(rank)),
        }
    }
    let (mut rhs, mut shares) = (Vec::with_capacity(all_rows), Vec::new());
    for part in parts.into_iter().flatten() {
        shares.push(rhs.len()..rhs.len() + part.len());
        rhs.extend(part);
    }
    let mut remote = Remote { cluster, round, shares };
    let (solution, outcome) = krylov::solve(&mut remote, rhs, &round.plan)?;
    remote.scatter(&Message::Solved(outcome), &solution);
    Ok(())
}

fn check_memory(cluster: &Cluster, rows: usize, round: &Round) -> Result<(), Error> {
    // One more vector's worth may be waiting in the links.
    let bytes = (rows as u64).saturating_mul(8).saturating_mul(round.plan.method.vectors() as u64 + 1);
    if bytes <= cluster.memory {
        return Ok(());
    }
    let message = format!(
        "the vectors of {} states do not fit the master's memory limit of {}",
        cluster.states_found(),
        error::size(cluster.memory)
    );
    Err(Error::no_answer(message, "use --vectors slaves, or raise --memory"))
}

impl Remote<'_, '_> {
    /// Sends piece by piece in turn, so that all links carry data at once.
    fn scatter(&self, order: &Message, vector: &[f64]) {
        (0..self.shares.len()).for_each(|rank| self.cluster.send(rank, order.clone()));
        let pieces = |share: &Range<usize>| Frame::pieces(bytemuck::cast_slice(&vector[share.clone()]));
        let mut streams: Vec<_> = self.shares.iter().map(pieces).enumerate().collect();
        while !streams.is_empty() {
            streams.retain_mut(|(rank, pieces)| pieces.next().map(|piece| self.cluster.send(*rank, piece)).is_some());
        }
    }
}

impl System<f64> for Remote<'_, '_> {
    type Error = Error;

    fn apply(&mut self, v: &[f64], out: &mut [f64]) -> Result<(), Error> {
        self.scatter(&Message::Apply, v);
        let mut missing = self.shares.clone();
        let mut unfinished = missing.len();
        while unfinished > 0 {
            let (rank, Frame { message, payload, .. }) = self.cluster.next()?;
            let space: &mut [u8] = bytemuck::cast_slice_mut(&mut out[missing[rank].clone()]);
            match message {
                Message::Data { last } if payload.len() <= space.len() && last == (payload.len() == space.len()) => {
                    space[..payload.len()].copy_from_slice(&payload);
                    missing[rank].start += payload.len() / size_of::<f64>();
                    unfinished -= usize::from(last);
                }
                _ => return Err(self.cluster.out_of_turn(rank)),
            }
        }
        Ok(())
    }

    /// The master holds whole vectors, so its sums are complete already.
    fn sum(&mut self, _: &mut [f64]) -> Result<(), Error> {
        Ok(())
    }

    fn observe(&mut self, products: u64, reduction: f64) {
        let (products, residual) = self.round.progress(products, reduction);
        self.cluster.notify(Event::Iteration { products, residual });
    }
}
