//! Turns the operators `P` and `R` into questions about paths, and their answers into columns.

use sojourn_model::{Expr, OperatorKind, Window};
use sojourn_numerics::Halt;
use sojourn_numerics::paths::{Found, Path, Paths, Pending, Wanted};
use sojourn_protocol::{Failure, Subject};

use super::columns::{Column, Columns, Side, bounded, unknown_subject};

/// Defines the `operators`, each given with whether it is needed in every state. Returns those that have no answer,
/// with the reasons.
pub fn answer(
    paths: &mut Paths,
    columns: &mut Columns,
    operators: &[(usize, bool)],
    precision: f64,
) -> Result<Vec<(Subject, String)>, Failure> {
    // All are asked before any is finished, so that they can share their steps.
    let (mut asked, is_qualitative) = (Vec::new(), columns.problem.qualitative_operators());
    for &(operator, everywhere) in operators {
        let kind = &columns.problem.operators.get(operator).ok_or_else(unknown_subject)?.kind;
        let sides: &[Side] =
            if columns.is_certain(&kind.operands())? { &[Side::Low] } else { &[Side::Low, Side::High] };
        let (mut ends, precision) = (Vec::new(), if is_qualitative[operator] { f64::INFINITY } else { precision });
        for &side in sides {
            let label = format!("operator {operator} at {:?}, {side:?}, to {precision:e}", columns.problem.constants);
            ends.push(paths.ask(path(columns, kind, side)?, &Wanted { everywhere, precision, label }));
        }
        asked.push((Subject::Operator(operator), ends));
    }
    let mut unsolved = Vec::new();
    for (subject, ends) in asked {
        match finish(paths, ends, columns.pool.rows()) {
            Err(Halt::Unsolved(reason)) => {
                columns.give_up(subject);
                unsolved.push((subject, reason));
            }
            column => columns.define(subject, column?),
        }
    }
    Ok(unsolved)
}

/// Every operator is monotone in its conditions, so where those are in doubt, it lies between its two `ends`.
fn finish(paths: &mut Paths, ends: Vec<Result<Pending, Halt>>, rows: usize) -> Result<Column, Halt> {
    let mut hull: Option<Column> = None;
    for end in ends {
        let column = match paths.finish(end?)? {
            Found::Initial(value) => Column::Uniform(bounded(value)),
            Found::ByState(values) => Column::ByState((0..rows).map(|row| bounded(values.at(row))).collect()),
        };
        hull = Some(match hull {
            None => column,
            Some(other) => other.hull(&column),
        });
    }
    hull.ok_or_else(unknown_subject)
}

fn path(columns: &Columns, kind: &OperatorKind, side: Side) -> Result<Path, Failure> {
    let holds = |expr: &Expr| columns.values(expr, side, |value| value != 0.0);
    let numbers = |expr: &Expr| columns.values(expr, side, |value| value);
    Ok(match *kind {
        OperatorKind::Next(ref targets) => Path::Next(holds(targets)?),
        OperatorKind::Until { ref hold, ref goal, window: Window { from, to }, negated } => {
            Path::Until { hold: holds(hold)?, goal: holds(goal)?, from, to, negated }
        }
        OperatorKind::Instant { ref reward, time } => Path::Instant { reward: numbers(reward)?, time },
        OperatorKind::Cumulative { ref rate, horizon } => Path::Cumulative { rate: numbers(rate)?, horizon },
        OperatorKind::Reach { ref rate, ref goal } => Path::Reach { rate: numbers(rate)?, goal: holds(goal)? },
        OperatorKind::LongRun(_) | OperatorKind::Filter { .. } => return Err(unknown_subject().into()),
    })
}
