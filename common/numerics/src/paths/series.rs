//! The readings of one forward walk, step by step. Every time bound on the same open states is a weighted sum of them.

use crate::uniformization::{Coefficients, LEAST, Pace, Walk};
use crate::{Chain, Halt, TINY, Team};

/// Past this many readings, the earlier ones are forgotten.
const MOST_READINGS: usize = 1 << 25;

/// Each row may drop up to the threshold in each step. A walk with more such chances than this starts with a threshold
/// that is lower in proportion, which costs far less than walking again.
const USUAL_DROPS: f64 = 1e9;

pub(super) struct Series {
    pub open: Vec<bool>,
    pub is_used: bool,
    /// They are in the walk while there is one.
    meters: Vec<Vec<f64>>,
    walk: Option<Walk>,
    /// Those of each meter, at each step from `first` to the walk's present one. Empty before it is loaded.
    readings: Vec<f64>,
    first: usize,
    width: usize,
}

/// One meter's share of a result.
pub(super) struct Part {
    pub meter: usize,
    pub greatest: f64,
    pub weights: Coefficients,
}

pub(super) struct Sum {
    pub value: f64,
    /// At least what the steps not taken would add.
    pub rest: f64,
    pub steps: usize,
    /// At least the probability that was dropped for being under the `threshold`.
    pub dropped: f64,
    pub threshold: f64,
}

impl Series {
    pub fn new(open: Vec<bool>) -> Self {
        Series { open, is_used: true, meters: Vec::new(), walk: None, readings: Vec::new(), first: 0, width: 0 }
    }

    fn place_of(&self, team: &dyn Team, meter: &[f64]) -> Result<Option<usize>, Halt> {
        for (place, own) in self.meters.iter().enumerate() {
            if !team.any(own != meter)? {
                return Ok(Some(place));
            }
        }
        self.walk.as_ref().map_or(Ok(None), |walk| walk.place_of(team, meter))
    }

    /// Whether it has these states, and has these meters or can still be given them.
    pub fn can_read(&self, team: &dyn Team, open: &[bool], meters: &[Vec<f64>]) -> Result<bool, Halt> {
        let mut fits = !team.any(self.open != open)?;
        for meter in meters {
            fits = fits && (self.walk.is_none() || self.place_of(team, meter)?.is_some());
        }
        Ok(fits)
    }

    pub fn add_meters(&mut self, team: &dyn Team, meters: Vec<Vec<f64>>) -> Result<Vec<usize>, Halt> {
        self.is_used = true;
        let place = |meter: Vec<f64>| {
            Ok(self.place_of(team, &meter)?.unwrap_or_else(|| {
                self.meters.push(meter);
                self.meters.len() - 1
            }))
        };
        meters.into_iter().map(place).collect()
    }

    /// That of its walk, if it has one.
    pub fn rate(&self) -> Option<Option<f64>> {
        self.walk.as_ref().map(Walk::rate)
    }

    pub fn products(&self) -> u64 {
        self.walk.as_ref().map_or(0, |walk| walk.products)
    }

    pub fn start(&mut self, team: &dyn Team, chain: &Chain, pace: Pace) -> Result<(), Halt> {
        self.width = self.meters.len();
        self.walk = Some(Walk::new(team, &chain.matrix, pace, std::mem::take(&mut self.meters))?);
        Ok(())
    }

    pub fn stop(&mut self) {
        if let Some(walk) = self.walk.take_if(|walk| !walk.is_compact()) {
            (self.meters, self.readings) = (walk.into_meters(), Vec::new());
        }
    }

    /// Adds up the `parts`, with at most that `threshold`, until the rest is under `share` of the sum and `known`.
    pub fn sum(
        &mut self,
        team: &dyn Team,
        chain: &Chain,
        parts: &[Part],
        threshold: f64,
        [share, known]: [f64; 2],
        label: &str,
    ) -> Result<Sum, Halt> {
        let Series { open, walk: Some(walk), readings, first, width, .. } = self else {
            return Err(Halt::Garbled("a series that has not been started".into()));
        };
        let is_usable = !readings.is_empty() && *first == 0 && walk.threshold <= threshold;
        let ahead = if is_usable { walk.taken } else { 0 };
        // A checkpoint has the sum of the steps before its own.
        let resumed = walk.restore(team, label, |taken, [_, saved]| taken > ahead && saved <= threshold)?;
        if resumed.is_none() && !is_usable {
            let mut start = chain.initial_probabilities();
            chain.initial.iter().for_each(|&row| start[row as usize] *= f64::from(open[row as usize]));
            walk.load(team, start)?;
            let steps = parts.iter().map(|part| part.weights.end()).max().unwrap_or(0);
            let drops = steps as f64 * team.sum(open.len() as f64)?;
            walk.threshold = (threshold * (USUAL_DROPS / drops).min(1.0)).max(LEAST);
        }
        if resumed.is_some() || !is_usable {
            (*readings, *first) = (walk.readings(team)?, walk.taken);
        }
        let (mut value, mut count) = (resumed.map_or(0.0, |[value, _]| value), *first);
        let began = walk.taken;
        let term = |step: usize, readings: &[f64]| {
            parts.iter().map(|part| part.weights.of(step) * readings[part.meter]).sum::<f64>()
        };
        let stride = parts.iter().map(|part| part.weights.stride()).fold(walk.stride, usize::min);
        loop {
            let allowed = share * (value + known) + 1e-3 * TINY;
            let needed = parts.iter().map(|part| part.weights.count_for(allowed / part.greatest)).max().unwrap_or(0);
            if count >= needed {
                let rest = parts.iter().map(|part| part.greatest * part.weights.rest(count)).sum();
                return Ok(Sum { value, rest, steps: count, dropped: walk.dropped(team)?, threshold: walk.threshold });
            }
            if count == walk.taken && needed > count + 1 {
                if count > began {
                    walk.save(team, label, &[value, walk.threshold])?;
                }
                if readings.len() > MOST_READINGS {
                    readings.drain(..(count - *first) * *width);
                    *first = count;
                }
                readings.extend(walk.advance(team, &chain.matrix, stride.min(needed - count - 1))?);
            } else if count > walk.taken {
                readings.extend(walk.advance(team, &chain.matrix, 1)?);
            }
            // The last step is left for the next turn, unless it is the last needed.
            let end = if needed <= walk.taken + 1 { needed } else { walk.taken.max(count + 1) };
            value += (count..end).map(|step| term(step, &readings[(step - *first) * *width..])).sum::<f64>();
            count = end;
        }
    }
}
