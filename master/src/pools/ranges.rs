//! Pools as ranges of the lexicographic order with equal work, from an even sample of the states.

use std::cmp::Ordering;

use rayon::prelude::*;
use sojourn_model::{Diagnostic, Expander, LANES, Layout, Model};
use sojourn_protocol::Status;

use super::shares::{boundaries, shares, solving_bytes};

/// This many for each slave puts a pool within about 2% of its share.
const SAMPLE_PER_SLAVE: usize = 3000;
const MAX_SAMPLE_WORDS: usize = 1 << 20;

/// The vector work on a state, in units of one transition's.
const STATE_WORK: f64 = 12.0;

/// Orders are compared on up to this many states, and this many values in them and their successors.
const TRIAL_STATES: usize = 1024;
const TRIAL_VALUES: usize = 1 << 21;

/// The most variables that are tried in each leading place, and the number of such places.
const CANDIDATES: usize = 32;
const LEADING_PLACES: usize = 2;

/// A halo under this many values for each state is thin enough.
const THIN: f64 = 0.15;

/// Another order has to cut the halo to this part, since the declared one tends to converge best.
const WORTHWHILE: f64 = 0.6;

pub fn sample_size(slaves: usize, words: usize) -> usize {
    (SAMPLE_PER_SLAVE * slaves).min((MAX_SAMPLE_WORDS / words).max(100 * slaves))
}

/// The order of the variables, and the first state of each pool but the first, packed in that order.
pub fn ranges(
    model: &Model,
    sample: &[u64],
    states: u64,
    slaves: &[Status],
) -> Result<(Vec<usize>, Vec<u64>), Diagnostic> {
    let declared = Layout::declared(&model.variables);
    let words = declared.words();
    let mut expander = Expander::new(model, &declared);
    let mut work = Vec::new();
    for batch in sample.chunks(LANES * words) {
        let first = work.len();
        work.resize(first + batch.len() / words, STATE_WORK);
        expander.expand(batch)?.sources.iter().for_each(|&lane| work[first + usize::from(lane)] += 1.0);
    }
    let total: f64 = work.iter().sum();
    let degree = total / work.len() as f64 - STATE_WORK;
    let shares = shares(slaves, solving_bytes(states as f64, states as f64 * degree));

    let trial_states = (TRIAL_VALUES / (model.variables.len().max(1) * (degree as usize + 2))).clamp(1, TRIAL_STATES);
    let mut trial = Trial { states: Vec::new(), shares: &shares };
    for state in sample.chunks(words).step_by(work.len().div_ceil(trial_states).max(1)) {
        let successors =
            expander.successors(state)?.chunks(words).map(|successor| declared.unpack(successor)).collect();
        trial.states.push((declared.unpack(state), successors));
    }
    let order = trial.best_order(model.variables.len());

    let layout = Layout::new(&model.variables, &order);
    let repack = |state: &[u64]| {
        let mut packed = vec![0; layout.words()];
        layout.pack(&declared.unpack(state), &mut packed);
        packed
    };
    let mut sorted: Vec<(Vec<u64>, f64)> = sample.chunks(words).map(repack).zip(work).collect();
    sorted.sort_unstable_by(|a, b| a.0.cmp(&b.0));
    let (mut starts, mut done, mut next) = (Vec::new(), 0.0, sorted.iter().peekable());
    for end in boundaries(&shares, total) {
        while let Some((_, work)) = next.next_if(|(_, work)| done + work / 2.0 < end) {
            done += work;
        }
        // With fewer states than slaves, the last pools start past every state.
        starts.extend(next.peek().map_or(vec![u64::MAX; layout.words()], |(state, _)| state.clone()));
    }
    Ok((order, starts))
}

/// Some states with their successors, unpacked.
struct Trial<'a> {
    states: Vec<(Vec<i32>, Vec<Vec<i32>>)>,
    shares: &'a [f64],
}

fn compare(order: &[usize], a: &[i32], b: &[i32]) -> Ordering {
    order.iter().map(|&variable| a[variable].cmp(&b[variable])).find(|found| found.is_ne()).unwrap_or(Ordering::Equal)
}

impl Trial<'_> {
    /// The mean number of other pools that a state has a transition into.
    fn halo(&self, order: &[usize]) -> f64 {
        let mut sorted: Vec<&[i32]> = self.states.iter().map(|(state, _)| &state[..]).collect();
        sorted.sort_unstable_by(|a, b| compare(order, a, b));
        let starts: Vec<_> =
            boundaries(self.shares, sorted.len() as f64).iter().filter_map(|&end| sorted.get(end as usize)).collect();
        let owner = |state: &[i32]| starts.partition_point(|start| compare(order, start, state).is_le());
        let mut owners = Vec::new();
        let reached = self.states.iter().map(|(state, successors)| {
            owners.clear();
            owners.extend(successors.iter().chain([state]).map(|state| owner(state)));
            owners.sort_unstable();
            owners.dedup();
            owners.len() - 1
        });
        reached.sum::<usize>() as f64 / self.states.len() as f64
    }

    /// Picks the leading variables one by one, each either alone or with those declared after it.
    fn best_order(&self, variables: usize) -> Vec<usize> {
        let declared: Vec<usize> = (0..variables).collect();
        let declared_halo = self.halo(&declared);
        if declared_halo <= THIN {
            return declared;
        }
        let mut best = (declared_halo, declared.clone());
        for place in 0..LEADING_PLACES.min(variables) {
            let moved = |from: usize, count: usize| {
                let mut order = best.1.clone();
                order[place..from + count].rotate_right(count);
                order
            };
            let sources = (place + 1..variables).step_by(variables.div_ceil(CANDIDATES));
            let candidates: Vec<_> = sources.flat_map(|from| [moved(from, 1), moved(from, variables - from)]).collect();
            let scored: Vec<_> = candidates.into_par_iter().map(|order| (self.halo(&order), order)).collect();
            // A gain within the sample's noise is no reason to move a variable.
            let bar = 0.9 * best.0;
            best =
                scored.into_iter().filter(|(halo, _)| *halo < bar).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or(best);
        }
        tracing::debug!(declared_halo, ?best, "tried other orders");
        if best.0 < WORTHWHILE * declared_halo { best.1 } else { declared }
    }
}

#[cfg(test)]
mod tests {
    use sojourn_model::{Inputs, Source};

    use super::super::shares::slave;
    use super::*;

    #[test]
    fn a_toggling_first_variable_gives_way_and_the_cut_follows_the_cores() {
        let text = "ctmc module m flip : [0..1]; n : [0..999];
            [] true -> (flip'=1-flip); [] n<999 -> (n'=n+1); [] n>0 -> (n'=n-1); endmodule";
        let model =
            sojourn_languages::load(&Inputs::new(Source { name: "m.sm".into(), text: text.into() })).unwrap().model;
        let mut sample = vec![0; 2000];
        let declared = Layout::declared(&model.variables);
        let mut all: Vec<[i32; 2]> = (0..2000).map(|index| [index / 1000, index % 1000]).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut all);
        sample.chunks_mut(1).zip(all).for_each(|(state, values)| declared.pack(&values, state));
        let (order, starts) = ranges(&model, &sample, 2000, &[slave(1, u64::MAX), slave(3, u64::MAX)]).unwrap();
        assert_eq!(order, [1, 0]);
        assert_eq!(Layout::new(&model.variables, &order).unpack(&starts), [0, 250]);
    }
}
