//! The long-run behaviour of any chain: each bottom component's stationary distribution, weighted by the probability
//! of ending in it. Chooses between elimination and iteration, and keeps what it has solved for later questions.

mod by_state;
mod classes;
mod gathered;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use by_state::StateValue;
pub use classes::Classes;
use gathered::Gathered;

use crate::iteration::stationary::{Judge, Refinement};
use crate::iteration::{Corrector, Ladder, leaky};
use crate::matrix::rate_sum;
use crate::{Driver, Estimate, Halt, Matrix, Reduction, Settings, Solver, Team, Verdict, parallel};

/// `auto` considers elimination first on chains with up to this many states, or this many for each unit of their span.
const SMALL: f64 = 20_000.0;
const NARROW: f64 = 50.0;

/// The operations that elimination may take then: this many, and `PER_ENTRY` more for each entry.
const CHEAP: f64 = 3e7;
const PER_ENTRY: f64 = 200.0;

/// The operations that it may take after iteration has failed, and when it is asked for by name.
const LAST_RESORT: f64 = 1e11;
const BY_NAME: f64 = 1e13;

/// One member's share of a chain, all of whose states can be reached from the initial ones.
pub struct Chain {
    /// The transposed generator: a row has the rates into its state.
    pub matrix: Matrix,
    /// The mean time in each state; 0 in an absorbing one.
    pub holding: Vec<f64>,
    /// The rows of the initial states.
    pub initial: Vec<u32>,
    /// About the number of steps from one end of the chain to the other.
    pub span: f64,
}

/// Judges the long-run distribution, which is 0 outside the bottom components. All members must give the same verdict.
pub type Goal<'a> = dyn FnMut(&Estimate, &Classes) -> Result<Verdict, Halt> + 'a;

pub struct LongRun<'a> {
    team: &'a dyn Team,
    driver: &'a dyn Driver,
    chain: &'a Chain,
    settings: Settings,
    classes: Classes,
    initial_states: f64,
    ladder: Ladder,
    direct: Option<Gathered>,
    /// The distribution within each component, once there is one.
    within: Option<Estimate>,
}

impl<'a> LongRun<'a> {
    pub fn new(team: &'a dyn Team, driver: &'a dyn Driver, chain: &'a Chain, settings: Settings) -> Result<Self, Halt> {
        let sizes = [chain.matrix.rows(), chain.matrix.entries(), chain.initial.len()].map(|size| size as f64);
        let [states, entries, initial_states] = team.reduced(Reduction::Sum, sizes)?;
        let origin = chain.initial.first().filter(|_| initial_states == 1.0).map(|&row| row as usize);
        let classes = Classes::find(team, &chain.matrix, origin)?;
        tracing::debug!(count = classes.count(), "found the bottom components");
        let operations = match settings.solver {
            Solver::Direct => Some(BY_NAME),
            Solver::Auto if states <= SMALL.max(NARROW * chain.span) => Some(CHEAP + PER_ENTRY * entries),
            _ => None,
        };
        let direct =
            operations.map_or(Ok(None), |operations| Gathered::new(team, &chain.matrix, &classes, operations))?;
        if direct.is_none() && settings.solver == Solver::Direct {
            return Err(Halt::Unsolved("direct elimination would take too much time or memory on this chain".into()));
        }
        let ladder = Ladder::new(&settings, entries);
        Ok(LongRun { team, driver, chain, settings, classes, initial_states, ladder, direct, within: None })
    }

    /// The method that gave the latest result.
    pub fn solver(&self) -> Solver {
        if self.direct.is_some() { Solver::Direct } else { self.ladder.solver() }
    }

    pub fn iterations(&self) -> u64 {
        self.ladder.products
    }

    /// Whether the long run is the same from every state.
    pub fn is_unique(&self) -> bool {
        self.classes.count() == 1
    }

    /// Whether it is the same from every initial state, so that [`LongRun::distribution`] has a meaning.
    pub fn has_distribution(&self) -> bool {
        self.is_unique() || self.initial_states == 1.0
    }

    /// Works on the long-run distribution from the initial state until `goal` is met. The last one that `goal` saw is
    /// the result.
    pub fn distribution(&mut self, precision: f64, goal: &mut Goal) -> Result<(), Halt> {
        self.with_fallback(|this| {
            if this.is_unique() {
                return this.refine_within(precision, goal);
            }
            let team = this.team;
            let entered = this.entered(precision / 8.0)?;
            let weights = this.classes.combine(team, Reduction::Sum, |row| entered.values[row])?;
            let weight_errors = this.classes.combine(team, Reduction::Sum, |row| entered.errors[row])?;
            this.refine_within(precision, &mut |within, classes| {
                let Estimate { values: x, errors } = within;
                let of_class = |row: usize, term: &dyn Fn(usize) -> f64| classes.of(row).map_or(0.0, term);
                let values = parallel::collect(x.len(), |row| of_class(row, &|class| weights[class] * x[row]));
                let error =
                    |row: usize| of_class(row, &|class| weights[class] * errors[row] + weight_errors[class] * x[row]);
                goal(&Estimate { values, errors: parallel::collect(x.len(), error) }, classes)
            })
        })
    }

    /// Runs `attempt`; if iteration fails and the choice is ours, runs it again by elimination.
    fn with_fallback<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> Result<T, Halt>) -> Result<T, Halt> {
        match attempt(self) {
            Err(Halt::Unsolved(reason)) if self.settings.solver == Solver::Auto && self.direct.is_none() => {
                tracing::debug!(reason, "trying elimination");
                self.within = None;
                self.direct = Gathered::new(self.team, &self.chain.matrix, &self.classes, LAST_RESORT)?;
                match self.direct {
                    Some(_) => attempt(self),
                    None => Err(Halt::Unsolved(format!("{reason}, and the chain is too large to eliminate"))),
                }
            }
            result => result,
        }
    }

    /// The holding times of the states for which `is_free` holds; a 0 keeps each of the others fixed.
    fn holding_where(&self, is_free: impl Fn(usize) -> bool + Sync + Send) -> Vec<f64> {
        let holding = &self.chain.holding;
        parallel::collect(holding.len(), |row| if is_free(row) { holding[row] } else { 0.0 })
    }

    fn refine_within(&mut self, precision: f64, goal: &mut Goal) -> Result<(), Halt> {
        if let (None, Some(direct)) = (&self.within, &self.direct) {
            self.within = Some(direct.stationary(self.team)?);
        }
        if let Some(within) = &self.within {
            // A goal may sharpen its estimate by what it has seen before.
            if goal(within, &self.classes)?.is_met() || (self.direct.is_some() && goal(within, &self.classes)?.is_met())
            {
                return Ok(());
            }
        }
        if self.direct.is_some() {
            return Err(Halt::Unsolved("rounding errors keep elimination from the precision asked".into()));
        }
        let holding = match self.classes.has_transient_rows() {
            true => Cow::Owned(self.holding_where(|row| self.classes.of(row).is_some())),
            false => Cow::Borrowed(&self.chain.holding),
        };
        let classes = &self.classes;
        let judge: &mut Judge = &mut |estimate| goal(estimate, classes);
        let mut corrector = Corrector::new(self.team, self.driver, &self.chain.matrix, &holding, &mut self.ladder);
        let mut within = self.within.take().unwrap_or_default();
        Refinement { corrector: &mut corrector, classes, span: self.chain.span, precision }.run(&mut within, judge)?;
        self.within = Some(within);
        Ok(())
    }

    /// The probabilities, from the initial state, that add up within each component to that of ending in it.
    fn entered(&mut self, precision: f64) -> Result<Estimate, Halt> {
        let (team, matrix) = (self.team, &self.chain.matrix);
        let mut initial = vec![0.0; matrix.rows()];
        self.chain.initial.iter().for_each(|&row| initial[row as usize] = 1.0);
        if let Some(direct) = &self.direct {
            return direct.absorbed(team, initial);
        }
        let holding = self.holding_where(|row| self.classes.of(row).is_none());
        let mut corrector = Corrector::new(team, self.driver, matrix, &holding, &mut self.ladder);
        let time =
            leaky::solve(&mut corrector, vec![0.0; matrix.rows()], &|row| holding[row] * initial[row], precision)?;
        let inflow = |time: &[f64]| {
            let mut buffer = vec![0.0; matrix.buffer_len()];
            buffer[time.len()..2 * time.len()].copy_from_slice(time);
            let mut inflow = vec![0.0; time.len()];
            let rule = rate_sum(|_, sum, old, inflow: &mut f64| {
                *inflow = sum;
                old
            });
            matrix.whole(team, &mut buffer, &mut inflow, &rule).map(|()| inflow)
        };
        Ok(Estimate { values: inflow(&time.values)?, errors: inflow(&time.errors)? })
    }
}
