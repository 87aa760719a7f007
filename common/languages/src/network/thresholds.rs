//! The queue lengths that the questions ask about.
//!
//! `q > 500` is false under every short cut, so two such cuts would agree on a wrong answer. The cut has to lie beyond.

use sojourn_model::{Binary, Expr, Node, Problem};

use super::state::State;
use super::step::Step;
use crate::limits::MAX_CUSTOMERS;

/// The lengths that are tried grow by this part.
const GROWTH: i32 = 16;

/// For each station, about the greatest number of open customers at which a comparison in the questions turns.
pub fn asked_lengths(state: &State<'_>, problem: &Problem) -> Vec<i32> {
    let (comparisons, network) = (comparisons(problem), state.network);
    let mut values = vec![0; state.variables.len()];
    let of_station = |(station, described): (usize, _)| {
        let open = state.stations[station].present(&Step::new(), |class| network.classes[class].is_open());
        let mut length = 0;
        for count in variables_in(&open).into_iter().filter(|_| network.is_unlimited(described)) {
            for (sides, _) in comparisons.iter().filter(|(_, variables)| variables.contains(&count)) {
                length = length.max(last_turn(sides, count, &mut values));
            }
        }
        length
    };
    network.stations.iter().enumerate().map(of_station).collect()
}

fn variables_in(expr: &Expr) -> Vec<usize> {
    let mut variables = Vec::new();
    expr.for_each_node(|node| variables.extend(if let Node::Variable(index) = node { Some(*index) } else { None }));
    variables
}

/// The two sides of each comparison that depends on the state alone, and its variables.
fn comparisons(problem: &Problem) -> Vec<([Expr; 2], Vec<usize>)> {
    let mut exprs: Vec<_> = problem.queries.iter().map(|query| query.expr.clone()).collect();
    for operator in &problem.operators {
        exprs.extend(operator.kind.operands());
    }
    for passage in &problem.passages {
        exprs.extend(passage.sources.iter().chain([&passage.targets]).chain(&passage.avoid).cloned());
    }
    let mut comparisons = Vec::new();
    let mut collect = |node: &Node| {
        use Binary::*;
        let Node::Binary(Less | LessOrEqual | Equal | NotEqual | Min | Max, left, right) = node else { return };
        let mut has_operator = false;
        node.operands().for_each(|side| side.for_each_node(|node| has_operator |= matches!(node, Node::Operator(_))));
        if !has_operator {
            comparisons.push(([left.clone(), right.clone()], node.operands().flat_map(variables_in).collect()));
        }
    };
    exprs.iter().for_each(|expr| expr.for_each_node(&mut collect));
    comparisons
}

/// A value of one variable past which the sides keep their order, while the others are 0. So are `values`, after it.
fn last_turn(sides: &[Expr; 2], variable: usize, values: &mut [i32]) -> i32 {
    let mut order_at = |length: i32| {
        values[variable] = length;
        let [left, right] = sides.each_ref().map(|side| side.evaluate(values, &[]).ok());
        values[variable] = 0;
        left?.partial_cmp(&right?)
    };
    let (mut length, mut order, mut turn) = (0, order_at(0), 0);
    while length <= MAX_CUSTOMERS {
        length += 1 + length / GROWTH;
        let Some(next) = order_at(length) else { continue };
        if order.replace(next) != Some(next) {
            turn = length;
        }
    }
    turn
}
