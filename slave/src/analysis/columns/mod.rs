//! The values of operators in each state, and of the expressions over them, with bounds.

mod column;
mod summary;

pub use column::{Column, bounded};
use foldhash::HashMap;
use rayon::prelude::*;
use sojourn_model::{Diagnostic, Expr, Interval, Node, Problem, Type};
use sojourn_numerics::{Halt, Team};
use sojourn_protocol::{Bounded, Failure, Subject};

use super::scan::{Operand, Scan};
use crate::assemble::Pool;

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
}
