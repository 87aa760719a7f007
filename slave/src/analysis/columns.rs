//! The values of operators in each state, and of the expressions over them, with bounds.

use foldhash::HashMap;
use rayon::prelude::*;
use sojourn_model::{Diagnostic, Expr, Interval, Node, OperatorKind, Problem, Question, Type};
use sojourn_numerics::{Chain, Halt, Reduction, StateValue, TINY, Team};
use sojourn_protocol::{Bounded, Failure, Subject, Summary};

use super::scan::{Operand, Scan};
use crate::assemble::Pool;

pub enum Column {
    /// The same in every state in which it is needed.
    Uniform(Bounded),
    ByState(Vec<Bounded>),
}

impl Column {
    fn at(&self, row: usize) -> Bounded {
        match self {
            Column::Uniform(value) => *value,
            Column::ByState(values) => values[row],
        }
    }

    /// Bounds that hold both columns, which are of one kind.
    pub fn hull(self, other: &Column) -> Column {
        let hull = |a: Bounded, b: Bounded| {
            let bounds = Interval::new(a.bounds.low.min(b.bounds.low), a.bounds.high.max(b.bounds.high));
            Bounded { value: a.value.midpoint(b.value), bounds }
        };
        match self {
            Column::Uniform(value) => Column::Uniform(hull(value, other.at(0))),
            Column::ByState(values) => {
                Column::ByState(values.into_iter().enumerate().map(|(row, value)| hull(value, other.at(row))).collect())
            }
        }
    }
}

/// A mean of different values is none of the extreme ones. Saying so decides `P>0` and `S<1` by the graph alone.
pub fn bounded(StateValue { mean, error, least, greatest }: StateValue) -> Bounded {
    if least == greatest || mean.is_infinite() {
        return Bounded::exact(if mean.is_infinite() { mean } else { least });
    }
    let low = (mean - error - TINY).next_down().max(least.next_up());
    let high = (mean + error + TINY).next_up().min(greatest.next_down());
    Bounded { value: mean.clamp(least, greatest), bounds: Interval { low: low.min(high.next_down()), high } }
}

/// One end of a value's bounds.
#[derive(Clone, Copy, Debug)]
pub enum Side {
    Low,
    High,
}

pub struct Columns<'a> {
    pub team: &'a dyn Team,
    pub problem: &'a Problem,
    pub pool: &'a Pool,
    known: HashMap<Subject, Column>,
}

/// An expression, with the columns of the operators in it.
struct Formula<'a> {
    expr: &'a Expr,
    operators: Vec<(usize, &'a Column)>,
    reads_variables: bool,
    has_arithmetic: bool,
}

pub fn unknown_subject() -> Halt {
    Halt::Garbled("a question that the problem does not have, or not yet".into())
}

impl<'a> Columns<'a> {
    pub fn new(team: &'a dyn Team, problem: &'a Problem, pool: &'a Pool) -> Self {
        Columns { team, problem, pool, known: HashMap::default() }
    }

    pub fn define(&mut self, subject: Subject, column: Column) {
        self.known.insert(subject, column);
    }

    /// Defines a subject of which nothing is known.
    pub fn give_up(&mut self, subject: Subject) {
        self.define(subject, Column::Uniform(Bounded { value: 0.5, bounds: Interval::UNKNOWN }));
    }

    fn formula<'b>(&'b self, expr: &'b Expr) -> Result<Formula<'b>, Halt> {
        let (mut indices, mut reads_variables, mut has_arithmetic) = (Vec::new(), false, false);
        expr.for_each_node(|node| match node {
            Node::Operator(index) => indices.push(*index),
            Node::Variable(_) => reads_variables = true,
            Node::Binary(op, left, right) => {
                has_arithmetic |= !op.gives_bool() && [left, right].iter().any(|side| side.ty() == Type::Real);
            }
            _ => {}
        });
        let column = |index: usize| Some((index, self.known.get(&Subject::Operator(index))?));
        let operators = indices.into_iter().map(column).collect::<Option<_>>().ok_or_else(unknown_subject)?;
        Ok(Formula { expr, operators, reads_variables, has_arithmetic })
    }

    fn evaluate(&self, formula: &Formula, row: usize) -> Result<Bounded, Diagnostic> {
        let state = if formula.reads_variables { self.pool.values_at(row) } else { Vec::new() };
        let mut operators = vec![Bounded::exact(0.0); self.problem.operators.len()];
        formula.operators.iter().for_each(|(index, column)| operators[*index] = column.at(row));
        if formula.has_arithmetic {
            operators.iter_mut().for_each(|operator| *operator = operator.for_arithmetic());
        }
        let values: Vec<f64> = operators.iter().map(|operator| operator.value).collect();
        let in_state = |fault: Diagnostic| {
            fault.note(format!("in state {}", self.problem.model.describe(&self.pool.values_at(row))))
        };
        let value = formula.expr.evaluate(&state, &values).map_err(in_state)?;
        if value.is_nan() {
            return Err(in_state(Diagnostic::at(formula.expr.span(), "the value is not a number")));
        }
        if operators.iter().all(|operator| operator.is_exact()) {
            return Ok(Bounded::exact(value));
        }
        let bounds =
            formula.expr.bounds(&|variable| Interval::point(state[variable].into()), &|index| operators[index].bounds);
        // A value that has been rounded onto a threshold is on the side that its bounds say.
        Ok(Bounded { value: if bounds.low == bounds.high { bounds.low } else { value }, bounds })
    }

    /// `expr` in a form that can be summed over states, or `None` if its value is uncertain in some state of the chain.
    pub fn operand(&self, expr: &Expr) -> Result<Option<Operand>, Failure> {
        let formula = self.formula(expr)?;
        if formula.operators.is_empty() {
            return Ok(Some(Operand::Plain(expr.clone())));
        }
        let certain =
            |row| self.evaluate(&formula, row).map(|value| if value.is_exact() { value.value } else { f64::NAN });
        let values: Vec<f64> = (0..self.pool.rows()).into_par_iter().map(certain).collect::<Result<_, _>>()?;
        Ok((!self.team.any(values.iter().any(|value| value.is_nan()))?).then_some(Operand::Stored(values)))
    }

    pub fn is_certain(&self, exprs: &[Expr]) -> Result<bool, Failure> {
        exprs.iter().try_fold(true, |is_certain, expr| Ok(is_certain && self.operand(expr)?.is_some()))
    }

    /// One `side` of the value of `expr` in each row, after `convert`.
    pub fn values<T: Send + Default + Clone>(
        &self,
        expr: &Expr,
        side: Side,
        convert: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<T>, Failure> {
        let formula = self.formula(expr)?;
        if formula.operators.is_empty() {
            return Ok(
                Scan::new(&self.problem.model, self.pool, vec![Operand::Plain(expr.clone())]).values(0, convert)?
            );
        }
        let end = |Bounded { bounds, .. }| convert(if matches!(side, Side::Low) { bounds.low } else { bounds.high });
        Ok((0..self.pool.rows())
            .into_par_iter()
            .map(|row| self.evaluate(&formula, row).map(end))
            .collect::<Result<_, _>>()?)
    }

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
