//! Finds nearly closed groups of states, whose weights can be far off while the residual is tiny.
//!
//! A state's *feed* is the flow of the narrowest transition on the widest way to it from the busiest state. Where its
//! own flow is far above that, it lies in a well: behind a rare transition, or beyond a valley of unlikely states. The
//! error in a well's weight is its imbalance divided by its feed, not by its flow.

use super::scale::Factors;
use super::{Corrector, ROUNDING};
use crate::{Classes, Halt, Reduction, parallel};

/// States this far under their scale are still noise.
const SIGNIFICANT: f64 = 1e-4;

/// The search stops once no well is deeper, or as many times deeper as there is leeway.
const SHALLOW: f64 = 100.0;

/// The feeds are estimates, so the risk is taken to be this many times what they give.
const CAUTION: f64 = 4.0;

/// The first 16 bits of a number that is not negative, after its sign. They are nearly its logarithm, and never more.
#[inline(always)]
fn shortened(value: f64) -> i32 {
    i32::from((value.to_bits() >> 47) as u16)
}

/// A state's probability and its feed, shortened, so that a sweep takes eight states at once.
#[derive(Clone, Copy, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
struct Mark(u32);

impl Mark {
    fn new(probability: f64, feed: f64) -> Self {
        Mark((shortened(probability) as u32) << 16 | shortened(feed) as u32)
    }

    /// Up to a sixth under the true one.
    fn feed(self) -> f64 {
        f64::from_bits(u64::from(self.0 as u16) << 47)
    }

    #[inline(always)]
    fn widen(self, rate: f64, source: Mark) -> Mark {
        let probability = (source.0 >> 16) as i32;
        let flow = if probability > 0 { probability + shortened(rate) - shortened(1.0) } else { 0 };
        Mark(self.0.max(self.0 & !0xFFFF | flow.min((source.0 & 0xFFFF) as i32).max(0) as u32))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Wells {
    /// At least the largest ratio of a state's flow to its feed.
    pub depth: f64,
    /// The relative error that the weights of the deep wells may have.
    pub risk: f64,
    /// The least feed of a deep well.
    pub bottleneck: f64,
}

impl Wells {
    /// Wells up to this depth are covered by the ordinary error estimate.
    pub const DEEP: f64 = 1e3;

    /// `leeway` is the factor by which the errors may still grow.
    pub fn find(
        corrector: &Corrector,
        classes: &Classes,
        x: &[f64],
        residual: &[f64],
        scale: Factors,
        leeway: f64,
    ) -> Result<Wells, Halt> {
        let Corrector { team, matrix, holding, .. } = *corrector;
        let flow = |row: usize| if holding[row] > 0.0 { x[row] / holding[row] } else { 0.0 };
        // One root for each component: two that tie may lie in different wells.
        let roots = classes.greatest(team, flow)?;
        let is_root = |row: usize| classes.of(row).is_some_and(|class| classes.index(row) == roots[class]);
        team.afford(size_of_val(x) as u64 / 2)?;
        let mut marks = parallel::collect(x.len(), |row| Mark::new(x[row], f64::from(is_root(row)) * flow(row)));
        let depth_of = |row: usize, marks: &[Mark]| match x[row] >= SIGNIFICANT * scale.of(row) && holding[row] > 0.0 {
            true => flow(row) / marks[row].feed(),
            false => 0.0,
        };
        let mut depth = 0.0;
        matrix.settle(team, &mut marks, Mark::widen, |marks| {
            [depth] =
                team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, x.len(), |row| [depth_of(row, marks)]))?;
            Ok(depth <= (SHALLOW * leeway).clamp(SHALLOW, Self::DEEP))
        })?;
        if depth <= Self::DEEP {
            return Ok(Wells { depth, risk: 0.0, bottleneck: f64::INFINITY });
        }

        let is_deep = |row: usize| depth_of(row, &marks) > Self::DEEP;
        let per_feed = |row: usize, amount: f64| amount / holding[row] / marks[row].feed().max(f64::MIN_POSITIVE);
        let extremes = |row: usize| match is_deep(row) {
            true => [per_feed(row, residual[row].abs() + ROUNDING * x[row]), -marks[row].feed()],
            false => [0.0, f64::NEG_INFINITY],
        };
        let [worst, least_feed] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, x.len(), extremes))?;
        // A large well behind a single transition spreads its imbalance thinly, and only the sum shows it.
        let signed = |row: usize| [if is_deep(row) { per_feed(row, residual[row]) } else { 0.0 }];
        let [net] = team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, x.len(), signed))?;
        Ok(Wells { depth, risk: CAUTION * worst.max(net.abs()), bottleneck: -least_feed })
    }

    /// The risk that rounding alone leaves.
    pub fn least_risk(&self) -> f64 {
        CAUTION * ROUNDING * self.depth
    }

    pub fn failure(&self) -> Halt {
        Halt::Unsolved(
            "the chain is nearly decomposable: iteration cannot settle the weights of its weakly coupled parts".into(),
        )
    }
}
