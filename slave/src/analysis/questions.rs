//! Answers a batch of questions about means, in the long run or at one time, from one solve.

use sojourn_model::{Diagnostic, Expr, Interval, OperatorKind, Question, Type};
use sojourn_numerics::paths::Paths;
use sojourn_numerics::{Goal, Halt, LongRun, Solver, StateValue, TINY, Transient};
use sojourn_protocol::{Bounded, Failure, MeansRequest, Solved, Subject};

use super::columns::{Column, Columns, bounded, unknown_subject};
use super::distribution::Distribution;
use super::means::Means;
use super::scan::{Operand, Scan};

/// A bracket closes only about a mean that is this much more accurate than its width.
const BRACKET_MARGIN: f64 = 0.1;

/// Where the distribution comes from.
pub enum Horizon<'a, 'b> {
    LongRun(&'a mut LongRun<'b>),
    At(&'a mut Transient<'b>, f64),
}

/// The questions that one distribution answers.
pub struct Batch<'a> {
    subjects: Vec<(Subject, &'a Expr)>,
    means: Means<'a>,
    distributions: Vec<Distribution<'a>>,
}

impl<'a> Batch<'a> {
    /// Defines the `subjects`, each given with whether it is needed in every state.
    pub fn answer(
        mut horizon: Horizon,
        paths: &mut Paths,
        columns: &mut Columns<'a>,
        subjects: &[(Subject, bool)],
        request: &MeansRequest,
        solved: &mut Solved,
    ) -> Result<(), Failure> {
        let (mut batch, precision) =
            (Batch::new(&mut horizon, columns, subjects, request.precision)?, request.precision);
        match &mut horizon {
            _ if batch.subjects.is_empty() && batch.distributions.is_empty() => {}
            Horizon::At(transient, time) => {
                batch.solve(columns, precision, |goal| transient.distribution(*time, goal))?
            }
            Horizon::LongRun(solver) if request.settings.certify && solver.is_unique() => {
                solved.unsolved.extend(batch.prove(solver, paths, columns, precision)?);
            }
            Horizon::LongRun(solver) => batch.solve(columns, precision, |goal| solver.distribution(precision, goal))?,
        }
        for ((subject, expr), value) in batch.subjects.into_iter().zip(batch.means.values) {
            if value.mean.is_nan() {
                let message = "this is not a number in some state that counts, so it has no mean";
                return Err(Diagnostic::at(expr.span(), message).into());
            }
            columns.define(subject, Column::Uniform(bounded(value)));
        }
        let distributions = batch.distributions.into_iter().filter(|_| columns.team.rank() == 0);
        solved.distributions = distributions.map(|found| (found.query, found.buckets)).collect();
        Ok(())
    }

    /// Settles the subjects that need no distribution, or one for each state, and takes in the rest.
    fn new(
        horizon: &mut Horizon,
        columns: &mut Columns<'a>,
        asked: &[(Subject, bool)],
        precision: f64,
    ) -> Result<Self, Failure> {
        let Columns { problem, pool, .. } = *columns;
        let (mut subjects, mut operands, mut distributions) = (Vec::new(), Vec::new(), Vec::new());
        for &(subject, everywhere) in asked {
            let expr = match subject {
                Subject::Query(index) => problem.queries.get(index).map(|query| &query.expr),
                Subject::Operator(index) => problem.operators.get(index).and_then(|operator| match &operator.kind {
                    OperatorKind::LongRun(expr) => Some(expr),
                    _ => None,
                }),
            };
            let expr = expr.ok_or_else(unknown_subject)?;
            let Some(operand) = columns.operand(expr)? else {
                columns.define(subject, Column::Uniform(unknown(expr)));
                continue;
            };
            match (subject, &mut *horizon) {
                (Subject::Query(query), horizon) if problem.queries[query].question == Question::Distribution => {
                    if matches!(horizon, Horizon::LongRun(solver) if !solver.has_distribution()) {
                        let message = "this distribution depends on the initial state, and the model has several";
                        let fault = Diagnostic::at(expr.span(), message).note("give the model a single initial state");
                        return Err(fault.into());
                    }
                    let (name, scan) = (&problem.queries[query].name, Scan::new(&problem.model, pool, vec![operand]));
                    distributions.push(Distribution { query, name, scan, buckets: Vec::new() });
                }
                (_, Horizon::LongRun(solver)) if !solver.is_unique() && (everywhere || !solver.has_distribution()) => {
                    let column = by_state(solver, columns, expr, operand, precision)?;
                    columns.define(subject, column);
                }
                _ => {
                    subjects.push((subject, expr));
                    operands.push(operand);
                }
            }
        }
        let means = Means::new(Scan::new(&problem.model, pool, operands), subjects.len());
        Ok(Batch { subjects, means, distributions })
    }

    fn solve(
        &mut self,
        columns: &Columns,
        precision: f64,
        solver: impl FnOnce(&mut Goal) -> Result<(), Halt>,
    ) -> Result<(), Failure> {
        // The solver knows no faults of a model, so one is carried past it.
        let mut fault = None;
        let solved = solver(&mut |estimate, support| {
            let verdict = self.means.judge(columns.team, estimate, support, precision).and_then(|verdict| {
                self.distributions.iter_mut().try_fold(verdict, |verdict, distribution| {
                    Ok(verdict.and(distribution.judge(columns.team, estimate, support, precision)?))
                })
            });
            verdict.map_err(|failure| {
                fault = Some(failure);
                Halt::Cancelled
            })
        });
        solved.map_err(|halt| fault.unwrap_or(halt.into()))
    }

    /// Whether a bound on every probability could be had that settles the questions.
    fn bound_all(&mut self, solver: &mut LongRun, columns: &Columns, precision: f64) -> Result<bool, Failure> {
        match self.solve(columns, precision, |goal| solver.distribution(precision, goal)) {
            Err(Failure::Halted(Halt::Unsolved(_))) => Ok(false),
            outcome => outcome.map(|()| true),
        }
    }

    /// Brackets each mean. If one stays open, or a distribution is asked for, bounds every probability instead.
    /// Returns the subjects that neither way could prove, with the reasons.
    fn prove(
        &mut self,
        solver: &mut LongRun,
        paths: &mut Paths,
        columns: &Columns,
        precision: f64,
    ) -> Result<Vec<(Subject, String)>, Failure> {
        if solver.solver() == Solver::Direct || !self.distributions.is_empty() {
            return self.solve(columns, precision, |goal| solver.distribution(precision, goal)).map(|()| Vec::new());
        }
        let closer = (BRACKET_MARGIN * precision).max(precision.min(1e-11));
        self.solve(columns, closer, |goal| solver.unproven(|solver| solver.distribution(closer, goal)))?;
        // Where aggregation was needed, the Poisson equation is slow to solve, so the brackets come second.
        let (estimates, is_slow) = (self.means.values.clone(), solver.solver() == Solver::Aggregation);
        if is_slow && self.bound_all(solver, columns, precision)? {
            return Ok(Vec::new());
        }
        let (mut bracketed, mut open) = (estimates, Vec::new());
        let unproven = bracketed.iter_mut().enumerate().filter(|(_, value)| value.error > 0.0);
        for (index, value) in unproven.filter(|_| solver.solver() != Solver::Direct).collect::<Vec<_>>() {
            let (measure, tolerance) = (self.means.operand(index)?, precision * self.means.sizes[index] + TINY);
            let [low, high] = solver.bracket(paths.outgoing()?, &measure, value.mean, 0.9 * tolerance)?;
            *value = StateValue { error: (high - value.mean).max(value.mean - low), ..*value };
            if value.error > tolerance {
                let why = format!("its proven bracket, from {low:e} to {high:e}, is still {:.1e} wide", high - low);
                open.push((self.subjects[index].0, why));
            }
        }
        if !open.is_empty() && !is_slow && self.bound_all(solver, columns, precision)? {
            return Ok(Vec::new());
        }
        self.means.values = bracketed;
        Ok(open)
    }
}

/// All that is known of the mean of an expression whose own value is uncertain.
fn unknown(expr: &Expr) -> Bounded {
    let bounds = match expr.ty() {
        Type::Bool => Interval { low: 0.0, high: 1.0 },
        _ => Interval { low: f64::NEG_INFINITY, high: f64::INFINITY },
    };
    Bounded { value: 0.5, bounds }
}

fn by_state(
    solver: &mut LongRun,
    columns: &Columns,
    expr: &Expr,
    operand: Operand,
    precision: f64,
) -> Result<Column, Failure> {
    let values = operand.into_values(&columns.problem.model, columns.pool)?;
    if columns.team.any(values.iter().any(|value| !value.is_finite()))? {
        return Err(Diagnostic::at(expr.span(), "this is not finite in some state, so it has no mean by state").into());
    }
    // The solver subtracts nothing, so the two signs are solved apart.
    let mut part = |sign: f64| {
        let part: Vec<f64> = values.iter().map(|value| (sign * value).max(0.0)).collect();
        solver.by_state(&part, precision).map(|means| means.into_iter().map(bounded).collect::<Vec<_>>())
    };
    let mut means = part(1.0)?;
    if columns.team.any(values.iter().any(|&value| value < 0.0))? {
        for (mean, Bounded { value, bounds }) in means.iter_mut().zip(part(-1.0)?) {
            *mean = mean.combine(
                Bounded { value: -value, bounds: Interval { low: -bounds.high, high: -bounds.low } },
                |a, b| a + b,
            );
        }
    }
    Ok(Column::ByState(means))
}
