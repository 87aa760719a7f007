//! Which operators a set of queries needs, in stages that each take one solve.

use sojourn_model::{Expr, Node, OperatorKind, Problem, Question};
use sojourn_protocol::Subject;

#[derive(Default)]
pub struct Stage {
    /// Each with whether it is needed in every state.
    pub subjects: Vec<(Subject, bool)>,
    pub filters: Vec<usize>,
}

/// Whether some property is more than a lone operator.
pub fn has_arithmetic(problem: &Problem) -> bool {
    problem
        .queries
        .iter()
        .any(|query| !matches!(query.expr.node(), Node::Operator(_)) && !operators_in([&query.expr]).is_empty())
}

pub fn operators_in<'a>(exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<usize> {
    let mut found = Vec::new();
    for expr in exprs {
        expr.for_each_node(|node| found.extend(if let Node::Operator(index) = node { Some(*index) } else { None }));
    }
    found
}

/// The subjects that a query's value rests on.
pub fn subjects_of(problem: &Problem, query: usize) -> impl Iterator<Item = Subject> {
    stages(problem, &[query]).into_iter().flat_map(|stage| stage.subjects).map(|(subject, _)| subject)
}

pub fn stages(problem: &Problem, queries: &[usize]) -> Vec<Stage> {
    let operands: Vec<_> = problem.operators.iter().map(|operator| operators_in(&operator.kind.operands())).collect();
    let (mut asked, mut nested) = (vec![false; operands.len()], vec![false; operands.len()]);
    operators_in(queries.iter().map(|&query| &problem.queries[query].expr))
        .into_iter()
        .for_each(|operator| asked[operator] = true);
    for operator in (0..operands.len()).rev() {
        if asked[operator] || nested[operator] {
            operands[operator].iter().for_each(|&operand| nested[operand] = true);
        }
    }

    let mut stages = vec![Stage::default()];
    let measures = queries.iter().filter(|&&query| problem.queries[query].question != Question::Property);
    stages[0].subjects.extend(measures.map(|&query| (Subject::Query(query), false)));
    let mut depths = vec![0; operands.len()];
    for operator in (0..operands.len()).filter(|&operator| asked[operator] || nested[operator]) {
        let depth = operands[operator].iter().map(|&operand| depths[operand] + 1).max().unwrap_or(0);
        depths[operator] = depth;
        stages.resize_with(stages.len().max(depth + 1), Stage::default);
        match problem.operators[operator].kind {
            OperatorKind::Filter { .. } => stages[depth].filters.push(operator),
            _ => stages[depth].subjects.push((Subject::Operator(operator), nested[operator])),
        }
    }
    stages
}
