//! The level of groups under a level: its pattern, its flows, and the way back up.

use std::ops::Range;

use rayon::slice::ParallelSliceMut;

use super::grouping::{Grouping, NONE};
use super::level::{CEILING, Coarse, Flows, Level, in_range};
use crate::elimination::Incoming;
use crate::matrix::{Rows, SLICE};
use crate::{Halt, Team, parallel};

/// No flow is less, so that a link stays one. That is lost in the flow from [`super::level::FLOOR`].
const LEAST_FLOW: f64 = 1e-307;

/// Pairs of groups are listed again unless they are among about this many recent ones.
const RECENT_BITS: u32 = 14;

/// How the adding up of flows is shared among threads.
const MOST_PARTS: usize = 16;
const ENTRIES_PER_PART: usize = 1 << 16;
const ENTRIES_PER_SUM: usize = 8;

pub(super) struct Coarsening {
    /// By column, so with the halo.
    groups: Vec<u32>,
    pub coarse: Coarse,
}

/// The pairs of groups with a transition between them, as `target << 32 | source`, ascending.
fn linked_pairs(team: &dyn Team, matrix: &impl Rows, groups: &[u32]) -> Result<Vec<u64>, Halt> {
    let mut recent = vec![u64::MAX; matrix.entries().next_power_of_two().min(1 << RECENT_BITS)];
    let (mut pairs, mut afforded, mask) = (Vec::new(), Ok(()), recent.len() - 1);
    matrix.for_each(|row, column, _| {
        let (target, source) = (groups[row], groups[column]);
        let pair = u64::from(target) << 32 | u64::from(source);
        let slot = &mut recent[(pair.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - RECENT_BITS)) as usize & mask];
        if std::mem::replace(slot, pair) != pair && target != source && target != NONE && source != NONE {
            if pairs.len() == pairs.capacity() && afforded.is_ok() {
                pairs.par_sort_unstable();
                pairs.dedup();
                let room = pairs.len().max(1 << RECENT_BITS);
                afforded = team.afford(2 * (room * size_of::<u64>()) as u64).map(|()| pairs.reserve_exact(room));
            }
            pairs.extend(afforded.is_ok().then_some(pair));
        }
    });
    afforded?;
    pairs.par_sort_unstable();
    pairs.dedup();
    Ok(pairs)
}

/// Where `column` is in an ascending list that has it.
#[inline]
fn place_of(column: u32, columns: &[u32]) -> usize {
    match columns.len() {
        ..=8 => columns.iter().take_while(|&&other| other < column).count(),
        _ => columns.partition_point(|&other| other < column),
    }
}

impl Coarsening {
    pub fn new(team: &dyn Team, level: &Level<impl Rows>, grouping: Grouping) -> Result<Self, Halt> {
        let Grouping { mut groups, roots, .. } = grouping;
        // The halo needs a group for every row, so those that take no part share one more, which has no links.
        let (spare, rows) = (roots.len() as u32, roots.len() + 1);
        let (halo, places) =
            level.matrix.halo().grouped(team, &parallel::collect(groups.len(), |row| groups[row].min(spare)))?;
        let foreign = level.matrix.halo().fetch(team, &groups)?;
        let column = |(group, place): (u32, u32)| if group == NONE { NONE } else { rows as u32 + place };
        groups.reserve_exact(places.len());
        groups.extend(foreign.into_iter().zip(places).map(column));

        let pairs = linked_pairs(team, level.matrix, &groups)?;
        team.afford((12 * pairs.len() + 64 * rows) as u64)?;
        let mut starts = vec![0; rows + 1];
        pairs.iter().for_each(|pair| starts[(pair >> 32) as usize + 1] += 1);
        (0..rows).for_each(|row| starts[row + 1] += starts[row]);
        let sources = pairs.iter().map(|&pair| pair as u32).collect();
        let flows = Flows { incoming: Incoming { starts, sources, rates: vec![0.0; pairs.len()] }, halo };
        let zeros = || vec![0.0; rows];
        let leaks = level.leaks.map(|_| zeros());
        Ok(Coarsening { groups, coarse: Coarse { flows, holding: zeros(), sources: zeros(), leaks, masses: zeros() } })
    }

    fn add_up_flows(&mut self, team: &dyn Team, matrix: &impl Rows, x: &[f64]) -> Result<(), Halt> {
        let (groups, Incoming { starts, sources, rates }) = (&self.groups[..], &mut self.coarse.flows.incoming);
        let (starts, sources, foreign) = (&starts[..], &sources[..], matrix.halo().fetch(team, x)?);
        let add = |(rows, flows): (Range<usize>, &mut Vec<f64>)| {
            let (value, flows) = (super::with_halo(x, &foreign), &mut flows[..]);
            matrix.for_each_in(rows, |row, column, rate| {
                let (target, source) = (groups[row], groups[column]);
                if target != source && target != NONE && source != NONE {
                    let (first, end) = (starts[target as usize], starts[target as usize + 1]);
                    flows[first + place_of(source, &sources[first..end])] += rate * value(column);
                }
            });
        };
        // Each part of the rows needs sums of its own, so they are split only where those are few.
        let parts = (matrix.entries() / (ENTRIES_PER_SUM * rates.len()).max(ENTRIES_PER_PART)).clamp(1, MOST_PARTS);
        let (mut others, length) =
            (vec![vec![0.0; rates.len()]; parts - 1], x.len().div_ceil(parts).next_multiple_of(SLICE));
        let ranges = (0..x.len()).step_by(length.max(1)).map(|first| first..x.len().min(first + length));
        rates.fill(LEAST_FLOW);
        parallel::tasks(ranges.zip([&mut *rates].into_iter().chain(&mut others)), add);
        others.iter().for_each(|flows| rates.iter_mut().zip(flows).for_each(|(sum, flow)| *sum += flow));
        Ok(())
    }

    /// Sets the coarse level from `x`, so that factors of 1 stand for it.
    pub fn restrict(&mut self, team: &dyn Team, level: &Level<impl Rows>, x: &[f64]) -> Result<(), Halt> {
        self.add_up_flows(team, level.matrix, x)?;
        let (groups, Coarse { flows, holding, sources, leaks, masses }) = (&self.groups[..], &mut self.coarse);
        let Incoming { sources: columns, rates, .. } = &flows.incoming;
        let mut exits = vec![0.0; holding.len() + flows.halo.len()];
        sources.fill(0.0);
        masses.fill(0.0);
        for (row, &group) in groups[..x.len()].iter().enumerate().filter(|(_, group)| **group != NONE) {
            let group = group as usize;
            sources[group] += level.source(row);
            masses[group] += (level.mass(row) * x[row]).min(CEILING);
            if level.leak(row) > 0.0 {
                exits[group] += (level.leak(row) * x[row]).max(LEAST_FLOW);
            }
        }
        leaks.iter_mut().for_each(|leaks| leaks.copy_from_slice(&exits[..holding.len()]));
        columns.iter().zip(rates).for_each(|(&column, flow)| exits[column as usize] += flow);
        let foreign = exits.split_off(holding.len()).into_iter().map(f64::to_bits);
        flows.halo.give_back(team, foreign.enumerate(), |row, flow| exits[row] += f64::from_bits(flow))?;
        holding.iter_mut().zip(exits).for_each(|(holding, exit)| *holding = if exit > 0.0 { 1.0 / exit } else { 0.0 });
        Ok(())
    }

    pub fn group(&self, row: usize) -> Option<usize> {
        Some(self.groups[row]).filter(|&group| group != NONE).map(|group| group as usize)
    }

    /// Scales each group by its factor.
    pub fn correct(&self, x: &mut [f64], factors: &[f64]) {
        parallel::update(x, |row, x| *x = self.group(row).map_or(*x, |group| in_range(*x * factors[group])));
    }
}
