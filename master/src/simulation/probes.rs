//! Keeps trajectories in the background states, and notes the probes that they pass by.

use sojourn_model::{Diagnostic, Evaluator, LANES, Transitions};

#[derive(Clone)]
pub struct Probes {
    background: Evaluator,
    words: usize,
    /// The latest batch's targets, with each probe turned into a self-loop.
    looped: Vec<u64>,
    /// The lane and the rate of each of its probes.
    pub origins: Vec<(usize, f64)>,
    /// Where they lead: packed states, end to end.
    pub targets: Vec<u64>,
}

impl Probes {
    pub fn new(background: Evaluator, words: usize) -> Self {
        Self { background, words, looped: Vec::new(), origins: Vec::new(), targets: Vec::new() }
    }

    /// Gives the targets of the transitions out of `states`, in which a probe goes nowhere.
    pub fn set_aside(&mut self, states: &[u64], transitions: &Transitions) -> Result<&[u64], Diagnostic> {
        let Self { background, words, looped, origins, targets } = self;
        let words = *words;
        origins.clear();
        targets.clear();
        looped.clear();
        looped.extend_from_slice(&transitions.targets);
        for_each_where(background, false, &transitions.targets, words, |index, target| {
            let lane = usize::from(transitions.sources[index]);
            origins.push((lane, transitions.rates[index]));
            targets.extend_from_slice(target);
            looped[index * words..][..words].copy_from_slice(&states[lane * words..][..words]);
        })?;
        Ok(looped)
    }
}

/// Visits, with its index, each of any number of packed states in which `condition` has this truth.
pub fn for_each_where(
    condition: &mut Evaluator,
    truth: bool,
    states: &[u64],
    words: usize,
    mut visit: impl FnMut(usize, &[u64]),
) -> Result<(), Diagnostic> {
    for (number, batch) in states.chunks(LANES * words).enumerate() {
        condition.run(batch)?;
        for (lane, _) in condition.values(0).iter().enumerate().filter(|&(_, &value)| (value != 0.0) == truth) {
            visit(number * LANES + lane, &batch[lane * words..][..words]);
        }
    }
    Ok(())
}
