//! Probabilities of paths, and rewards along them: the operators `P` and `R` of CSL and PCTL.
//!
//! The graph says where a value is exactly 0, 1 or infinite. The rest comes down to two problems on a set of *open*
//! states: what is earned until the chain leaves them (`unbounded`), and what is earned or held by some time (`timed`).

mod graph;
mod series;
#[cfg(test)]
mod tests;
mod ties;
mod timed;
mod unbounded;
mod values;

use series::Series;
use timed::{Ticket, Timed};
use unbounded::Solved;
pub use values::Values;

use crate::{Chain, Driver, Halt, Matrix, Settings, Solver, StateValue, Team, parallel};

/// The vectors have an item for each row. Rewards are finite and not negative. Times may be infinite, but for `from`.
pub enum Path {
    Next(Vec<bool>),
    /// `goal` holds at some time in `from..=to`, and `hold` until then; or, if `negated`, that is not so.
    Until {
        hold: Vec<bool>,
        goal: Vec<bool>,
        from: f64,
        to: f64,
        negated: bool,
    },
    Instant {
        reward: Vec<f64>,
        time: f64,
    },
    Cumulative {
        rate: Vec<f64>,
        horizon: f64,
    },
    /// Infinite wherever `goal` may be missed.
    Reach {
        rate: Vec<f64>,
        goal: Vec<bool>,
    },
}

/// What is wanted of a path.
#[derive(Clone)]
pub struct Wanted {
    /// Or only from the initial states.
    pub everywhere: bool,
    /// Infinite if all that matters is whether a value is at one end of its range.
    pub precision: f64,
    /// Tells the checkpoints of this question from those of the job's others.
    pub label: String,
}

impl Wanted {
    fn needs_only_the_graph(&self) -> bool {
        self.precision.is_infinite()
    }
}

pub enum Found {
    /// From the initial distribution.
    Initial(StateValue),
    /// Right in the initial states, and in the others if they were wanted.
    ByState(Values),
}

/// An answer that may still wait for its steps, so that others can share them.
pub struct Pending(Stage);

enum Stage {
    Found(Found),
    Waiting(Ticket),
}

pub struct Paths<'a> {
    team: &'a dyn Team,
    driver: &'a dyn Driver,
    chain: &'a Chain,
    discrete: bool,
    settings: Settings,
    outgoing: Option<Matrix>,
    solved: Option<Solved>,
    series: Vec<Series>,
    /// The method of the latest linear system.
    pub solver: Option<Solver>,
    pub iterations: u64,
    /// Of uniformization.
    pub steps: u64,
}

impl<'a> Paths<'a> {
    pub fn new(
        team: &'a dyn Team,
        driver: &'a dyn Driver,
        chain: &'a Chain,
        discrete: bool,
        settings: Settings,
    ) -> Self {
        let (outgoing, solved, series, solver) = Default::default();
        Paths { team, driver, chain, discrete, settings, outgoing, solved, series, solver, iterations: 0, steps: 0 }
    }

    /// The generator itself, whose rows have the rates out of their states.
    pub fn outgoing(&mut self) -> Result<&Matrix, Halt> {
        let outgoing = self.outgoing.take().map_or_else(|| self.chain.matrix.transpose(self.team), Ok)?;
        Ok(self.outgoing.insert(outgoing))
    }

    pub fn ask(&mut self, path: Path, wanted: &Wanted) -> Result<Pending, Halt> {
        let wanted = &Wanted { precision: wanted.precision / 2.0, ..wanted.clone() };
        let timed = match path {
            Path::Next(targets) => self.after_step(&Values::indicator(&targets))?.into(),
            Path::Until { hold, goal, from, to, negated } => self.until(&hold, &goal, [from, to], negated, wanted)?,
            Path::Instant { reward, time } => self.instant(reward, time)?,
            Path::Cumulative { rate, horizon } if horizon.is_finite() => self.cumulative(rate, horizon)?,
            Path::Cumulative { rate, .. } => {
                // All is earned once nothing more can be. If that may never happen, the reward recurs.
                let earns = self.reaching(|row| rate[row] > 0.0, |_| true)?;
                self.reach(rate, &parallel::collect(earns.len(), |row| !earns[row]), wanted)?.into()
            }
            Path::Reach { rate, goal } => self.reach(rate, &goal, wanted)?.into(),
        };
        Ok(Pending(match wanted.everywhere || self.chain.initial_weights.is_none() {
            true => Stage::Found(Found::ByState(self.by_state(timed, wanted)?)),
            false => self.enrol(timed, wanted)?,
        }))
    }

    pub fn finish(&mut self, pending: Pending) -> Result<Found, Halt> {
        match pending.0 {
            Stage::Found(found) => Ok(found),
            Stage::Waiting(ticket) => self.redeem(&ticket).map(Found::Initial),
        }
    }

    /// Forgets the runs that no answer has used since the last call. Nothing may be pending.
    pub fn tidy(&mut self) {
        self.series.retain_mut(|series| std::mem::take(&mut series.is_used));
    }

    fn rows(&self) -> usize {
        self.chain.holding.len()
    }

    fn until(
        &mut self,
        hold: &[bool],
        goal: &[bool],
        [from, to]: [f64; 2],
        negated: bool,
        wanted: &Wanted,
    ) -> Result<Timed, Halt> {
        let rows = self.rows();
        let open = parallel::collect(rows, |row| hold[row] && !goal[row]);
        let ends = Values::indicator(&parallel::collect(rows, |row| goal[row] != negated));
        let last_part = Wanted {
            everywhere: true,
            precision: wanted.precision / 2.0,
            label: format!("{}, from its start", wanted.label),
        };
        let last = match to.is_finite() {
            true => self.within(open, ends, to - from)?,
            false => self.eventually(open, ends, negated, if from > 0.0 { &last_part } else { wanted })?.into(),
        };
        if from == 0.0 {
            return Ok(last);
        }
        let mut ends = self.by_state(last, &last_part)?;
        // A discrete chain need not be in `hold` at step `from` itself.
        if self.discrete {
            ends = self.after_step(&ends)?;
        }
        ends.settle(|row| (!hold[row]).then_some(f64::from(negated)));
        self.within(hold.to_vec(), ends, from - f64::from(self.discrete))
    }
}
