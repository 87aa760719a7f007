//! The long-run behaviour of any chain: each bottom component's stationary distribution, weighted by the probability
//! of ending in it. Chooses between elimination, iteration and aggregation, and keeps what it has solved for later questions.

mod by_state;
mod classes;
mod entries;
#[cfg(test)]
mod exact_tests;
mod proof;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use by_state::StateValue;
pub(crate) use classes::Classes;
pub(crate) use entries::judge_weights;

use crate::elimination::{Budget, Elimination, Incoming};
use crate::gathered::{Gathered, Policy};
use crate::iteration::stationary::{Judge, Refinement};
use crate::iteration::{Corrector, Ladder, leaky};
use crate::multilevel::{self, Aggregation, Succession, Turn};
use crate::{Chain, Driver, Estimate, Goal, Halt, Reduction, Settings, Solver, Support, Team, Verdict, parallel};

/// Judges the distributions within the bottom components.
type ClassGoal<'a> = dyn FnMut(&Estimate, &Classes) -> Result<Verdict, Halt> + 'a;

pub struct LongRun<'a> {
    team: &'a dyn Team,
    driver: &'a dyn Driver,
    chain: &'a Chain,
    settings: Settings,
    classes: Classes,
    ladder: Ladder,
    /// For the distributions within the components, and for the way into them.
    settling: Succession,
    entering: Succession,
    direct: Option<Gathered<Elimination>>,
    /// The distribution within each component, once there is one.
    within: Option<Estimate>,
    /// Whether its errors have to be proven.
    proving: bool,
}

impl<'a> LongRun<'a> {
    pub fn new(team: &'a dyn Team, driver: &'a dyn Driver, chain: &'a Chain, settings: Settings) -> Result<Self, Halt> {
        let counts = [chain.matrix.entries(), chain.initial.len(), usize::from(!chain.reachable.is_everything())];
        let [entries, initial_states, incomplete] = team.reduced(Reduction::Sum, counts.map(|count| count as f64))?;
        let origin =
            chain.initial.first().filter(|_| initial_states == 1.0 && incomplete == 0.0).map(|&row| row as usize);
        let classes = Classes::find(team, &chain.matrix, origin)?;
        tracing::debug!(count = classes.count(), "found the bottom components");
        let ladder = Ladder::new(&settings, entries);
        let mut this = LongRun {
            team,
            driver,
            chain,
            settings,
            classes,
            ladder,
            settling: Succession::new(&settings),
            entering: Succession::provable(&settings),
            direct: None,
            within: None,
            proving: settings.certify,
        };
        this.direct =
            Gathered::at_first(team, &chain.matrix, this.policy(), &|chain, budget| this.factorise(chain, budget))?;
        Ok(this)
    }

    fn policy(&self) -> Policy {
        Policy { solver: self.settings.solver, span: self.chain.span, repeats: 1.0 }
    }

    fn factorise(&self, chain: Option<Incoming>, budget: Budget) -> Result<Option<Elimination>, Halt> {
        chain.map_or(Ok(None), |chain| Elimination::new(&chain, budget, &mut || self.team.afford(0)))
    }

    /// The method that gave the latest result.
    pub fn solver(&self) -> Solver {
        let latest = if self.entering.aggregates { &self.entering } else { &self.settling };
        if self.direct.is_some() { Solver::Direct } else { latest.effort(&self.ladder).0 }
    }

    pub fn iterations(&self) -> u64 {
        self.settling.effort(&self.ladder).1 + self.entering.cycles
    }

    /// Whether the long run is the same from every state.
    pub fn is_unique(&self) -> bool {
        self.classes.count() == 1
    }

    /// Whether it is the same from every initial state, so that [`LongRun::distribution`] has a meaning.
    pub fn has_distribution(&self) -> bool {
        self.is_unique() || self.chain.initial_weights.is_some()
    }

    /// Whether the long run from the initial states gives a state a probability above 0.
    fn is_visited(&self, row: usize) -> bool {
        self.classes.of(row).is_some() && self.chain.reachable.has(row)
    }

    /// Works on the long-run distribution from the initial state until `goal` is met. The last one that `goal` saw is
    /// the result.
    pub fn distribution(&mut self, precision: f64, goal: &mut Goal) -> Result<(), Halt> {
        let support = Support::new(self.chain.holding.len(), |row| self.is_visited(row));
        self.with_fallback(|this| {
            if this.is_unique() {
                return this.refine_within(precision, &mut |within, _| goal(within, &support));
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
                goal(&Estimate { values, errors: parallel::collect(x.len(), error) }, &support)
            })
        })
    }

    /// Runs `attempt`; if iteration fails and the choice is ours, runs it again by elimination.
    fn with_fallback<T>(&mut self, mut attempt: impl FnMut(&mut Self) -> Result<T, Halt>) -> Result<T, Halt> {
        self.ladder.renew();
        match attempt(self) {
            Err(halt) if self.direct.is_none() => {
                self.within = None;
                let factorise = |chain, budget| self.factorise(chain, budget);
                self.direct = Some(Gathered::after(halt, self.team, &self.chain.matrix, self.policy(), &factorise)?);
                attempt(self)
            }
            result => result,
        }
    }

    /// The holding times of the states for which `is_free` holds; a 0 keeps each of the others fixed.
    fn holding_where(&self, is_free: impl Fn(usize) -> bool + Sync + Send) -> Vec<f64> {
        let holding = &self.chain.holding;
        parallel::collect(holding.len(), |row| if is_free(row) { holding[row] } else { 0.0 })
    }

    /// As [`LongRun::refine_within`], with errors that may be only estimates.
    fn estimate_within(&mut self, precision: f64, goal: &mut ClassGoal) -> Result<(), Halt> {
        if let (None, Some(direct)) = (&self.within, &self.direct) {
            self.within = Some(direct.apply(self.team, vec![0.0; self.chain.holding.len()], |direct, _| {
                (direct.stationary(), direct.relative_error(self.settings.certify))
            })?);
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
        self.iterate_within(precision, goal)
    }

    fn iterate_within(&mut self, precision: f64, goal: &mut ClassGoal) -> Result<(), Halt> {
        let holding = match self.classes.has_transient_rows() {
            true => Cow::Owned(self.holding_where(|row| self.classes.of(row).is_some())),
            false => Cow::Borrowed(&self.chain.holding),
        };
        let LongRun { team, driver, chain: Chain { matrix, span, .. }, ref classes, .. } = *self;
        let (holding, judge): (&[f64], &mut Judge) = (&holding, &mut |estimate| goal(estimate, classes));
        let mut start = self.within.take();
        if start.is_none() && self.settling.may_aggregate() {
            start = multilevel::restore(team)?.map(|values| Estimate { values, errors: Vec::new() });
            self.settling.aggregates |= start.is_some();
            self.settling.look_at(team, matrix, holding, *span)?;
        }
        // Only the first method goes on from `start`: each has its own way to keep nearly closed groups in sight.
        self.within = Some(self.settling.run(team, matrix, &mut self.ladder, |turn| match turn {
            Turn::Rounds(ladder) => {
                let corrector = &mut Corrector::new(team, driver, matrix, holding, ladder)?;
                let mut within = start.take().unwrap_or_default();
                Refinement { corrector, classes, span: *span, precision }.run(&mut within, judge).map(|()| within)
            }
            Turn::Cycles(cycles) => {
                let start = start.take().map(|start| start.values);
                Aggregation { team, matrix, holding, precision, cycles }.stationary(classes, start, judge)
            }
        })?);
        Ok(())
    }

    /// The probabilities, from the initial state, that add up within each component to that of ending in it.
    fn entered(&mut self, precision: f64) -> Result<Estimate, Halt> {
        let (team, matrix) = (self.team, &self.chain.matrix);
        let initial = self.chain.initial_probabilities();
        if let Some(direct) = &self.direct {
            return direct.apply(team, initial, |direct, initial| {
                (direct.absorbed(initial), direct.relative_error(self.settings.certify))
            });
        }
        let (driver, holding) = (self.driver, &self.holding_where(|row| self.classes.of(row).is_none()));
        let time = self.entering.run(team, matrix, &mut self.ladder, |turn| match turn {
            Turn::Rounds(ladder) => {
                let mut corrector = Corrector::new(team, driver, matrix, holding, ladder)?;
                leaky::solve(&mut corrector, vec![0.0; matrix.rows()], &|row| holding[row] * initial[row], precision)
            }
            Turn::Cycles(cycles) => {
                Aggregation { team, matrix, holding, precision, cycles }.times(&|row| initial[row], &[])
            }
        })?;
        let mut values = matrix.product(team, &time.values)?;
        parallel::update(&mut values, |row, entered| *entered += initial[row]);
        Ok(Estimate { values, errors: matrix.product(team, &time.errors)? })
    }
}
