//! A sample of bounded size from a stream of states.

use rand::RngExt;
use rand_distr::Exp1;

use crate::simulation::walker::Random;

/// Takes offers of one kind only: even, or weighted.
#[derive(Clone, Default)]
pub struct Reservoir {
    pub states: Vec<u64>,
    /// The number of offers, or their weight.
    pub offered: f64,
}

impl Reservoir {
    /// Keeps an even sample, without replacement.
    pub fn offer(&mut self, state: &[u64], capacity: usize, random: &mut Random) {
        self.offered += 1.0;
        let count = self.offered as usize;
        if count <= capacity {
            return self.states.extend_from_slice(state);
        }
        let place = random.random_range(0..count);
        if place < capacity {
            self.put(place, state);
        }
    }

    /// Keeps independent draws in proportion to the weights.
    pub fn offer_weighted(&mut self, state: &[u64], weight: f64, capacity: usize, random: &mut Random) {
        let earlier = self.offered;
        self.offered += weight;
        if earlier == 0.0 {
            self.states = state.repeat(capacity);
            return;
        }
        // Each place changes with the chance `weight / offered`. Geometric gaps save a draw for each that does not.
        let hazard = (weight / earlier).ln_1p();
        let mut gap = || (random.sample::<f64, _>(Exp1) / hazard).min(capacity as f64) as usize;
        let mut place = gap();
        while place < capacity {
            self.put(place, state);
            place += 1 + gap();
        }
    }

    fn put(&mut self, place: usize, state: &[u64]) {
        self.states[place * state.len()..][..state.len()].copy_from_slice(state);
    }
}
