//! The values that variables are seen, or written, to take.

use std::collections::BTreeMap;

use super::{Range, including};
use crate::walk::Walks;
use crate::{Assignment, Binary, Command, Diagnostic, Expr, Interval, LANES, Model, Node, Value};

const MOST_STEPS: usize = 512;

/// The walks end once they have seen nothing new for this many steps, and for as many as they took before that.
const PATIENCE: usize = 48;

/// How strongly a walk prefers the transitions that take its variable further.
const BIAS: f64 = 64.0;

/// A walk turns to another variable after this many steps, if there are too many for each to have its own.
const STEPS_PER_AIM: usize = 32;

/// A larger expression is not looked into, which keeps the time linear.
const LARGEST_EXAMINED: u64 = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Outlook {
    Settled,
    /// Still taking new values when the walks ended.
    Growing,
}

/// Narrows the `ranges` of the variables with limits, and lists those that might leave them.
pub(super) fn guess(model: &Model, start: &[i32], ranges: &mut [Range]) -> Result<Vec<(usize, Outlook)>, Diagnostic> {
    let limits = ranges.to_vec();
    let mut outlooks = walk(model, start, ranges)?;
    let mut include = |variable: usize, value: f64| {
        if let Some(&(least, most)) = model.limits.get(&variable).filter(|_| value.abs() < f64::from(i32::MAX)) {
            ranges[variable] = including(ranges[variable], (value as i32).clamp(least, most));
        }
    };
    compared_constants(model, &mut include);
    let mut values: BTreeMap<usize, Vec<&Expr>> = BTreeMap::new();
    for Assignment { variable, value, .. } in assignments(model) {
        values.entry(*variable).or_default().push(value);
        assigned_constants(value, &mut |constant| include(*variable, constant));
    }
    let values_of = |variable| values.get(&variable).into_iter().flatten().copied();
    outlooks.retain(|&(variable, _)| !keeps_within(values_of(variable), &limits, variable, ranges[variable]));
    Ok(outlooks)
}

/// Whether no update can take `variable` out of `range`, whatever the others hold within their `limits`.
pub(super) fn is_closed(model: &Model, limits: &[Range], variable: usize, range: Range) -> bool {
    let values = assignments(model).filter(|assignment| assignment.variable == variable);
    keeps_within(values.map(|assignment| &assignment.value), limits, variable, range)
}

fn keeps_within<'a>(
    mut values: impl Iterator<Item = &'a Expr>,
    limits: &[Range],
    variable: usize,
    range: Range,
) -> bool {
    let interval = |index: usize| {
        let (low, high) = if index == variable { range } else { limits[index] };
        Interval::of_ints(low, high)
    };
    values.all(|value| {
        value.size() <= LARGEST_EXAMINED
            && value.bounds(&interval, &|_| Interval::UNKNOWN).is_inside(interval(variable))
    })
}

fn commands(model: &Model) -> impl Iterator<Item = &Command> {
    model.commands.iter().chain(&model.immediates)
}

fn assignments(model: &Model) -> impl Iterator<Item = &Assignment> {
    commands(model).flat_map(|command| &command.branches).flat_map(|branch| &branch.assignments)
}

/// Ignores the rates, since a rare state needs its bits as much as any. Most walks push one variable up or down.
fn walk(model: &Model, start: &[i32], ranges: &mut [Range]) -> Result<Vec<(usize, Outlook)>, Diagnostic> {
    let mut walks = Walks::new(model, start, LANES);
    let variables: Vec<usize> = model.limits.keys().copied().collect();
    variables.iter().for_each(|&variable| ranges[variable] = (start[variable], start[variable]));
    let (mut steps, mut last_news) = (0, vec![0; variables.len()]);
    let is_stale = |steps: usize, news: &[usize]| news.iter().all(|&last| steps - last >= PATIENCE.max(last));
    while steps < MOST_STEPS && !walks.is_spent() && !is_stale(steps, &last_news) {
        let first = if 4 * variables.len() > LANES { steps / STEPS_PER_AIM * LANES / 4 } else { 0 };
        let aims: [_; LANES] = std::array::from_fn(|lane| {
            let field = walks.layout.field(variables[(first + lane / 4) % variables.len()]);
            (field.word, field.mask(), [[1.0; 2], [BIAS, 1.0 / BIAS], [1.0 / BIAS, BIAS], [1e-9, BIAS]][lane % 4])
        });
        walks.step(|lane, from, to, _| {
            let (word, mask, [down, up]) = aims[lane];
            [down, 1.0, up][((to[word] & mask).cmp(&(from[word] & mask)) as i8 + 1) as usize]
        })?;
        steps += 1;
        for (&variable, last_news) in variables.iter().zip(&mut last_news) {
            let field = walks.layout.field(variable);
            let contents = walks.states[field.word..].iter().step_by(walks.layout.words());
            let contents = contents.map(|word| ((word & field.mask()) >> field.shift) as u32);
            let (least, most) = contents.fold((u32::MAX, 0), |(least, most), x| (x.min(least), x.max(most)));
            let values = [least, most].map(|content| model.variables[variable].low.wrapping_add_unsigned(content));
            let seen = values.into_iter().fold(ranges[variable], including);
            if std::mem::replace(&mut ranges[variable], seen) != seen {
                *last_news = steps;
            }
        }
    }
    let outlook = |last: usize| if 4 * last > 3 * steps { Outlook::Growing } else { Outlook::Settled };
    Ok(variables.into_iter().zip(last_news.into_iter().map(outlook)).collect())
}

/// Finds the constants that guards and updates compare a variable with, alone or in a sum.
fn compared_constants(model: &Model, include: &mut impl FnMut(usize, f64)) {
    let roots = commands(model).map(|command| &command.guard).chain(assignments(model).map(|set| &set.value));
    Expr::for_each_node_of(roots.collect(), |node| {
        let Node::Binary(op @ (Binary::Less | Binary::LessOrEqual | Binary::Equal | Binary::NotEqual), a, b) = node
        else {
            return;
        };
        let (sum, limit) = match (a.constant_value().map(Value::number), b.constant_value().map(Value::number)) {
            // `x <= n` lets `x` pass `n`.
            (_, Some(limit)) => (a, if *op == Binary::LessOrEqual { limit + 1.0 } else { limit.ceil() }),
            (Some(limit), _) => (b, if *op == Binary::LessOrEqual && limit < 0.0 { limit - 1.0 } else { limit }),
            _ => return,
        };
        let mut terms = vec![sum];
        while let Some(term) = terms.pop().filter(|term| term.size() <= LARGEST_EXAMINED) {
            match term.node() {
                Node::Variable(variable) => include(*variable, limit),
                Node::Binary(Binary::Add, a, b) => terms.extend([a, b]),
                _ => {}
            }
        }
    });
}

/// Finds the constants that `value` can be, or is capped by.
fn assigned_constants(value: &Expr, include: &mut impl FnMut(f64)) {
    match value.node() {
        _ if value.size() > LARGEST_EXAMINED => {}
        Node::Constant(number) => include(*number),
        Node::If(_, a, b) | Node::Binary(Binary::Min | Binary::Max, a, b) => {
            assigned_constants(a, include);
            assigned_constants(b, include);
        }
        Node::Binary(Binary::Modulo | Binary::Remainder, _, divisor) => {
            divisor.constant_value().into_iter().for_each(|divisor| include(divisor.number().abs() - 1.0));
        }
        _ => {}
    }
}
