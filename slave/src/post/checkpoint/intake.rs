//! Takes in a snapshot. Each slave gets a share of the blocks, and passes their records on to the states' owners.

use sojourn_model::Model;
use sojourn_numerics::{Halt, Team};
use sojourn_protocol::Contents;

use super::record;
use crate::assemble::Pool;
use crate::ownership::Ownership;
use crate::states;

pub struct Intake<'a> {
    team: &'a dyn Team,
    model: &'a Model,
    pool: &'a Pool,
    ownership: Ownership<'a>,
    contents: &'a Contents,
    pub vectors: Vec<Vec<f64>>,
    filled: Vec<bool>,
    /// Whether every record so far was of a state of the chain, and the first of that state. A slave that finds
    /// otherwise goes on with the rounds, since the others wait for it.
    is_sound: bool,
}

impl<'a> Intake<'a> {
    pub fn new(
        team: &'a dyn Team,
        model: &'a Model,
        pool: &'a Pool,
        ownership: Ownership<'a>,
        contents: &'a Contents,
    ) -> Result<Self, Halt> {
        let rows = pool.rows();
        // A vector takes room even where the pool is empty.
        team.afford((8 * rows as u64 + size_of::<Vec<f64>>() as u64).saturating_mul(contents.vectors.into()))?;
        let vectors = (0..contents.vectors).map(|_| vec![0.0; rows]).collect();
        Ok(Intake { team, model, pool, ownership, contents, vectors, filled: vec![false; rows], is_sound: true })
    }

    pub fn fits(&self) -> bool {
        self.is_sound && !self.filled.contains(&false)
    }

    /// All slaves call it together, each with a block of its own.
    pub fn share(&mut self, block: &[u8]) -> Result<(), Halt> {
        let parcels = self.sort(block);
        self.is_sound &= parcels.is_some();
        for parcel in self.team.exchange(parcels.unwrap_or_else(|| vec![Vec::new(); self.team.size()]))? {
            self.is_sound &= self.place(&parcel).is_some();
        }
        Ok(())
    }

    /// For each slave, the block's states that it owns: each packed as here, and followed by the bits of its values.
    fn sort(&mut self, block: &[u8]) -> Option<Vec<Vec<u64>>> {
        let (layout, state_bytes) = (&self.pool.layout, self.contents.state_bytes());
        let mut records = block.chunks_exact(self.contents.record_bytes());
        if !records.remainder().is_empty() {
            return None;
        }
        let (mut states, mut values) = (vec![0; records.len() * layout.words()], Vec::new());
        for (record, state) in records.clone().zip(states.chunks_exact_mut(layout.words())) {
            record::read(&self.contents.fields, record, &self.model.variables, &mut values)?;
            layout.pack(&values, state);
        }
        let mut parcels = vec![Vec::new(); self.team.size()];
        let add = |owner: usize, state: &[u64]| {
            let values = records.next().map_or(&[][..], |record| record[state_bytes..].as_chunks().0);
            parcels[owner].extend(state.iter().copied().chain(values.iter().map(|&bytes| u64::from_le_bytes(bytes))));
        };
        self.ownership.assign(&states, add).ok()?;
        Some(parcels)
    }

    fn place(&mut self, parcel: &[u64]) -> Option<()> {
        let (words, mut hint) = (self.pool.layout.words(), 0);
        for item in parcel.chunks_exact(words + self.vectors.len()) {
            let (state, values) = item.split_at(words);
            let row = states::find(words, &self.pool.states, state, &mut hint)?;
            if std::mem::replace(&mut self.filled[row], true) {
                return None;
            }
            self.vectors.iter_mut().zip(values).for_each(|(vector, &bits)| vector[row] = f64::from_bits(bits));
        }
        Some(())
    }
}
