//! A set of states that the chain leaves for good, and the time that it spends in each.

use crate::elimination::{Budget, Incoming, Leaky};
use crate::gathered::{Gathered, Policy, gather};
use crate::iteration::{Corrector, Ladder, leaky};
use crate::multilevel::{Aggregation, Succession, Turn};
use crate::{Chain, Driver, Estimate, Halt, Matrix, Settings, Solver, Team, parallel};

pub(crate) struct Subchain {
    /// The rows that its states have in the whole chain.
    pub rows: Vec<u32>,
    pub matrix: Matrix,
    pub holding: Vec<f64>,
    /// Each state's rate out of the set.
    pub leaks: Vec<f64>,
    pub span: f64,
}

impl Subchain {
    /// The states that are `kept`. A transition into one that is not `open` leaves the set.
    pub fn new(
        team: &dyn Team,
        chain: &Chain,
        kept: impl Fn(usize) -> bool,
        open: impl Fn(usize) -> bool + Sync,
    ) -> Result<Self, Halt> {
        let rows: Vec<u32> = (0..chain.matrix.rows()).filter(|&row| kept(row)).map(|row| row as u32).collect();
        let leaks = pick(&rows, &chain.matrix.column_sums(team, |row| !(kept(row) && open(row)))?);
        let matrix = chain.matrix.restrict(team, &rows, &open)?;
        Ok(Subchain { holding: pick(&rows, &chain.holding), rows, matrix, leaks, span: chain.span })
    }

    /// A [`crate::gathered::Factorise`].
    pub fn factorise(&self, team: &dyn Team, chain: Option<Incoming>, budget: Budget) -> Result<Option<Leaky>, Halt> {
        let leaks = gather(team, self.leaks.clone())?;
        chain.map_or(Ok(None), |chain| Leaky::new(&chain, &leaks, budget, &mut || team.afford(0)))
    }
}

/// The `values` in some rows.
pub(crate) fn pick<T: bytemuck::Pod + Send + Sync>(rows: &[u32], values: &[T]) -> Vec<T> {
    parallel::collect(rows.len(), |index| values[rows[index] as usize])
}

/// Solves for expected times, directly, by iteration or by aggregation.
pub(crate) struct Occupancy<'a> {
    team: &'a dyn Team,
    driver: &'a dyn Driver,
    subchain: &'a Subchain,
    policy: Policy,
    certify: bool,
    direct: Option<Gathered<Leaky>>,
    ladder: Ladder,
    succession: Succession,
}

impl<'a> Occupancy<'a> {
    pub fn new(
        team: &'a dyn Team,
        driver: &'a dyn Driver,
        subchain: &'a Subchain,
        settings: &Settings,
    ) -> Result<Self, Halt> {
        let policy = Policy { solver: settings.solver, span: subchain.span, repeats: 1.0 };
        let ladder = Ladder::new(settings, team.sum(subchain.matrix.entries() as f64)?);
        let direct = Gathered::at_first(team, &subchain.matrix, policy, &|chain, budget| {
            subchain.factorise(team, chain, budget)
        })?;
        let succession = Succession::provable(settings);
        Ok(Occupancy { team, driver, subchain, policy, certify: settings.certify, direct, ladder, succession })
    }

    /// The method in use, and its products so far.
    pub fn work(&self) -> (Solver, u64) {
        let (solver, iterations) = self.succession.effort(&self.ladder);
        (if self.direct.is_some() { Solver::Direct } else { solver }, iterations)
    }

    /// The time in each state, when `entries(row)` are made into it from outside.
    pub fn solve(&mut self, entries: &(impl Fn(usize) -> f64 + Sync), precision: f64) -> Result<Estimate, Halt> {
        let Subchain { matrix, holding, .. } = self.subchain;
        if let Some(direct) = &self.direct {
            let entries = parallel::collect(holding.len(), entries);
            return direct.apply(self.team, entries, |leaky, entries| {
                (leaky.solve(entries), leaky.relative_error(self.certify))
            });
        }
        let Occupancy { team, driver, subchain, .. } = *self;
        self.ladder.renew();
        let found = self.succession.run(team, matrix, &mut self.ladder, |turn| match turn {
            Turn::Rounds(ladder) => {
                let mut corrector = Corrector::new(team, driver, matrix, holding, ladder)?;
                leaky::solve(&mut corrector, vec![0.0; holding.len()], &|row| holding[row] * entries(row), precision)
            }
            Turn::Cycles(cycles) => {
                Aggregation { team, matrix, holding, precision, cycles }.times(entries, &subchain.leaks)
            }
        });
        found.or_else(|halt| {
            let factorise = |chain, budget| subchain.factorise(team, chain, budget);
            self.direct = Some(Gathered::after(halt, team, matrix, self.policy, &factorise)?);
            self.solve(entries, precision)
        })
    }
}
