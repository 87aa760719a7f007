//! The processes that share a chain, as the algorithms see them.

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

/// Why a computation ended without a result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
pub enum Halt {
    #[error("the job was cancelled")]
    Cancelled,
    /// The rank of the member that can no longer be reached.
    #[error("the link to slave {0} was lost")]
    Lost(usize),
    #[error("the memory limit of {limit} bytes was reached")]
    Memory { limit: u64 },
    #[error("a message broke the protocol: {0}")]
    Garbled(String),
    /// No result is known to be right. The text says why.
    #[error("{0}")]
    Unsolved(String),
    #[error("{0}")]
    TooLarge(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Reduction {
    Sum,
    Max,
}

impl Reduction {
    pub fn identity(self) -> f64 {
        match self {
            Reduction::Sum => 0.0,
            Reduction::Max => f64::NEG_INFINITY,
        }
    }

    /// A NaN survives both reductions, so that no check can pass by losing one.
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Reduction::Sum => a + b,
            Reduction::Max if a > b || a.is_nan() => a,
            Reduction::Max => b,
        }
    }
}

pub trait Team: Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Combines each entry over all members, in one round trip. Every member gets the same bits.
    fn reduce(&self, reduction: Reduction, values: &mut [f64]) -> Result<(), Halt>;

    /// Sends to another member without waiting for it to receive. Messages between two members keep their order.
    fn send(&self, to: usize, bytes: &[u8]) -> Result<(), Halt>;

    /// Hands the next message from another member to `piece`, in order, in pieces that are multiples of 16 bytes
    /// but for the last.
    fn receive(&self, from: usize, piece: &mut dyn FnMut(&[u8])) -> Result<(), Halt>;

    /// Fails if the job has ended, or if `bytes` more would pass the memory limit.
    fn afford(&self, bytes: u64) -> Result<(), Halt>;

    fn spare_memory(&self) -> u64;

    /// Shows the user how an iteration is doing.
    fn report(&self, products: u64, residual: f64);

    /// Shows the user how far uniformization has come.
    fn report_steps(&self, steps: u64);

    /// The seconds until this member wants a checkpoint; infinite if none are kept.
    fn until_checkpoint(&self) -> f64 {
        f64::INFINITY
    }

    /// Keeps a [`Snapshot`] of the computation with this label, in place of its last. All members call it together.
    fn save(&self, _label: &str, _numbers: &[f64], _vectors: &[&[f64]]) -> Result<(), Halt> {
        Ok(())
    }

    /// What an earlier run of the job saved last, on whatever pools. All members call it together, and all or none
    /// get one.
    fn restore(&self, _label: &str) -> Result<Option<Snapshot>, Halt> {
        Ok(None)
    }
}

/// How far a computation had come.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// The same on all members.
    pub numbers: Vec<f64>,
    /// Each has a value for each of this member's states in the whole chain.
    pub vectors: Vec<Vec<f64>>,
}

impl dyn Team + '_ {
    pub fn sum(&self, value: f64) -> Result<f64, Halt> {
        self.reduced(Reduction::Sum, [value]).map(|[sum]| sum)
    }

    pub fn max(&self, value: f64) -> Result<f64, Halt> {
        self.reduced(Reduction::Max, [value]).map(|[max]| max)
    }

    pub fn any(&self, holds: bool) -> Result<bool, Halt> {
        Ok(self.max(f64::from(holds))? > 0.0)
    }

    pub fn reduced<const N: usize>(&self, reduction: Reduction, mut values: [f64; N]) -> Result<[f64; N], Halt> {
        self.reduce(reduction, &mut values)?;
        Ok(values)
    }

    /// Every member's `count`, by rank.
    pub fn counts(&self, count: usize) -> Result<Vec<u64>, Halt> {
        let mut counts = vec![0.0; self.size()];
        counts[self.rank()] = count as f64;
        self.reduce(Reduction::Sum, &mut counts)?;
        Ok(counts.into_iter().map(|count| count as u64).collect())
    }

    pub fn peers(&self) -> impl Iterator<Item = usize> + use<> {
        // Each starts after itself, so that they do not all send to the same member first.
        let (rank, size) = (self.rank(), self.size());
        (1..size).map(move |step| (rank + step) % size)
    }

    pub fn send_items<T: Pod>(&self, to: usize, items: &[T]) -> Result<(), Halt> {
        self.send(to, bytemuck::cast_slice(items))
    }

    /// Receives items whose size divides 16.
    pub fn receive_items<T: Pod>(&self, from: usize) -> Result<Vec<T>, Halt> {
        let mut items = Vec::new();
        self.receive(from, &mut |piece| {
            items.extend(piece.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>));
        })?;
        Ok(items)
    }

    /// Receives exactly as many items as `items` holds.
    pub fn receive_into<T: Pod>(&self, from: usize, items: &mut [T]) -> Result<(), Halt> {
        fill_from_pieces(items, |piece| self.receive(from, piece))
    }

    /// Gives `parcels[rank]` to each member, and returns what each gave to this one.
    pub fn exchange<T: Pod>(&self, mut parcels: Vec<Vec<T>>) -> Result<Vec<Vec<T>>, Halt> {
        for peer in self.peers() {
            self.send_items(peer, &std::mem::take(&mut parcels[peer]))?;
        }
        for peer in self.peers() {
            parcels[peer] = self.receive_items(peer)?;
        }
        Ok(parcels)
    }
}

/// Fills `items`, exactly, with the pieces that `receive` hands to its argument.
pub fn fill_from_pieces<T: Pod>(
    items: &mut [T],
    receive: impl FnOnce(&mut dyn FnMut(&[u8])) -> Result<(), Halt>,
) -> Result<(), Halt> {
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(items);
    let mut filled = 0;
    receive(&mut |piece| {
        if let Some(space) = bytes.get_mut(filled..filled + piece.len()) {
            space.copy_from_slice(piece);
        }
        filled += piece.len();
    })?;
    if filled != bytes.len() {
        return Err(Halt::Garbled(format!("{filled} bytes came in place of {}", bytes.len())));
    }
    Ok(())
}
