//! One level's system, `x = holding · (M x + sources)`, and the sweeps that smooth it.
//!
//! On the finest level `M` has the chain's rates. On the others it has the flows between groups of states, and `x` has
//! the factors by which the groups are to be scaled. A row whose holding time is 0 takes no part.

use std::ops::Range;

use crate::elimination::Incoming;
use crate::matrix::{Linear, Padded, Reads, Rows, Strip};
use crate::parallel::{self, vectorised};
use crate::{Halo, Halt, Matrix, Reduction, Team};

/// The least value, and the least flow that a state is given from nowhere. So no nearly closed group of states can
/// vanish by underflow: it collects that flow, and shows itself.
pub(super) const FLOOR: f64 = 1e-300;

/// The greatest value, which leaves room for sums of flows.
pub(super) const CEILING: f64 = 1e285;

pub(super) fn in_range(value: f64) -> f64 {
    value.clamp(FLOOR, CEILING)
}

pub(super) trait Smooth: Rows + Sized {
    /// The iterate, in the form that the sweeps work on.
    type Values: AsMut<[f64]> + ?Sized;

    /// A symmetric Gauss-Seidel sweep, in which each value keeps the share `damping` of its old self.
    fn smooth(team: &dyn Team, level: &Level<Self>, x: &mut Self::Values, damping: f64) -> Result<(), Halt>;
}

pub(super) struct Level<'a, M> {
    pub matrix: &'a M,
    pub holding: &'a [f64],
    /// The flows from outside. On the finest level they are without the floor's, and may be empty.
    pub sources: &'a [f64],
    /// The rates out of the system; `None` if it is closed.
    pub leaks: Option<&'a [f64]>,
    /// The probability that a value of 1 stands for; `None` on the finest level.
    pub masses: Option<&'a [f64]>,
}

impl<M: Rows> Level<'_, M> {
    pub fn is_active(&self, row: usize) -> bool {
        self.holding[row] > 0.0
    }

    /// The flow that a state gets from the floor; none on the other levels, whose sources have it.
    pub fn floor(&self, row: usize) -> f64 {
        if self.masses.is_none() && self.is_active(row) { FLOOR / self.holding[row].min(1.0) } else { 0.0 }
    }

    pub fn source(&self, row: usize) -> f64 {
        self.floor(row) + self.sources.get(row).unwrap_or(&0.0)
    }

    pub fn leak(&self, row: usize) -> f64 {
        self.leaks.map_or(0.0, |leaks| leaks[row])
    }

    pub fn mass(&self, row: usize) -> f64 {
        self.masses.map_or(1.0, |masses| masses[row])
    }

    /// The largest difference of a row's inflow and outflow on this member, less `excused`, relative to its outflow.
    pub fn imbalance(&self, team: &dyn Team, x: &[f64], excused: f64) -> Result<f64, Halt> {
        let foreign = self.matrix.halo().fetch(team, x)?;
        let value = super::with_halo(x, &foreign);
        let of_row = |row: usize| {
            let (mut inflow, holding) = (self.source(row), self.holding[row]);
            self.matrix.for_each_in_row(row, |column, rate| inflow += rate * value(column));
            [if holding > 0.0 { ((holding * inflow - x[row]).abs() - holding * excused) / x[row] } else { 0.0 }]
        };
        Ok(Reduction::Max.apply(parallel::reduce(Reduction::Max, x.len(), of_row)[0], 0.0))
    }
}

/// The iterate on the finest level, with the vector that holds it between the two halves of a sweep.
pub(super) struct Swept {
    values: Padded<f64>,
    halfway: Padded<f64>,
}

impl Swept {
    pub fn new(team: &dyn Team, matrix: &Matrix, x: Vec<f64>) -> Result<Self, Halt> {
        let values = Padded::copy_of(team, matrix, &x)?;
        drop(x);
        Ok(Swept { values, halfway: Padded::zeros(team, matrix)? })
    }

    pub fn into_values(self) -> Vec<f64> {
        drop(self.halfway);
        self.values.to_vec()
    }
}

impl AsMut<[f64]> for Swept {
    fn as_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }
}

impl Smooth for Matrix {
    type Values = Swept;

    fn smooth(
        team: &dyn Team,
        level: &Level<Self>,
        Swept { values, halfway }: &mut Swept,
        damping: f64,
    ) -> Result<(), Halt> {
        let Level { matrix, holding, sources, .. } = *level;
        let rule = Linear { factors: holding, omega: 1.0 - damping };
        // Turns the inflows that a sweep takes from old values into what it adds the other inflows to.
        let relax = |rows: Range<usize>, inflows: &mut [f64], old: &[f64]| {
            vectorised(|| {
                let sources = sources.get(rows.clone()).unwrap_or_default();
                inflows.iter_mut().zip(sources).for_each(|(inflow, source)| *inflow += source);
                for ((inflow, &holding), &old) in inflows.iter_mut().zip(&holding[rows]).zip(old) {
                    let new = (1.0 - damping) * (holding * *inflow + FLOOR * holding.max(1.0)) + damping * old;
                    *inflow = if holding > 0.0 { new } else { old };
                }
            });
        };
        let start = |Strip { rows, fresh, old, .. }: Strip<f64, ()>| {
            fresh.fill(0.0);
            relax(rows, fresh, old);
        };
        matrix.forward(team, Reads::All, (halfway, values, &mut vec![(); holding.len()]), &rule, start, |_| {})?;
        matrix.swap_halos(team, halfway)?;
        matrix.backward(None, values, &rule, |rows, inflows| {
            matrix.multiply_rows_without_upper(halfway, rows.start, inflows);
            relax(rows.clone(), inflows, &halfway[rows]);
        })
    }
}

/// A matrix by rows, whose entries change from cycle to cycle.
pub(super) struct Flows {
    pub incoming: Incoming,
    pub halo: Halo,
}

impl Rows for Flows {
    fn rows(&self) -> usize {
        self.incoming.starts.len() - 1
    }

    fn entries(&self) -> usize {
        self.incoming.rates.len()
    }

    fn halo(&self) -> &Halo {
        &self.halo
    }

    #[inline]
    fn for_each_in_row(&self, row: usize, mut visit: impl FnMut(usize, f64)) {
        let Incoming { starts, sources, rates } = &self.incoming;
        let entries = starts[row]..starts[row + 1];
        sources[entries.clone()].iter().zip(&rates[entries]).for_each(|(&column, &rate)| visit(column as usize, rate));
    }
}

impl Smooth for Flows {
    type Values = [f64];

    fn smooth(team: &dyn Team, level: &Level<Self>, x: &mut [f64], damping: f64) -> Result<(), Halt> {
        let (rows, mut values) = (x.len(), [x, &level.matrix.halo.fetch(team, x)?[..]].concat());
        let mut relax = |row: usize| {
            if level.is_active(row) {
                let mut inflow = level.sources[row];
                level.matrix.for_each_in_row(row, |column, flow| inflow += flow * values[column]);
                values[row] = ((1.0 - damping) * level.holding[row] * inflow + damping * values[row]).min(CEILING);
            }
        };
        (0..rows).for_each(&mut relax);
        (0..rows).rev().for_each(relax);
        x.copy_from_slice(&values[..rows]);
        Ok(())
    }
}

/// A level that owns its parts.
pub(super) struct Coarse {
    pub flows: Flows,
    pub holding: Vec<f64>,
    pub sources: Vec<f64>,
    pub leaks: Option<Vec<f64>>,
    pub masses: Vec<f64>,
}

impl Coarse {
    pub fn level(&self) -> Level<'_, Flows> {
        let Coarse { flows, holding, sources, leaks, masses } = self;
        Level { matrix: flows, holding, sources, leaks: leaks.as_deref(), masses: Some(masses) }
    }
}
