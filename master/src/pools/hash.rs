//! Pools by a hash of part of the state. A short search on the master shows which bits are worth hashing: a
//! transition that changes none of them stays within its slave.

use foldhash::HashSet;
use sojourn_model::{Diagnostic, Expander, LANES, Layout, Model, initial_states};
use sojourn_protocol::{HASH_BUCKETS, Pools, Status};

use super::shares::{boundaries, shares};

const PROBE_STATES: usize = 8192;

/// Only so many leading bits of a variable's range are hashed. Otherwise a long queue would cross the network at
/// every step.
const BITS_KEPT: u32 = 6;

/// A prefix of the variables is varied enough when its commonest value is under this part of a slave's share.
const GRAIN: f64 = 1.0 / 16.0;

/// With `provisional`, the pools will be cut anew, so little traffic matters more than balance.
pub fn hash(model: &Model, slaves: &[Status], provisional: bool) -> Result<Pools, Diagnostic> {
    let layout = Layout::declared(&model.variables);
    let probe = probe(model, &layout)?;
    let mut states: Vec<&[u64]> = probe.chunks(layout.words()).collect();
    let bits: Vec<u64> = (0..model.variables.len()).map(|variable| hashed_bits(&layout, variable, &states)).collect();
    let mask_of = |variables: usize| {
        let mut mask = vec![0; layout.words()];
        bits[..variables].iter().enumerate().for_each(|(variable, bits)| mask[layout.field(variable).word] |= bits);
        mask
    };
    let most = GRAIN * states.len() as f64 / slaves.len() as f64;
    let prefixes: Vec<usize> = (0..bits.len()).collect();
    let prefix = if provisional {
        prefixes.partition_point(|&prefix| commonest(&mut states, &mask_of(prefix)) as f64 > most)
    } else {
        bits.len()
    };
    let ends = boundaries(&shares(slaves, 0.0), HASH_BUCKETS as f64);
    let owners = (0..HASH_BUCKETS).map(|bucket| ends.partition_point(|&end| end <= bucket as f64) as u16).collect();
    tracing::debug!(prefix, "variables hashed");
    Ok(Pools::Hash { mask: mask_of(prefix), owners })
}

/// The first states of a breadth-first search.
fn probe(model: &Model, layout: &Layout) -> Result<Vec<u64>, Diagnostic> {
    let words = layout.words();
    let (mut seen, mut found) = (HashSet::<Box<[u64]>>::default(), Vec::new());
    let mut add = |states: &[u64], found: &mut Vec<u64>| {
        for state in states.chunks(words) {
            if seen.len() < PROBE_STATES && !seen.contains(state) {
                seen.insert(state.into());
                found.extend(state);
            }
        }
        seen.len() < PROBE_STATES
    };
    // An error of `None` only says that there are enough.
    let started = initial_states(model, layout, |states| if add(states, &mut found) { Ok(()) } else { Err(None) });
    if let Err(Some(fault)) = started {
        return Err(fault);
    }
    let (mut expander, mut expanded) = (Expander::new(model, layout), 0);
    while expanded < found.len() {
        let batch = expanded..found.len().min(expanded + LANES * words);
        expanded = batch.end;
        if !add(expander.successors(&found[batch])?, &mut found) {
            break;
        }
    }
    Ok(found)
}

/// The variable's field without the low bits that [`BITS_KEPT`] leaves out.
fn hashed_bits(layout: &Layout, variable: usize, states: &[&[u64]]) -> u64 {
    let field = layout.field(variable);
    if field.bits == 0 {
        return 0;
    }
    let all = field.mask() >> field.shift;
    let values = || states.iter().map(|state| state[field.word] >> field.shift & all);
    let spread = values().max().unwrap_or(0) - values().min().unwrap_or(0);
    let dropped = (u64::BITS - spread.leading_zeros()).saturating_sub(BITS_KEPT);
    all >> dropped << dropped << field.shift
}

/// The most states that agree on the bits in `mask`.
fn commonest(states: &mut [&[u64]], mask: &[u64]) -> usize {
    let compare = |a: &&[u64], b: &&[u64]| {
        a.iter()
            .zip(*b)
            .zip(mask)
            .map(|((a, b), mask)| (a & mask).cmp(&(b & mask)))
            .find(|order| order.is_ne())
            .unwrap_or(std::cmp::Ordering::Equal)
    };
    states.sort_by(compare);
    states.chunk_by(|a, b| compare(a, b).is_eq()).map(<[_]>::len).max().unwrap_or(0)
}
