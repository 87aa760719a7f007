//! Long-run measures: grows the replications until every query has its answer.

mod batch;
mod plan;
mod replications;

use std::collections::BTreeMap;

use sojourn_model::{Diagnostic, Interval, Problem, Query, Type};

pub use self::batch::{Average, Seen, Subject};
use self::plan::{Mean, Plan, Recipe};
pub use self::replications::Replications;
use super::budget::Budget;
use super::statistics::{Level, PROBABILITIES};
use super::walker::Chain;
use super::{Confidence, Measured, MeasuredValue, SimulationOptions};
use crate::Error;

/// A threshold is tried after each growth, and each try is a chance to be wrong. There are fewer than this.
const TRIES: f64 = 32.0;

struct Verdict {
    value: MeasuredValue,
    is_precise: bool,
    /// It rests on an expression that could vary, and was not seen to.
    is_blind: bool,
    wants_more_replications: bool,
}

pub fn measure(
    problem: &Problem,
    chain: &Chain,
    options: &SimulationOptions,
    budget: &mut Budget,
) -> Result<Vec<Measured>, Error> {
    let plan = Plan::new(problem, chain)?;
    let mut replications = Replications::new(chain, &plan.subjects, budget)?;
    let verdicts = loop {
        let judge = Judge { replications: &replications, options, initial: &plan.initial };
        let verdicts = problem.queries.iter().zip(&plan.recipes).map(|(query, recipe)| judge.verdict(query, recipe));
        let verdicts = verdicts.collect::<Result<Vec<_>, _>>()?;
        let is_patient = budget.spent() < budget.patience();
        let is_open = |verdict: &&Verdict| if verdict.is_blind { is_patient } else { !verdict.is_precise };
        let open: Vec<_> = verdicts.iter().filter(is_open).collect();
        let wants_more = open.iter().any(|verdict| verdict.wants_more_replications);
        if (open.is_empty() && replications.is_settled()) || !replications.grow(wants_more, budget.left(), budget)? {
            break verdicts;
        }
    };
    warn(&problem.queries, &verdicts, replications.is_settled(), budget);
    let results = problem.queries.iter().zip(verdicts);
    Ok(results.map(|(query, verdict)| Measured { name: query.name.clone(), value: verdict.value }).collect())
}

fn warn(queries: &[Query], verdicts: &[Verdict], is_settled: bool, budget: &mut Budget) {
    let names = |applies: fn(&Verdict) -> bool| {
        let those = queries.iter().zip(verdicts).filter(|(_, verdict)| applies(verdict));
        let names: Vec<_> = those.map(|(query, _)| format!("`{}`", query.name)).collect();
        (!names.is_empty()).then(|| names.join(", "))
    };
    if !is_settled {
        budget.warn(
            "the long-run estimates had not stopped drifting when the jumps ran out, so the true values may lie far \
             outside the intervals; raise --max-jumps, or use `sojourn solve`"
                .into(),
        );
    }
    if let Some(names) = names(|verdict| !verdict.is_precise && !verdict.is_blind) {
        budget.warn(format!(
            "the simulation ended short of the precision for {names}; raise --max-jumps, or use `sojourn solve`"
        ));
    }
    if let Some(names) = names(|verdict| verdict.is_blind) {
        budget.warn(format!(
            "an expression in {names} was never seen to change in the long run, so its interval only bounds what \
             was missed; for a rare event, use `sojourn solve`"
        ));
    }
}

struct Judge<'a> {
    replications: &'a Replications<'a>,
    options: &'a SimulationOptions,
    initial: &'a [i32],
}

impl Judge<'_> {
    fn verdict(&self, query: &Query, recipe: &Recipe) -> Result<Verdict, Diagnostic> {
        Ok(match recipe {
            Recipe::Mean(mean) => {
                let found = self.interval(mean, self.level(1.0));
                let magnitude = self.replications.findings(mean.magnitude)[0].estimate.mean;
                let is_precise = found.half_width() <= self.options.precision * magnitude;
                self.resting_on([mean], MeasuredValue::Number(found), is_precise)
            }
            Recipe::Distribution(subject) => self.distribution(query.expr.ty(), *subject),
            Recipe::Formula(means) => self.formula(query, means)?,
        })
    }

    /// For one of this many intervals that must all hold.
    fn level(&self, intervals: f64) -> Level {
        Level::new((1.0 - self.options.confidence) / intervals, self.replications.count())
    }

    fn interval(&self, mean: &Mean, level: Level) -> Confidence {
        match self.replications.seen(mean.subject) {
            Seen::Only(value) => level.unanimous(value, self.replications.count() as u64, mean.range),
            _ => self.replications.findings(mean.subject)[0].estimate.interval(level).within(mean.range),
        }
    }

    fn resting_on<'m>(
        &self,
        means: impl IntoIterator<Item = &'m Mean>,
        value: MeasuredValue,
        is_precise: bool,
    ) -> Verdict {
        let mut verdict = Verdict { value, is_precise, is_blind: false, wants_more_replications: false };
        for mean in means {
            verdict.is_blind |=
                self.replications.seen(mean.subject) != Seen::Several && mean.range.low < mean.range.high;
            verdict.wants_more_replications |= self.replications.findings(mean.subject)[0].is_persistent;
        }
        verdict
    }

    fn distribution(&self, ty: Type, subject: usize) -> Verdict {
        let (findings, level) = (self.replications.findings(subject), self.level(1.0));
        let is_blind = findings.len() == 1;
        let shares = findings.iter().map(|finding| match is_blind {
            true => level.unanimous(1.0, self.replications.count() as u64, PROBABILITIES),
            false => finding.estimate.interval(level).within(PROBABILITIES),
        });
        // No budget would give the far tail to a relative precision.
        let allowed = self.options.precision * shares.clone().map(|share| share.value).fold(0.0, f64::max);
        let mut too_wide = findings.iter().zip(shares.clone()).filter(|(_, share)| share.half_width() > allowed);
        Verdict {
            is_precise: too_wide.clone().next().is_none(),
            is_blind,
            wants_more_replications: too_wide.any(|(finding, _)| finding.is_persistent),
            value: MeasuredValue::Distribution(ty, findings.iter().map(|finding| finding.value).zip(shares).collect()),
        }
    }

    fn formula(&self, query: &Query, means: &BTreeMap<usize, Mean>) -> Result<Verdict, Diagnostic> {
        let is_threshold = query.expr.ty() == Type::Bool;
        let level = self.level(means.len().max(1) as f64 * if is_threshold { TRIES } else { 1.0 });
        let operators = means.keys().next_back().map_or(0, |last| last + 1);
        let (mut values, mut intervals) = (vec![0.0; operators], vec![Interval::UNKNOWN; operators]);
        for (&operator, mean) in means {
            let found = self.interval(mean, level);
            (values[operator], intervals[operator]) = (found.value, Interval::new(found.low, found.high));
        }
        let value = query.expr.evaluate(self.initial, &values)?;
        let Interval { low, high } =
            query.expr.bounds(&|variable| Interval::point(self.initial[variable].into()), &|index| intervals[index]);
        let found = Confidence { value, low, high };
        Ok(match is_threshold {
            true => {
                self.resting_on(means.values(), MeasuredValue::Bool((low == high).then_some(low != 0.0)), low == high)
            }
            false => self.resting_on(
                means.values(),
                MeasuredValue::Number(found),
                means.is_empty() || found.meets(self.options.precision),
            ),
        })
    }
}
