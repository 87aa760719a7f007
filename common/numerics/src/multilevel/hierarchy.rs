//! The levels under a system, and a cycle through them.

use super::coarsening::Coarsening;
use super::coarsest::Coarsest;
use super::course::Tactics;
use super::first_member::on_first_member;
use super::grouping::{Along, Grouping};
use super::level::{FLOOR, Level, Smooth};
use crate::matrix::Rows;
use crate::{Halt, Reduction, Team, parallel};

/// All visits to a level may cost this share of what those to the level above may.
const DECAY: f64 = 0.9;

/// What a visit costs beyond its entries, on one member and on several.
const OVERHEAD: f64 = 1e3;
const TEAM_OVERHEAD: f64 = 5e4;

/// Eliminating a level, or gathering it, costs about as much as this many visits.
const DEAR: f64 = 30.0;

/// So few rows are eliminated in any case.
const FEW_ROWS: f64 = 12.0;

/// The operations of elimination that take as long as a visit takes for one entry.
const OPERATIONS: f64 = 10.0;

/// If more than this share of the rows is left as groups, their strong links are between members.
const STALLED: f64 = 0.8;

/// A row gets to its group's root in about this many tries at most, each of which a flow from the floor may pass it.
const RETURNS: f64 = 100.0;

/// What is done under a level.
enum Step {
    Coarsen {
        coarsening: Box<Coarsening>,
        below: Box<Hierarchy>,
        visits: usize,
        is_lasting: bool,
    },
    Gather(Box<Hierarchy>),
    Eliminate,
    /// No row has a strong link, so sweeps are enough.
    Nothing,
}

pub(super) struct Hierarchy {
    /// The entries that a visit to this level can afford.
    allowance: f64,
    step: Option<Step>,
}

/// The rows that take part and the entries, on all members.
fn size(team: &dyn Team, level: &Level<impl Rows>) -> Result<[f64; 2], Halt> {
    let rows = level.holding.iter().filter(|&&holding| holding > 0.0).count();
    team.reduced(Reduction::Sum, [rows as f64, level.matrix.entries() as f64])
}

impl Hierarchy {
    pub fn new(allowance: f64) -> Self {
        Hierarchy { allowance, step: None }
    }

    /// Puts the weight of each group on its root. Rare states are then approached from below, which takes few sweeps.
    pub fn concentrate(&mut self, team: &dyn Team, level: &Level<impl Rows>, x: &mut [f64]) -> Result<(), Halt> {
        let (step, roots) = self.plan(team, level, x, Along::Exits)?;
        if let Step::Coarsen { .. } = self.step.insert(step) {
            let mut roots = roots.into_iter().peekable();
            for row in (0..x.len()).filter(|&row| roots.next_if_eq(&(row as u32)).is_none() && level.is_active(row)) {
                x[row] = FLOOR;
            }
        }
        Ok(())
    }

    /// Has the next cycle choose its groups anew, but for those of the finest level if they would be the same.
    pub fn regroup(&mut self, along: Along, allowance: f64) {
        let is_same = std::mem::replace(&mut self.allowance, allowance) == allowance && along == Along::Exits;
        match &mut self.step {
            Some(Step::Coarsen { below, is_lasting: true, .. }) if is_same => below.step = None,
            step => *step = None,
        }
    }

    /// Also returns the roots of the groups, if there are any.
    fn plan(
        &self,
        team: &dyn Team,
        level: &Level<impl Rows>,
        x: &[f64],
        along: Along,
    ) -> Result<(Step, Vec<u32>), Halt> {
        let ([rows, entries], is_shared) = (size(team, level)?, team.size() > 1);
        let gather = || Ok((Step::Gather(Box::new(Hierarchy::new(self.allowance))), Vec::new()));
        if rows <= FEW_ROWS || DEAR * entries <= self.allowance {
            if is_shared {
                return gather();
            }
            if Coarsest::new(team, level, x, OPERATIONS * self.allowance.max(OVERHEAD))?.is_some() {
                return Ok((Step::Eliminate, Vec::new()));
            }
        }
        let grouping = Grouping::new(team, level, x, along)?;
        let groups = team.sum(grouping.roots.len() as f64)?;
        if is_shared && groups > STALLED * rows {
            return gather();
        }
        if groups == rows {
            return Ok((Step::Nothing, Vec::new()));
        }
        let (roots, is_lasting) = (grouping.roots.clone(), !grouping.depends_on_values);
        let coarsening = Box::new(Coarsening::new(team, level, grouping)?);
        let entries = team.sum(coarsening.coarse.flows.entries() as f64)?;
        let (cost, allowance) = (entries + if is_shared { TEAM_OVERHEAD } else { OVERHEAD }, DECAY * self.allowance);
        let visits = if 2.0 * cost <= allowance && DEAR * entries > allowance { 2 } else { 1 };
        tracing::trace!(rows, groups, entries, visits, "made a level");
        let below = Box::new(Hierarchy::new(allowance / visits as f64));
        Ok((Step::Coarsen { coarsening, below, visits, is_lasting }, roots))
    }

    /// Smooths `x`, scales its groups by what the levels below find, and smooths it again.
    pub fn cycle<M: Smooth>(
        &mut self,
        team: &dyn Team,
        level: &Level<M>,
        values: &mut M::Values,
        tactics: Tactics,
    ) -> Result<(), Halt> {
        team.afford(0)?;
        M::smooth(team, level, values, tactics.damping)?;
        let x = values.as_mut();
        let step = match self.step.take() {
            Some(step) => step,
            None => self.plan(team, level, x, tactics.along)?.0,
        };
        match self.step.insert(step) {
            Step::Coarsen { coarsening, below, visits, .. } => {
                coarsening.restrict(team, level, x)?;
                let mut factors = vec![1.0; coarsening.coarse.holding.len()];
                (0..*visits)
                    .try_for_each(|_| below.cycle(team, &coarsening.coarse.level(), &mut factors[..], tactics))?;
                coarsening.correct(x, &factors);
                M::smooth(team, level, values, tactics.damping)
            }
            Step::Gather(below) => {
                on_first_member(team, level, x, &mut |team, level, x| below.cycle(team, level, x, tactics))
            }
            Step::Eliminate => eliminate(team, level, x).map(|coarsest| coarsest.solve(level, x)),
            Step::Nothing => Ok(()),
        }
    }

    /// Checks `x` on every level, since a cycle that goes round in a circle changes nothing either. Returns the largest
    /// relative imbalance of a row that this member has seen, beyond what the floor's whole `flow` explains.
    ///
    /// Replaces each value by a bound on the share of it that comes from the floor. That is large in a state that is fed
    /// through a valley as deep as the floor.
    pub fn audit(&mut self, team: &dyn Team, level: &Level<impl Rows>, x: &mut [f64], flow: f64) -> Result<f64, Halt> {
        let (own, mut deeper) = (level.imbalance(team, x, RETURNS * flow)?, 0.0);
        // In a closed system the floor's flow ends where most of the probability is.
        let own_share = |row: usize, x: f64| match level.leaks.is_none() && level.mass(row) * x > 0.51 {
            false if level.is_active(row) => RETURNS * flow * level.holding[row] / x,
            _ => 0.0,
        };
        match &mut self.step {
            Some(Step::Coarsen { coarsening, below, .. }) => {
                coarsening.restrict(team, level, x)?;
                let mut shares = vec![1.0; coarsening.coarse.holding.len()];
                deeper = below.audit(team, &coarsening.coarse.level(), &mut shares, flow)?;
                parallel::update(x, |row, x| {
                    *x = own_share(row, *x) + coarsening.group(row).map_or(0.0, |group| shares[group])
                });
            }
            Some(Step::Gather(below)) => {
                on_first_member(team, level, x, &mut |team, level, x| {
                    below.audit(team, level, x, flow).map(|found| deeper = found)
                })?;
            }
            Some(Step::Eliminate) => eliminate(team, level, x)?.shares_of(level, x, RETURNS * flow),
            Some(Step::Nothing) | None => parallel::update(x, |row, x| *x = own_share(row, *x)),
        }
        Ok(Reduction::Max.apply(own, deeper))
    }
}

fn eliminate(team: &dyn Team, level: &Level<impl Rows>, x: &[f64]) -> Result<Coarsest, Halt> {
    Coarsest::new(team, level, x, f64::INFINITY)?
        .ok_or_else(|| Halt::TooLarge("no memory is left for the coarsest level".into()))
}
