//! Multilevel aggregation, for chains that are nearly decomposable or mix slowly.
//!
//! A cycle smooths the iterate, joins states into groups, finds from the flows between them by what factor each group is
//! off, and does the same to that smaller system. Nothing is subtracted, so a flow of 1e-18 beside one of 1 is not lost,
//! and every entry converges to the same relative accuracy.

mod acceleration;
mod coarsening;
mod coarsest;
mod course;
mod first_member;
mod grouping;
mod hierarchy;
mod level;
mod succession;
#[cfg(test)]
mod tests;

use acceleration::Acceleration;
use course::{Course, Tactics};
use hierarchy::Hierarchy;
use level::{CEILING, Level, Swept, in_range};
pub(crate) use succession::{Succession, Turn};

use crate::iteration::checkpoint;
use crate::iteration::stationary::Judge;
use crate::{Classes, Estimate, Halt, Matrix, Reduction, TINY, Team, Verdict, parallel};

const MAX_CYCLES: u32 = 400;

/// An error is taken to be at least this many times the last cycle's change, and `DISTRUST` times what the slowest
/// convergence seen would make it.
const MARGIN: f64 = 1e3;
const DISTRUST: f64 = 30.0;

/// Groups are chosen anew once a logarithm may have moved this far, and no result is accepted from stale ones.
const STALE: f64 = 3.0;

/// A value that is mostly from the floor, and yet has piled up this high, lies in a well whose true weight is unknown.
const MOSTLY_FLOOR: f64 = 0.01;
const PILED_UP: f64 = 1e-150;

const LABEL: &str = "long run by aggregation";

/// A member's own values and those of its halo, by column.
#[inline]
fn with_halo<'a>(own: &'a [f64], foreign: &'a [f64]) -> impl Fn(usize) -> f64 + 'a {
    move |column| if column < own.len() { own[column] } else { foreign[column - own.len()] }
}

/// The iterate that an earlier run of the job saved, if it was solving the long run this way.
pub(crate) fn restore(team: &dyn Team) -> Result<Option<Vec<f64>>, Halt> {
    checkpoint::restore(team, LABEL)
}

pub(crate) struct Aggregation<'a> {
    pub team: &'a dyn Team,
    /// The transposed generator.
    pub matrix: &'a Matrix,
    /// 0 in the states that are left out.
    pub holding: &'a [f64],
    pub precision: f64,
    /// Counts the cycles.
    pub cycles: &'a mut u64,
}

/// What makes a system's solution unique.
#[derive(Clone, Copy)]
enum Kind<'a> {
    Closed(&'a Classes),
    Leaky { entries: &'a (dyn Fn(usize) -> f64 + Sync), leaks: &'a [f64] },
}

impl Aggregation<'_> {
    /// The distribution within each bottom component, from `start` if there is one, refined until `judge` is content.
    pub fn stationary(self, classes: &Classes, start: Option<Vec<f64>>, judge: &mut Judge) -> Result<Estimate, Halt> {
        self.solve(Kind::Closed(classes), start, judge)
    }

    /// The time in each state, when `entries(row)` are made into it. The chain leaves for the states that are left out,
    /// and at the rates `leaks`, if there are any, for states that the matrix does not have.
    pub fn times(self, entries: &(dyn Fn(usize) -> f64 + Sync), leaks: &[f64]) -> Result<Estimate, Halt> {
        let Aggregation { team, matrix, holding, precision, .. } = self;
        team.afford(2 * size_of_val(holding) as u64)?;
        let mut all_leaks = matrix.column_sums(team, |row| holding[row] == 0.0)?;
        all_leaks.iter_mut().zip(leaks).for_each(|(sum, leak)| *sum += leak);
        let is_open = |row: usize| holding[row] > 0.0;
        let reached = matrix.reached(team, |row| is_open(row) && entries(row) > 0.0, is_open)?;
        let holding = &parallel::collect(holding.len(), |row| if reached[row] { holding[row] } else { 0.0 });
        let judge: &mut Judge = &mut |Estimate { values, errors }| {
            let excess = |row: usize| [errors[row] / (precision * values[row] + TINY)];
            let [shortfall] = team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, values.len(), excess))?;
            Ok(Verdict { shortfall, ..Verdict::MET })
        };
        Aggregation { holding, ..self }.solve(Kind::Leaky { entries, leaks: &all_leaks }, None, judge)
    }

    fn solve(self, kind: Kind, start: Option<Vec<f64>>, judge: &mut Judge) -> Result<Estimate, Halt> {
        let Aggregation { team, matrix, holding, .. } = self;
        team.afford(2 * size_of_val(holding) as u64)?;
        let (sources, leaks) = match kind {
            Kind::Closed(_) => (Vec::new(), None),
            Kind::Leaky { entries, leaks } => (parallel::collect(holding.len(), entries), Some(leaks)),
        };
        let level = Level { matrix, holding, sources: &sources, leaks, masses: None };
        let [floor_flow] =
            team.reduced(Reduction::Sum, parallel::reduce(Reduction::Sum, holding.len(), |row| [level.floor(row)]))?;
        let entries = team.sum(matrix.entries() as f64)?;
        let mut run = Run { team, kind, level, hierarchy: Hierarchy::new(entries), entries, floor_flow };
        let x = start.map_or_else(|| run.start(), Ok)?;
        run.converge(x, self.precision, self.cycles, judge)
    }
}

struct Run<'a> {
    team: &'a dyn Team,
    kind: Kind<'a>,
    level: Level<'a, Matrix>,
    hierarchy: Hierarchy,
    /// Of the whole matrix.
    entries: f64,
    /// What all states together get from the floor.
    floor_flow: f64,
}

fn unsolved(how: &str) -> Halt {
    Halt::Unsolved(format!("aggregation {how}"))
}

impl Run<'_> {
    fn start(&mut self) -> Result<Vec<f64>, Halt> {
        let mut x = self.level.holding.to_vec();
        if let Kind::Closed(classes) = self.kind {
            parallel::update(&mut x, |row, x| *x = if *x == 0.0 && classes.of(row).is_some() { 1.0 } else { *x });
        }
        self.hierarchy.concentrate(self.team, &self.level, &mut x)?;
        self.normalise(&mut x).map(|()| x)
    }

    fn normalise(&self, x: &mut [f64]) -> Result<(), Halt> {
        let holding = self.level.holding;
        let Kind::Closed(classes) = self.kind else {
            parallel::update(x, |row, x| *x = if holding[row] > 0.0 { in_range(*x) } else { 0.0 });
            return Ok(());
        };
        let totals = classes.combine(self.team, Reduction::Sum, |row| x[row].min(CEILING))?;
        parallel::update(x, |row, x| {
            *x = classes.of(row).map_or(0.0, |class| in_range(x.min(CEILING) / totals[class]))
        });
        Ok(())
    }

    /// The most by which a logarithm differs.
    fn distance(&self, x: &[f64], y: &[f64]) -> Result<f64, Halt> {
        let ratio = |row: usize| {
            [if x[row] < y[row] {
                y[row] / x[row]
            } else if y[row] == 0.0 {
                1.0
            } else {
                x[row] / y[row]
            }]
        };
        let [ratio] = self.team.reduced(Reduction::Max, parallel::reduce(Reduction::Max, x.len(), ratio))?;
        if ratio.is_nan() { Err(unsolved("broke down")) } else { Ok(ratio.clamp(1.0, f64::MAX).ln()) }
    }

    /// One cycle. Leaves the old values in `before`, and returns the change.
    fn cycle(&mut self, x: &mut Swept, before: &mut [f64], tactics: Tactics) -> Result<f64, Halt> {
        parallel::copy(before, x.as_mut());
        self.hierarchy.cycle(self.team, &self.level, x, tactics)?;
        self.normalise(x.as_mut())?;
        self.distance(x.as_mut(), before)
    }

    fn converge(
        &mut self,
        start: Vec<f64>,
        precision: f64,
        cycles: &mut u64,
        judge: &mut Judge,
    ) -> Result<Estimate, Halt> {
        let (team, mut course, mut acceleration) = (self.team, Course::new(), Acceleration::default());
        let mut x = Swept::new(team, self.level.matrix, start)?;
        let (mut before, mut drift, mut wanted) = (vec![0.0; self.level.holding.len()], 0.0, precision / 2.0);
        while course.cycles < MAX_CYCLES {
            let tactics = course.tactics;
            let mut change = self.cycle(&mut x, &mut before, tactics)?;
            (*cycles, drift) = (*cycles + 1, drift + change);
            team.report(*cycles, change);
            tracing::debug!(change, ?tactics, acceleration.slowness, "cycle");

            let margin = MARGIN.max(DISTRUST * acceleration.slowness);
            let error = |change: f64| margin * (change + f64::EPSILON);
            if error(change) <= wanted && drift <= STALE {
                let mut estimate = Estimate { values: x.into_values(), errors: before };
                change = self.audit(&mut estimate, change, margin)?;
                if error(change) <= wanted {
                    // A goal may sharpen its estimate by what it has seen before.
                    let verdict = if judge(&estimate)?.is_met() { Verdict::MET } else { judge(&estimate)? };
                    if verdict.is_met() {
                        return Ok(estimate);
                    }
                    wanted = error(change) / (2.0 * verdict.shortfall);
                }
                (x, before) = (Swept::new(team, self.level.matrix, estimate.values)?, estimate.errors);
                acceleration.forget();
            } else if change < STALE && !course.is_brisk(change) {
                drift += acceleration.extrapolate(team, &before, x.as_mut(), change)?;
            }
            course.review(change);
            if course.is_at_noise() || wanted.is_nan() || wanted < error(0.0) {
                return Err(unsolved("is kept from the precision asked by rounding errors"));
            }
            if drift > STALE || course.tactics != tactics {
                acceleration.forget();
            }
            if drift > STALE || course.tactics.along != tactics.along {
                self.hierarchy.regroup(course.tactics.along, course.tactics.effort * self.entries);
                drift = 0.0;
            }
            if let Kind::Closed(_) = self.kind {
                checkpoint::save_if_due(team, LABEL, x.as_mut())?;
            }
        }
        Err(unsolved(&format!("did not converge in {MAX_CYCLES} cycles")))
    }

    /// Sets the errors: what may have come from the floor, and `margin` times the relative amount by which the values
    /// are off. That is the last `change` or the largest imbalance, and is returned.
    fn audit(&mut self, Estimate { values: x, errors }: &mut Estimate, change: f64, margin: f64) -> Result<f64, Halt> {
        let team = self.team;
        parallel::copy(errors, x);
        let imbalance = team.max(self.hierarchy.audit(team, &self.level, errors, self.floor_flow)?)?;
        let off = Reduction::Max.apply(change, imbalance);
        let [from_floor, is_lost] = parallel::update_and_reduce(Reduction::Sum, errors, |row, error| {
            let is_lost = x[row] >= CEILING || (*error >= MOSTLY_FLOOR && x[row] > PILED_UP);
            *error = error.min(1.0) * x[row];
            [*error, f64::from(is_lost)]
        });
        // In a distribution, what one state has from the floor the others lack.
        let [lack, lost] =
            team.reduced(Reduction::Sum, [from_floor * f64::from(self.level.leaks.is_none()), is_lost])?;
        tracing::debug!(imbalance, lack, lost, "audited");
        if lost > 0.0 {
            return Err(unsolved(
                "cannot weigh parts of the chain that are linked more weakly than a double can express",
            ));
        }
        parallel::update(errors, |row, error| *error += (margin * (off + f64::EPSILON) + lack) * x[row]);
        Ok(off)
    }
}
