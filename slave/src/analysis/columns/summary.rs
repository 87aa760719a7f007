//! Sums up a query over the initial states, or a filter's operand over its states.

use rayon::prelude::*;
use sojourn_model::{Diagnostic, OperatorKind, Question};
use sojourn_numerics::{Chain, Halt, Reduction, StateValue};
use sojourn_protocol::{Bounded, Failure, Subject, Summary};

use super::{Column, Columns, bounded, unknown_subject};
use crate::analysis::scan::Operand;

impl Columns<'_> {
    /// The mean of a column under the initial distribution, if that is spread over several states.
    fn initially(&self, column: &Column) -> Result<Option<Column>, Halt> {
        let Chain { initial, initial_weights, .. } = &self.pool.chain;
        let (Column::ByState(values), Some(weights)) = (column, initial_weights) else { return Ok(None) };
        let (mut sums, mut ends) = ([0.0; 4], [f64::NEG_INFINITY; 2]);
        for (&row, weight) in initial.iter().zip(weights) {
            let Bounded { value, bounds } = values[row as usize];
            let terms = [weight * value, weight * values[row as usize].error(), weight * value.abs(), 1.0];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            ends = [ends[0].max(-bounds.low), ends[1].max(bounds.high)];
        }
        let ([mean, error, size, count], [least, greatest]) =
            (self.team.reduced(Reduction::Sum, sums)?, self.team.reduced(Reduction::Max, ends)?);
        let value = StateValue { mean, error: error + f64::EPSILON * count * size, least: -least, greatest };
        Ok((count > 1.0).then(|| Column::Uniform(bounded(value))))
    }

    pub fn summarise(&self, subject: Subject) -> Result<Option<Summary>, Failure> {
        let initial = || self.pool.chain.initial.par_iter().map(|&row| Ok((row as usize, false)));
        match subject {
            Subject::Query(index) => match self.problem.queries.get(index).ok_or_else(unknown_subject)? {
                query if query.question == Question::Property => {
                    let mut formula = self.formula(&query.expr)?;
                    let means: Vec<_> =
                        formula.operators.iter().map(|(_, column)| self.initially(column)).collect::<Result<_, _>>()?;
                    for ((_, column), mean) in formula.operators.iter_mut().zip(&means) {
                        *column = mean.as_ref().unwrap_or(column);
                    }
                    self.summary(initial(), |row| self.evaluate(&formula, row))
                }
                _ => {
                    let column = self.known.get(&subject).ok_or_else(unknown_subject)?;
                    self.summary(initial(), |row| Ok(column.at(row)))
                }
            },
            Subject::Operator(index) => {
                let kind = self.problem.operators.get(index).map(|operator| &operator.kind);
                let Some(OperatorKind::Filter { value, states, .. }) = kind else {
                    return Err(unknown_subject().into());
                };
                let (value, states) = (self.formula(value)?, self.formula(states)?);
                let plain = states
                    .operators
                    .is_empty()
                    .then(|| Operand::Plain(states.expr.clone()).into_values(&self.problem.model, self.pool));
                let plain = plain.transpose()?;
                let member = |row: usize| {
                    let holds = plain
                        .as_ref()
                        .map_or_else(|| self.evaluate(&states, row), |plain| Ok(Bounded::exact(plain[row])));
                    holds.map(|holds| (holds.bounds.high > 0.0).then_some((row, !holds.is_exact()))).transpose()
                };
                self.summary((0..self.pool.rows()).into_par_iter().filter_map(member), |row| self.evaluate(&value, row))
            }
        }
    }

    /// `members` are rows, each with whether it is in doubt.
    fn summary(
        &self,
        members: impl ParallelIterator<Item = Result<(usize, bool), Diagnostic>>,
        value: impl Fn(usize) -> Result<Bounded, Diagnostic> + Sync + Send,
    ) -> Result<Option<Summary>, Failure> {
        let summaries = members.map(|member| {
            let (row, doubtful) = member?;
            self.team.afford(0)?;
            Ok(Summary::of(self.pool.values_at(row), value(row)?, doubtful))
        });
        summaries.try_reduce_with(|a, b| Ok(a.merge(b))).transpose()
    }
}
