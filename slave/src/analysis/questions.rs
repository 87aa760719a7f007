//! Answers a batch of questions about means, in the long run or at one time, from one solve.

use sojourn_model::{Diagnostic, Expr, Interval, OperatorKind, Question, Type};
use sojourn_numerics::{Goal, Halt, LongRun, StateValue, TINY, Transient};
use sojourn_protocol::{Bounded, Failure, MeansRequest, Reply, Subject};

use super::columns::{Column, Columns, unknown_subject};
use super::distribution::Distribution;
use super::means::Means;
use super::scan::{Operand, Scan};

/// Where the distribution comes from.
pub enum Horizon<'a, 'b> {
    LongRun(&'a mut LongRun<'b>),
    At(&'a mut Transient<'b>, f64),
}

pub fn answer(mut horizon: Horizon, columns: &mut Columns, request: &MeansRequest) -> Result<Reply, Failure> {
    let Columns { team, problem, pool, .. } = *columns;
    let (mut subjects, mut operands, mut distributions) = (Vec::new(), Vec::new(), Vec::new());
    for &(subject, everywhere) in &request.subjects {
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
        match subject {
            Subject::Query(query) if problem.queries[query].question == Question::Distribution => {
                if matches!(&horizon, Horizon::LongRun(solver) if !solver.has_distribution()) {
                    let message = "this distribution depends on the initial state, and the model has several";
                    return Err(Diagnostic::at(expr.span(), message)
                        .note("give the model a single initial state")
                        .into());
                }
                let scan = Scan::new(&problem.model, pool, vec![operand]);
                distributions.push(Distribution {
                    query,
                    name: &problem.queries[query].name,
                    scan,
                    buckets: Vec::new(),
                });
            }
            _ => match &mut horizon {
                Horizon::LongRun(solver) if !solver.is_unique() && (everywhere || !solver.has_distribution()) => {
                    let column = by_state(solver, columns, expr, operand, request.precision)?;
                    columns.define(subject, column);
                }
                _ => {
                    subjects.push((subject, expr));
                    operands.push(operand);
                }
            },
        }
    }

    let mut means = Means::new(Scan::new(&problem.model, pool, operands), subjects.len());
    if !(subjects.is_empty() && distributions.is_empty()) {
        // The solver knows no faults of a model, so one is carried past it.
        let mut fault = None;
        let goal: &mut Goal = &mut |estimate, support| {
            let verdict = means.judge(team, estimate, support, request.precision).and_then(|verdict| {
                distributions.iter_mut().try_fold(verdict, |verdict, distribution| {
                    Ok(verdict.and(distribution.judge(team, estimate, support, request.precision)?))
                })
            });
            verdict.map_err(|failure| {
                fault = Some(failure);
                Halt::Cancelled
            })
        };
        let solved = match &mut horizon {
            Horizon::LongRun(solver) => solver.distribution(request.precision, goal),
            Horizon::At(transient, time) => transient.distribution(*time, goal),
        };
        solved.map_err(|halt| fault.unwrap_or(halt.into()))?;
    }
    for ((subject, expr), value) in subjects.into_iter().zip(means.values) {
        if value.mean.is_nan() {
            return Err(Diagnostic::at(
                expr.span(),
                "this is not a number in some state that counts, so it has no mean",
            )
            .into());
        }
        columns.define(subject, Column::Uniform(bounded(value)));
    }
    let distributions =
        distributions.into_iter().filter(|_| team.rank() == 0).map(|found| (found.query, found.buckets)).collect();
    let (solver, iterations) = match horizon {
        Horizon::LongRun(solver) => (Some(solver.solver()), solver.iterations()),
        Horizon::At(transient, _) => (None, transient.products),
    };
    Ok(Reply::Solved { solver, iterations, distributions })
}

/// All that is known of the mean of an expression whose own value is uncertain.
fn unknown(expr: &Expr) -> Bounded {
    let bounds = match expr.ty() {
        Type::Bool => Interval { low: 0.0, high: 1.0 },
        _ => Interval { low: f64::NEG_INFINITY, high: f64::INFINITY },
    };
    Bounded { value: 0.5, bounds }
}

/// A mean of different values is none of the extreme ones. Saying so decides `S>0` and `S<1` by the graph alone.
fn bounded(StateValue { mean, error, least, greatest }: StateValue) -> Bounded {
    if least == greatest || mean.is_infinite() {
        return Bounded::exact(if mean.is_infinite() { mean } else { least });
    }
    let low = (mean - error - TINY).next_down().max(least.next_up());
    let high = (mean + error + TINY).next_up().min(greatest.next_down());
    Bounded { value: mean.clamp(least, greatest), bounds: Interval { low: low.min(high.next_down()), high } }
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
