//! Paths with no bound on their time: linear systems on the open states.

use super::{Paths, Values, Wanted};
use crate::elimination::Leaky;
use crate::gathered::{Gathered, Policy};
use crate::iteration::{Corrector, Ladder, leaky};
use crate::subchain::{Occupancy, Subchain, pick};
use crate::{Estimate, Halt, Reduction, SUMS, Solver, parallel};

/// What the next question on the same open states can use.
pub(super) struct Solved {
    open: Vec<bool>,
    direct: Option<(Subchain, Gathered<Leaky>)>,
    /// The rates and values of the last iterative solution.
    last: Option<(Vec<f64>, Vec<f64>)>,
}

impl Paths<'_> {
    /// The probability of leaving `open` for a state at which `ends` is 1. Never leaving counts as 1 if `negated`.
    pub(super) fn eventually(
        &mut self,
        open: Vec<bool>,
        mut ends: Values,
        negated: bool,
        wanted: &Wanted,
    ) -> Result<Values, Halt> {
        let [goal, missed] = [!negated, negated].map(f64::from);
        let may_arrive = self.reaching(|row| !open[row] && ends.is(row, goal), |row| open[row])?;
        let may_miss = self.reaching(|row| !may_arrive[row], |row| open[row])?;
        ends.settle(|row| Some(if may_miss[row] { missed } else { goal }));
        ends.exact = parallel::collect(open.len(), |row| !(may_arrive[row] && may_miss[row]));
        let rates = self.chain.matrix.column_sums(self.team, |row| ends.is(row, 1.0))?;
        self.earn(ends, rates, wanted)
    }

    /// The reward earned at `rates` until the chain is in `goal`.
    pub(super) fn reach(&mut self, rates: Vec<f64>, goal: &[bool], wanted: &Wanted) -> Result<Values, Halt> {
        let may_arrive = self.reaching(|row| goal[row], |_| true)?;
        let may_miss = self.reaching(|row| !may_arrive[row], |row| !goal[row])?;
        let is_on_the_way = |row: usize| !goal[row] && !may_miss[row];
        let earns = self.reaching(|row| is_on_the_way(row) && rates[row] > 0.0, is_on_the_way)?;
        let values = parallel::collect(goal.len(), |row| if may_miss[row] { f64::INFINITY } else { 0.0 });
        let exact = parallel::collect(goal.len(), |row| !earns[row]);
        self.earn(Values { exact, ..Values::exactly(values, f64::INFINITY) }, rates, wanted)
    }

    /// Gives the rows of `known` that are not exact what is earned at `rates` until the chain leaves those rows.
    fn earn(&mut self, mut known: Values, mut rates: Vec<f64>, wanted: &Wanted) -> Result<Values, Halt> {
        let (team, chain) = (self.team, self.chain);
        let open = parallel::collect(rates.len(), |row| !known.exact[row]);
        let needed = (!wanted.everywhere).then_some(&chain.initial[..]);
        if !team.any(needed.map_or_else(|| open.contains(&true), |rows| rows.iter().any(|&row| open[row as usize])))? {
            return Ok(known);
        }
        if wanted.needs_only_the_graph() {
            return Ok(known.unknown());
        }
        parallel::update(&mut rates, |row, rate| *rate = if open[row] { *rate } else { 0.0 });
        let mut solved = match self.solved.take() {
            Some(solved) if !team.any(solved.open != open)? => solved,
            _ => Solved { direct: self.eliminate(&open, None)?, open, last: None },
        };
        let found = match solved.direct {
            Some(_) => None,
            None => self.iterate_somehow(&mut solved, &rates, wanted)?,
        };
        let found = match (found, &solved.direct) {
            (None, Some((subchain, direct))) => self.substitute(subchain, direct, &rates)?,
            (found, _) => found.unwrap_or_default(),
        };
        known.fill(team, &found, needed)?;
        known.check_range(team)?;
        match solved.direct {
            Some(_) => self.find_ties_at_rest(&mut known, &rates)?,
            None => solved.last = Some((rates, found.values)),
        }
        self.solved = Some(solved);
        Ok(known)
    }

    /// Factors the open states if that is the first choice, or if it is the last after iteration ended in `halt`.
    fn eliminate(&self, open: &[bool], halt: Option<Halt>) -> Result<Option<(Subchain, Gathered<Leaky>)>, Halt> {
        let (team, policy) = (self.team, Policy { solver: self.settings.solver, span: self.chain.span, repeats: 1.0 });
        if halt.is_none() && !policy.considers(team.sum(open.iter().filter(|&&open| open).count() as f64)?) {
            return Ok(None);
        }
        let subchain = Subchain::new(team, self.chain, |row| open[row], |_| true)?;
        let factorise = |chain, budget| subchain.factorise(team, chain, budget);
        let direct = match halt {
            None => Gathered::at_first(team, &subchain.matrix, policy, &factorise)?,
            Some(halt) => Some(Gathered::after(halt, team, &subchain.matrix, policy, &factorise)?),
        };
        Ok(direct.map(|direct| (subchain, direct)))
    }

    fn substitute(&mut self, subchain: &Subchain, direct: &Gathered<Leaky>, rates: &[f64]) -> Result<Estimate, Halt> {
        let (rounding, certify) = (self.chain.matrix.rounding(self.team)?, self.settings.certify);
        // The rates out of the set are rounded sums, and each state's may move the result.
        let inputs = if certify { 2.0 * rounding * self.team.sum(subchain.rows.len() as f64)? } else { rounding };
        let solve = |leaky: &Leaky, rates: &[f64]| (leaky.earned(rates), leaky.relative_error(certify) + inputs);
        let found = direct.apply(self.team, pick(&subchain.rows, rates), solve)?;
        let mut whole = Estimate { values: vec![0.0; rates.len()], errors: vec![0.0; rates.len()] };
        for (index, &row) in subchain.rows.iter().enumerate() {
            (whole.values[row as usize], whole.errors[row as usize]) = (found.values[index], found.errors[index]);
        }
        self.solver = Some(Solver::Direct);
        Ok(whole)
    }

    /// `None` if that has failed, and elimination has taken over.
    fn iterate_somehow(
        &mut self,
        solved: &mut Solved,
        rates: &[f64],
        wanted: &Wanted,
    ) -> Result<Option<Estimate>, Halt> {
        let may_go_forwards = !wanted.everywhere && self.chain.initial_weights.is_some();
        match self.iterate(solved, rates, wanted) {
            Err(Halt::Unsolved(reason)) if may_go_forwards && self.settings.solver == Solver::Auto => {
                tracing::debug!(reason, "going forwards");
                self.forwards(&solved.open, rates, wanted.precision).map(Some)
            }
            Err(halt @ Halt::Unsolved(_)) => {
                solved.direct = self.eliminate(&solved.open, Some(halt))?;
                Ok(None)
            }
            found => found.map(Some),
        }
    }

    fn iterate(&mut self, solved: &mut Solved, rates: &[f64], wanted: &Wanted) -> Result<Estimate, Halt> {
        let Paths { team, driver, chain, settings, .. } = *self;
        let holding = parallel::collect(rates.len(), |row| if solved.open[row] { chain.holding[row] } else { 0.0 });
        let start = match solved.last.take() {
            Some((same, values)) if !team.any(same != rates)? => values,
            _ => vec![0.0; rates.len()],
        };
        let mut ladder = Ladder::new(&settings, team.sum(chain.matrix.entries() as f64)?);
        let mut corrector = Corrector::new(team, driver, self.outgoing()?, &holding, &mut ladder)?;
        let needed = (!wanted.everywhere).then_some(&chain.initial[..]);
        let aim = leaky::Aim { precision: wanted.precision, needed, label: Some(&wanted.label) };
        let found = leaky::solve_for(&mut corrector, [start, Vec::new()], &|row| holding[row] * rates[row], aim);
        (self.solver, self.iterations) = (Some(ladder.solver()), self.iterations + ladder.products);
        found
    }

    /// From the time spent in each state, which aggregation can find where iteration cannot. Every open state gets the
    /// mean over the open initial ones.
    fn forwards(&mut self, open: &[bool], rates: &[f64], precision: f64) -> Result<Estimate, Halt> {
        let (team, initial) = (self.team, self.chain.initial_probabilities());
        self.outgoing = None;
        let reached = self.chain.matrix.reached(team, |row| open[row] && initial[row] > 0.0, |row| open[row])?;
        let subchain = Subchain::new(team, self.chain, |row| reached[row], |_| true)?;
        let [initial, rates] = [&initial[..], rates].map(|vector| pick(&subchain.rows, vector));
        let mut occupancy = Occupancy::new(team, self.driver, &subchain, &self.settings)?;
        let Estimate { values, errors } = occupancy.solve(&|row| initial[row], precision)?;
        let terms = |row: usize| [values[row] * rates[row], errors[row] * rates[row], initial[row]];
        let [earned, error, mass] =
            team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, rates.len(), terms))?;
        let (solver, products) = occupancy.work();
        (self.solver, self.iterations) = (Some(solver), self.iterations + products);
        let error = error + earned * if self.settings.certify { SUMS } else { f64::EPSILON };
        let [values, errors] =
            [earned, error].map(|total| open.iter().map(|&open| f64::from(open) * total / mass).collect());
        Ok(Estimate { values, errors })
    }
}
