//! Parts of a matrix.

use super::{Collector, Halo, Matrix};
use crate::{Halt, Team, parallel};

const DROPPED: u32 = u32::MAX;

impl Matrix {
    /// The matrix on the `kept` rows and columns, numbered anew. Those of the rows that are not `open` are empty.
    pub(crate) fn restrict(
        &self,
        team: &dyn Team,
        kept: &[u32],
        open: &(dyn Fn(usize) -> bool + Sync),
    ) -> Result<Matrix, Halt> {
        team.afford(32 * (self.diagonals() * kept.len() / self.rows.max(1)) as u64)?;
        let mut numbers = vec![DROPPED; self.rows];
        kept.iter().enumerate().for_each(|(number, &row)| numbers[row as usize] = number as u32);
        let foreign = self.halo.fetch(team, &numbers)?;

        let mut used = vec![false; foreign.len()];
        let is_filled = |row: usize| numbers[row] != DROPPED && open(row);
        self.for_each_entry(0..if foreign.is_empty() { 0 } else { self.rows }, is_filled, |_, column, _| {
            if let Some(place) = column.checked_sub(self.rows) {
                used[place] = foreign[place] != DROPPED;
            }
        });
        let (mut imports, mut exports) = (vec![0; team.size()], vec![Vec::new(); team.size()]);
        let places = || (0..used.len()).filter(|&place| used[place]);
        numbers.resize(self.rows + foreign.len(), DROPPED);
        for (number, place) in places().enumerate() {
            numbers[self.rows + place] = (kept.len() + number) as u32;
            imports[self.halo.imports[self.halo.import_at(place)].peer] += 1;
        }
        self.halo.give_back(team, places().map(|place| (place, team.rank() as u64)), |row, peer| {
            exports
                .get_mut(peer as usize)
                .into_iter()
                .filter(|_| numbers[row] != DROPPED)
                .for_each(|rows| rows.push(numbers[row]));
        })?;

        let collect = |rows| {
            let mut collector = Collector::new(kept.len());
            self.for_each_entry(
                rows,
                |row| numbers[row] != DROPPED && open(row),
                |row, column, rate| {
                    if numbers[column] != DROPPED {
                        collector.push(numbers[row] as usize, numbers[column], rate);
                    }
                },
            );
            collector
        };
        let part = Matrix::new(kept.len(), parallel::tasks(self.shares(), collect), Halo::new(exports, &imports))?;
        Ok(Matrix { fan: self.fan, ..part })
    }

    /// Each column's sum over the rows that are `chosen`, on all members: a state's rate into those states.
    pub(crate) fn column_sums(&self, team: &dyn Team, chosen: impl Fn(usize) -> bool) -> Result<Vec<f64>, Halt> {
        let mut sums = vec![0.0; self.columns()];
        self.for_each_entry(0..self.rows, chosen, |_, column, rate| sums[column] += rate);
        let foreign = sums.split_off(self.rows);
        let updates =
            foreign.iter().enumerate().filter(|(_, sum)| **sum > 0.0).map(|(place, sum)| (place, sum.to_bits()));
        self.halo.give_back(team, updates, |row, sum| sums[row] += f64::from_bits(sum))?;
        Ok(sums)
    }
}
