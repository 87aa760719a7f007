//! Whole products and sweeps, with the halos that they send and await.

use std::ops::Range;

use bytemuck::Pod;

use super::kernel::Pass;
use super::rules::{Rule, Summand};
use super::{Matrix, Padded, SLAB_ROWS};
use crate::{Halt, Team, parallel};

/// The entries that a forward sweep takes in. Those of L read its own results, and the rest read the old values.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reads {
    Lower,
    /// The backward sweep before it has sent the halos.
    LowerAndCross,
    /// A Gauss-Seidel sweep.
    All,
}

/// Some rows of a forward sweep.
pub(crate) struct Strip<'a, T, O> {
    pub rows: Range<usize>,
    pub fresh: &'a mut [T],
    pub old: &'a [T],
    pub out: &'a mut [O],
}

impl Matrix {
    /// Sweeps U from the last row to the first. `fill` sets the values of some rows just before their turn. With a
    /// team, also sends the results that the others' halos need, as soon as they are final; a forward sweep of
    /// [`Reads::LowerAndCross`] has to follow, to receive them.
    pub(crate) fn backward<T: Pod + Send + Sync>(
        &self,
        team: Option<&dyn Team>,
        swept: &mut Padded<T>,
        rule: &impl Rule<T>,
        fill: impl Fn(Range<usize>, &mut [T]) + Sync,
    ) -> Result<(), Halt> {
        let mut nothing = vec![(); self.rows];
        let pass = Pass { forward: None, rule, before: &|rows, own, _| fill(rows, own), after: &|_, _, _| {} };
        for wave in self.waves.iter().rev() {
            self.sweep_wave(wave, swept, &mut nothing, &pass);
            let Some(team) = team else { continue };
            let rows = self.rows_of(wave.slabs());
            let mut ready = self.halo.exports.iter().filter(|export| rows.contains(&(export.rows[0] as usize)));
            ready.try_for_each(|export| export.send(team, swept))?;
        }
        Ok(())
    }

    /// Sweeps from the first row to the last, into `fresh`, which `before` fills and `after` reads. It receives each
    /// part of the halo just before its first use.
    pub(crate) fn forward<T: Pod + Send + Sync, O: Send>(
        &self,
        team: &dyn Team,
        reads: Reads,
        (fresh, old, out): (&mut Padded<T>, &mut Padded<T>, &mut [O]),
        rule: &impl Rule<T>,
        before: impl Fn(Strip<T, O>) + Sync,
        after: impl Fn(Strip<T, O>) + Sync,
    ) -> Result<(), Halt> {
        if reads == Reads::All {
            self.halo.send(team, old)?;
        }
        for wave in &self.waves {
            let rows = self.rows_of(wave.slabs());
            for import in self.halo.imports.iter().filter(|import| rows.contains(&import.first_row)) {
                if reads != Reads::Lower {
                    import.receive(team, old.halo_mut())?;
                }
            }
            let old = &*old;
            let pass = Pass {
                forward: Some((reads, old)),
                rule,
                before: &|rows, fresh, out| before(Strip { old: &old[rows.clone()], rows, fresh, out }),
                after: &|rows, fresh, out| after(Strip { old: &old[rows.clone()], rows, fresh, out }),
            };
            self.sweep_wave(wave, fresh, out, &pass);
        }
        Ok(())
    }

    pub(crate) fn swap_halos<T: Pod>(&self, team: &dyn Team, x: &mut Padded<T>) -> Result<(), Halt> {
        self.halo.send(team, x)?;
        self.halo.imports.iter().try_for_each(|import| import.receive(team, x.halo_mut()))
    }

    /// Sets `out` to the product with `x`. `after(rows, x, out)` sees each part of it while that is in the cache.
    pub(crate) fn multiply<T: Summand>(
        &self,
        team: &dyn Team,
        x: &mut Padded<T>,
        out: &mut [T],
        after: impl Fn(Range<usize>, &[T], &mut [T]) + Sync,
    ) -> Result<(), Halt> {
        self.swap_halos(team, x)?;
        let x = &*x;
        parallel::tasks(out.chunks_mut(SLAB_ROWS).enumerate(), |(slab, out)| {
            let rows = self.rows_of(slab..slab + 1);
            self.multiply_rows(x, rows.start, out);
            after(rows.clone(), &x[rows], out);
        });
        Ok(())
    }

    pub(crate) fn product(&self, team: &dyn Team, x: &[f64]) -> Result<Vec<f64>, Halt> {
        team.afford(8 * self.rows as u64)?;
        let mut product = vec![0.0; self.rows];
        self.multiply(team, &mut Padded::copy_of(team, self, x)?, &mut product, |_, _, _| {}).map(|()| product)
    }

    pub(super) fn rows_of(&self, slabs: Range<usize>) -> Range<usize> {
        slabs.start * SLAB_ROWS..self.rows.min(slabs.end * SLAB_ROWS)
    }
}
