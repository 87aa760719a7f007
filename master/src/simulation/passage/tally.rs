//! What one replication keeps of its passages, in memory that does not grow with their number.

use foldhash::HashMap;

use crate::simulation::statistics::ROUNDING;

/// Times this many times shorter than the curve's share one bin.
const DYNAMIC_RANGE: f64 = 1e12;

/// What is counted.
pub struct Grid {
    /// The times up to which arrivals are counted exactly, in ascending order.
    pub edges: Vec<f64>,
    pub moments: usize,
    /// Whether only the passages that arrive count.
    pub conditional: bool,
    /// How many low bits of a time do not matter to its bin.
    ignored_bits: u32,
    shortest: f64,
}

impl Grid {
    /// `horizon` is about the time of the longest passages.
    pub fn new(mut edges: Vec<f64>, moments: usize, conditional: bool, horizon: f64, precision: f64) -> Self {
        edges.sort_by(f64::total_cmp);
        let kept_bits = (8.0 / precision).log2().ceil().clamp(8.0, 13.0) as u32;
        let ignored_bits = f64::MANTISSA_DIGITS - 1 - kept_bits;
        Self { edges, moments, conditional, ignored_bits, shortest: horizon / DYNAMIC_RANGE }
    }

    /// The index of the first edge that is not before `time`.
    pub fn slot(&self, time: f64) -> usize {
        self.edges.partition_point(|&edge| edge < time)
    }
}

/// The arrivals in a narrow range of times.
#[derive(Clone, Copy, Default)]
pub struct Bin {
    pub weight: f64,
    pub earliest: f64,
    pub latest: f64,
}

#[derive(Clone, Copy)]
pub enum End {
    Arrived,
    /// It met an avoided state, or one with no way out.
    Failed,
    /// It was still on its way at the cap on jumps.
    Cut,
}

#[derive(Clone, Copy, Default)]
pub struct Ends {
    pub count: u64,
    pub weight: f64,
    pub jumps: u64,
    pub most_jumps: u64,
}

pub struct Tally {
    pub arrived: Ends,
    pub failed: Ends,
    pub cut: Ends,
    /// The least time, and the fewest jumps, at which a passage was cut off.
    pub earliest_cut: f64,
    pub least_cap: u64,
    /// The weighted sums of the powers of the times, from the first.
    pub powers: Vec<f64>,
    /// The weight of the arrivals in each slot of the grid.
    pub slots: Vec<f64>,
    /// By the leading bits of the time.
    pub bins: HashMap<u64, Bin>,
    /// The independent trajectories that the starts came from.
    pub finders: u64,
    pub scouting_jumps: u64,
}

impl Tally {
    pub fn new(grid: &Grid) -> Self {
        Self {
            arrived: Ends::default(),
            failed: Ends::default(),
            cut: Ends::default(),
            earliest_cut: f64::INFINITY,
            least_cap: u64::MAX,
            powers: vec![0.0; grid.moments],
            slots: vec![0.0; grid.edges.len() + 1],
            bins: HashMap::default(),
            finders: 0,
            scouting_jumps: 0,
        }
    }

    pub fn weight(&self) -> f64 {
        self.arrived.weight + self.failed.weight + self.cut.weight
    }

    /// Of the passages that did not fail.
    pub fn surviving_weight(&self) -> f64 {
        self.arrived.weight + self.cut.weight
    }

    pub fn samples(&self) -> u64 {
        self.arrived.count + self.failed.count + self.cut.count
    }

    pub fn jumps(&self) -> u64 {
        self.scouting_jumps + self.arrived.jumps + self.failed.jumps + self.cut.jumps
    }

    pub fn add(&mut self, grid: &Grid, end: End, time: f64, jumps: u64, weight: f64) {
        let ends = match end {
            End::Arrived => &mut self.arrived,
            End::Failed => &mut self.failed,
            End::Cut => &mut self.cut,
        };
        ends.count += 1;
        ends.weight += weight;
        ends.jumps += jumps;
        ends.most_jumps = ends.most_jumps.max(jumps);
        match end {
            End::Failed => return,
            End::Cut => (self.earliest_cut, self.least_cap) = (self.earliest_cut.min(time), self.least_cap.min(jumps)),
            End::Arrived => {
                // Fixed delays of 0.1 and 0.2 have ended by 0.3, although their sum is rounded up.
                self.slots[grid.slot(time * (1.0 - ROUNDING))] += weight;
                let key = time.max(grid.shortest).to_bits() >> grid.ignored_bits;
                let bin = self.bins.entry(key).or_insert(Bin { weight: 0.0, earliest: time, latest: time });
                *bin = bin.and(Bin { weight, earliest: time, latest: time });
            }
        }
        if grid.conditional && matches!(end, End::Cut) {
            return;
        }
        let mut power = weight;
        for sum in &mut self.powers {
            power *= time;
            *sum += power;
        }
    }
}

impl Bin {
    pub fn and(self, other: Self) -> Self {
        let (earliest, latest) = (self.earliest.min(other.earliest), self.latest.max(other.latest));
        Self { weight: self.weight + other.weight, earliest, latest }
    }
}
