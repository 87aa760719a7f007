//! Follows the changes that the cycles make, and alters their tactics when they get nowhere.

use super::grouping::Along;

/// Undamped sweeps are much faster where they work, but can circle for ever in a periodic chain.
const BOLD_CYCLES: u32 = 4;
const DAMPING: f64 = 0.1;

/// Cycles stay undamped while each leaves at most this share of the last one's change.
const BRISK: f64 = 0.3;

/// The cycles in which the change has to halve, before the other kind of link is tried. It grows by half each time.
const FIRST_PATIENCE: u32 = 10;

/// Each such time the effort grows too.
const EFFORT_STEP: f64 = 4.0;
const MOST_EFFORT: f64 = 16.0;

/// A change this small that no longer falls is rounding.
const NOISE: f64 = 1e-13;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tactics {
    pub along: Along,
    pub damping: f64,
    /// Multiplies what the lower levels may cost. With more, fewer of them come before elimination.
    pub effort: f64,
}

pub(super) struct Course {
    pub tactics: Tactics,
    pub cycles: u32,
    last: f64,
    /// The change that is to be halved, and the cycles since it was made.
    mark: f64,
    idle: u32,
    patience: u32,
}

impl Course {
    pub fn new() -> Self {
        let tactics = Tactics { along: Along::Exits, damping: 0.0, effort: 1.0 };
        Course { tactics, cycles: 0, last: f64::INFINITY, mark: f64::INFINITY, idle: 0, patience: FIRST_PATIENCE }
    }

    /// Whether the cycles converge so fast that there is nothing to gain from extrapolating after this `change`.
    pub fn is_brisk(&self, change: f64) -> bool {
        self.tactics.damping == 0.0 && (self.cycles < BOLD_CYCLES || change <= BRISK * self.last)
    }

    pub fn is_at_noise(&self) -> bool {
        self.mark < NOISE && self.idle > 2
    }

    pub fn review(&mut self, change: f64) {
        if !self.is_brisk(change) {
            self.tactics.damping = DAMPING;
        }
        (self.cycles, self.last, self.idle) = (self.cycles + 1, change, self.idle + 1);
        if change < self.mark / 2.0 {
            (self.mark, self.idle) = (change, 0);
        } else if self.idle >= self.patience {
            self.tactics.along = if self.tactics.along == Along::Exits { Along::Entries } else { Along::Exits };
            self.tactics.effort = (EFFORT_STEP * self.tactics.effort).min(MOST_EFFORT);
            (self.mark, self.idle, self.patience) = (f64::INFINITY, 0, self.patience + self.patience / 2);
        }
    }
}
