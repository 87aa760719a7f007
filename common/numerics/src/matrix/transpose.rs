//! The transpose of a matrix, with the same rows on each member.

use super::{Collector, Halo, Matrix};
use crate::{Halt, Team, parallel};

impl Matrix {
    pub(crate) fn transpose(&self, team: &dyn Team) -> Result<Matrix, Halt> {
        team.afford(32 * self.diagonals() as u64)?;
        let mut collectors = parallel::tasks(self.shares(), |rows| {
            let mut collector = Collector::new(self.rows);
            self.for_each_entry(
                rows,
                |_| true,
                |row, column, rate| {
                    if column < self.rows {
                        collector.push(column, row as u32, rate);
                    }
                },
            );
            collector
        });
        let mut collector = Collector::new(self.rows);
        let mut exports = vec![Vec::new(); team.size()];
        // An entry for another member: its place among those imported, its place among those to be exported, its rate.
        let mut parcels = vec![Vec::new(); team.size()];
        for row in 0..if self.halo.is_empty() { 0 } else { self.rows } {
            self.for_each_in_row(row, |column, rate| {
                let Some(place) = column.checked_sub(self.rows) else { return };
                let import = &self.halo.imports[self.halo.import_at(place)];
                let export = &mut exports[import.peer];
                if export.last() != Some(&(row as u32)) {
                    export.push(row as u32);
                }
                let places = ((place - import.places.start) as u64) << 32 | (export.len() - 1) as u64;
                parcels[import.peer].push([places, rate.to_bits()]);
            });
        }
        let parcels = team.exchange(parcels)?;
        let mut imports = vec![0; team.size()];
        let mut first_column = self.rows;
        for export in &self.halo.exports {
            for &[places, rate] in &parcels[export.peer] {
                let position = places as u32 as usize;
                imports[export.peer] = imports[export.peer].max(position + 1);
                collector.push(export.row_at(places >> 32)?, (first_column + position) as u32, f64::from_bits(rate));
            }
            first_column += imports[export.peer];
        }
        collectors.push(collector);
        Ok(Matrix { fan: self.fan, ..Matrix::new(self.rows, collectors, Halo::new(exports, &imports))? })
    }
}
