//! Which values of a vector each member needs from the others.

use std::ops::Range;

use bytemuck::Pod;

use crate::{Halt, Team};

#[derive(Clone)]
pub(super) struct Export {
    pub peer: usize,
    /// Ascending.
    pub rows: Box<[u32]>,
}

/// Halos travel in messages of this many values, so that gathering one takes no memory to speak of.
const MESSAGE_VALUES: usize = 1 << 16;

impl Export {
    pub fn send<T: Pod>(&self, team: &dyn Team, values: &[T]) -> Result<(), Halt> {
        let gather = |rows: &[u32]| rows.iter().map(|&row| values[row as usize]).collect::<Vec<_>>();
        self.rows.chunks(MESSAGE_VALUES).try_for_each(|rows| team.send_items(self.peer, &gather(rows)))
    }

    /// The row at a position that the peer names.
    pub fn row_at(&self, position: u64) -> Result<usize, Halt> {
        let row = self.rows.get(position as usize).map(|&row| row as usize);
        row.ok_or_else(|| Halt::Garbled("a place outside the halo".into()))
    }
}

#[derive(Clone)]
pub(super) struct Import {
    pub peer: usize,
    pub places: Range<usize>,
    /// The first row with an entry in these places: a forward sweep can get that far without them.
    pub first_row: usize,
}

impl Import {
    pub fn receive<T: Pod>(&self, team: &dyn Team, halo: &mut [T]) -> Result<(), Halt> {
        halo[self.places.clone()].chunks_mut(MESSAGE_VALUES).try_for_each(|values| team.receive_into(self.peer, values))
    }
}

#[derive(Clone, Default)]
pub struct Halo {
    pub(super) exports: Vec<Export>,
    pub(super) imports: Vec<Import>,
}

impl Halo {
    /// `exports[rank]` lists, ascending, the rows whose values that member needs, and `imports[rank]` counts the
    /// values that come from it. The halo holds them in the order of the ranks.
    pub fn new(exports: Vec<Vec<u32>>, imports: &[usize]) -> Self {
        let exports = exports.into_iter().enumerate().filter(|(_, rows)| !rows.is_empty());
        let mut end = 0;
        let imports = imports.iter().enumerate().filter(|(_, count)| **count > 0).map(|(peer, count)| {
            end += count;
            Import { peer, places: end - count..end, first_row: 0 }
        });
        Halo {
            exports: exports.map(|(peer, rows)| Export { peer, rows: rows.into() }).collect(),
            imports: imports.collect(),
        }
    }

    /// The number of foreign values that one product needs.
    pub fn len(&self) -> usize {
        self.imports.last().map_or(0, |import| import.places.end)
    }

    pub fn is_empty(&self) -> bool {
        self.imports.is_empty()
    }

    pub(super) fn send<T: Pod>(&self, team: &dyn Team, values: &[T]) -> Result<(), Halt> {
        self.exports.iter().try_for_each(|export| export.send(team, values))
    }

    /// The other members' `values`, in the order of the halo.
    pub(crate) fn fetch<T: Pod>(&self, team: &dyn Team, values: &[T]) -> Result<Vec<T>, Halt> {
        self.send(team, values)?;
        let mut halo = bytemuck::zeroed_vec(self.len());
        for import in &self.imports {
            import.receive(team, &mut halo)?;
        }
        Ok(halo)
    }

    /// Sends pairs of a place in the halo and a value to the places' owners, and calls `apply(row, value)` on those
    /// that come.
    pub(crate) fn give_back(
        &self,
        team: &dyn Team,
        updates: impl Iterator<Item = (usize, u64)>,
        mut apply: impl FnMut(usize, u64),
    ) -> Result<(), Halt> {
        let mut parcels = vec![Vec::new(); self.imports.len()];
        for (place, value) in updates {
            let import = self.import_at(place);
            parcels[import].push([(place - self.imports[import].places.start) as u64, value]);
        }
        self.imports.iter().zip(parcels).try_for_each(|(import, parcel)| team.send_items(import.peer, &parcel))?;
        for export in &self.exports {
            for [position, value] in team.receive_items::<[u64; 2]>(export.peer)? {
                apply(export.row_at(position)?, value);
            }
        }
        Ok(())
    }

    /// The halo between groups of rows, where row `r` is in group `groups[r]`. Also returns the new place of each old one.
    pub(crate) fn grouped(&self, team: &dyn Team, groups: &[u32]) -> Result<(Halo, Vec<u32>), Halt> {
        let distinct = |mut groups: Vec<u32>| {
            groups.sort_unstable();
            groups.dedup();
            groups
        };
        let (mut exports, mut imports) = (vec![Vec::new(); team.size()], vec![0; team.size()]);
        for export in &self.exports {
            exports[export.peer] = distinct(export.rows.iter().map(|&row| groups[row as usize]).collect());
        }
        let (mut places, mut first) = (self.fetch(team, groups)?, 0);
        for import in &self.imports {
            let places = &mut places[import.places.clone()];
            let theirs = distinct(places.to_vec());
            places.iter_mut().for_each(|place| *place = (first + theirs.partition_point(|group| group < place)) as u32);
            (imports[import.peer], first) = (theirs.len(), first + theirs.len());
        }
        Ok((Halo::new(exports, &imports), places))
    }

    /// The index of the import that fills `place`.
    pub(super) fn import_at(&self, place: usize) -> usize {
        self.imports.partition_point(|import| import.places.end <= place)
    }
}
