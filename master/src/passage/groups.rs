//! A group of slaves that holds a chain between them, and how slaves are divided into groups.

use std::ops::Range;

use sojourn_numerics::BATCH;
use sojourn_numerics::passage::Outline;
use sojourn_protocol::{PassageRequest, PoolSize, Preparation, Reply, Request, Starts, Work};

use crate::cluster::Cluster;
use crate::pools::{FILL, solving_bytes};
use crate::{Error, Options, Vectors, vectors};

/// The vectors of a batch of complex systems, with BiCGStab.
const TRANSFORM_STATE_BYTES: f64 = (12 * 16 * BATCH) as f64;

pub struct Group<'a> {
    pub cluster: Cluster<'a>,
    pub options: Options,
    pub states: u64,
    /// The passage that the slaves have set up, and the steps of uniformization that they have taken on it.
    pub prepared: Option<(usize, usize)>,
}

impl Group<'_> {
    pub fn prepare(&mut self, passage: usize, starts: Option<Starts>) -> Result<(Outline, Work), Error> {
        let Options { precision, settings, vectors, .. } = self.options;
        let vectors_on_master = vectors::place(vectors, &self.cluster, self.states) == Vectors::Master;
        let request = Request::Prepare(Preparation { passage, precision, settings, vectors_on_master, starts });
        let mut replies = self.cluster.ask(&request, |reply| {
            if let Reply::Outline(outline, work) = reply { Some((outline, work)) } else { None }
        })?;
        self.prepared = Some((passage, 0));
        Ok(replies.swap_remove(0))
    }

    pub fn has_prepared(&self, passage: usize) -> bool {
        self.prepared.is_some_and(|(prepared, _)| prepared == passage)
    }

    fn require(&mut self, passage: usize) -> Result<(), Error> {
        if self.has_prepared(passage) { Ok(()) } else { self.prepare(passage, None).map(drop) }
    }

    pub fn starts(&mut self, passage: usize) -> Result<Starts, Error> {
        self.require(passage)?;
        let expect = |reply| if let Reply::Starts(starts) = reply { Some(starts) } else { None };
        Ok(self.cluster.ask(&Request::Starts, expect)?.concat())
    }

    /// The index of the step that the slaves will take next, which is at most `known`.
    pub fn next_step(&mut self, passage: usize, known: usize) -> Result<usize, Error> {
        self.require(passage)?;
        let mut taken = self.prepared.map_or(0, |(_, taken)| taken);
        if taken == 0 && known > 0 {
            let [resumed] = self.ask(passage, PassageRequest::Resume(known), 1)?.0[0];
            taken =
                Some(resumed as usize).filter(|&taken| taken <= known).ok_or_else(|| self.cluster.out_of_turn(0))?;
            self.prepared = Some((passage, taken));
        }
        Ok(taken)
    }

    /// The `rows` of numbers that `request` asks for.
    pub fn ask<const N: usize>(
        &mut self,
        passage: usize,
        request: PassageRequest,
        rows: usize,
    ) -> Result<(Vec<[f64; N]>, Work), Error> {
        self.require(passage)?;
        if let (PassageRequest::Steps(count), Some((_, taken))) = (&request, &mut self.prepared) {
            *taken += count;
        }
        let expect = |reply| if let Reply::Numbers(numbers, work) = reply { Some((numbers, work)) } else { None };
        match self.cluster.ask(&Request::Passage(request), expect)?.swap_remove(0) {
            (numbers, work) if numbers.len() == N * rows => Ok((numbers.as_chunks().0.to_vec(), work)),
            _ => Err(self.cluster.out_of_turn(0)),
        }
    }

    /// Each point followed by the transform there and its error.
    pub fn transforms(
        &mut self,
        passage: usize,
        points: &[[f64; 2]],
        tolerance: f64,
    ) -> Result<(Vec<[f64; 5]>, Work), Error> {
        let (samples, work) =
            self.ask(passage, PassageRequest::Transforms { points: points.to_vec(), tolerance }, points.len())?;
        Ok((
            points.iter().zip(samples).map(|(&[s_re, s_im], [re, im, error])| [s_re, s_im, re, im, error]).collect(),
            work,
        ))
    }
}

/// The memory that a group needs to build the chain, weigh the sources and solve for transforms.
pub fn bytes_needed(outline: &Outline, pools: &[PoolSize]) -> f64 {
    let total = |part: fn(&PoolSize) -> u64| pools.iter().map(part).sum::<u64>() as f64;
    let (states, transitions) = (total(|pool| pool.states), total(|pool| pool.transitions));
    let transforms = solving_bytes(states / 4.0, transitions + outline.entries as f64)
        + TRANSFORM_STATE_BYTES * outline.between as f64;
    transforms.max(solving_bytes(states, transitions))
}

/// Divides slaves with these memory limits into runs of `size`, or into the shortest runs that hold `bytes`. Those
/// left over join the last.
pub fn divide(memories: &[u64], bytes: f64, size: Option<usize>) -> Vec<Range<usize>> {
    let mut groups: Vec<Range<usize>> = Vec::new();
    for end in 1..=memories.len() {
        let run = groups.last().map_or(0, |last| last.end)..end;
        let memory: f64 = memories[run.clone()].iter().map(|&memory| FILL * memory as f64).sum();
        if size.map_or(memory >= bytes, |size| run.len() >= size) {
            groups.push(run);
        }
    }
    let start = groups.pop().map_or(0, |last| last.start);
    groups.push(start..memories.len());
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_are_as_small_as_memory_allows() {
        let memories = [1000, 400, 400, 400, 1000, 100];
        assert_eq!(divide(&memories, 50.0, None).len(), 6);
        assert_eq!(divide(&memories, 700.0, None), [0..1, 1..4, 4..6]);
        assert_eq!(divide(&memories, 1e9, None), vec![0..6; 1]);
        assert_eq!(divide(&memories[..5], 0.0, Some(2)), [0..2, 2..5]);
    }
}
