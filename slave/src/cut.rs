//! Samples the explored states, and hands them over to new pools.

use rayon::prelude::*;
use sojourn_model::{Layout, Problem};
use sojourn_numerics::Team;
use sojourn_protocol::{Failure, Pools, hash_bucket};

use crate::ownership::{Ownership, layout_for};
use crate::states::Codec;

/// One state from each run of `stride`, at a place that varies, so that no period in the list biases the sample.
pub fn sample(states: &[u64], words: usize, stride: usize) -> Vec<u64> {
    let count = states.len() / words;
    let stride = stride.clamp(1, u32::MAX as usize);
    let offset = |start: usize| stride * hash_bucket(&[start as u64 + 1], &[u64::MAX]) / sojourn_protocol::HASH_BUCKETS;
    let picks = (0..count).step_by(stride).map(|start| start + offset(start)).filter(|&pick| pick < count);
    picks.flat_map(|pick| &states[pick * words..][..words]).copied().collect()
}

/// This slave's states under `pools`, with their layout.
pub fn cut(
    team: &dyn Team,
    problem: &Problem,
    layout: &Layout,
    states: Vec<u64>,
    pools: &Pools,
) -> Result<(Layout, Vec<u64>), Failure> {
    team.afford(2 * size_of_val(&states[..]) as u64)?;
    let new_layout = layout_for(&problem.model, pools)?;
    let states = repack(states, layout, &new_layout, problem.model.variables.len());
    let mut parts = vec![Vec::new(); team.size()];
    let mut ownership = Ownership::new(problem, &new_layout, pools, team.size())?;
    ownership.assign(&states, |owner, state| parts[owner].extend(state.iter().copied()))?;
    drop(states);
    let codec = Codec::new(&new_layout);
    let own = std::mem::take(&mut parts[team.rank()]);
    let parcels = team.exchange(parts.into_iter().map(|part| codec.encode(&part)).collect())?;
    // The list stays for the whole job, so it gets no room to spare.
    let arriving = parcels.iter().map(Vec::len).sum::<usize>() / codec.state_bytes() * new_layout.words();
    let mut states = Vec::with_capacity(own.len() + arriving);
    states.extend(own);
    parcels.into_iter().try_for_each(|parcel| codec.decode(parcel, &mut states))?;
    drop(ownership);
    Ok((new_layout, states))
}

fn repack(states: Vec<u64>, from: &Layout, to: &Layout, variables: usize) -> Vec<u64> {
    let moves: Vec<_> = (0..variables)
        .map(|variable| (from.field(variable), to.field(variable)))
        .filter(|(old, _)| old.bits > 0)
        .collect();
    if moves.iter().all(|(old, new)| (old.word, old.shift) == (new.word, new.shift)) && from.words() == to.words() {
        return states;
    }
    let mut repacked = vec![0; states.len() / from.words() * to.words()];
    let block = 1 << 10;
    repacked.par_chunks_mut(block * to.words()).zip(states.par_chunks(block * from.words())).for_each(
        |(repacked, states)| {
            for (old, new) in &moves {
                for (target, source) in repacked.chunks_exact_mut(to.words()).zip(states.chunks_exact(from.words())) {
                    target[new.word] |= (source[old.word] & old.mask()) >> old.shift << new.shift;
                }
            }
        },
    );
    repacked
}
