//! What has to be averaged to answer the queries, and which queries a simulation cannot answer.

use std::collections::BTreeMap;

use sojourn_model::{Binary, Diagnostic, Expr, Interval, Node, OperatorKind, Problem, Query, Question, Span, Unary};

use super::batch::{Average, Subject};
use crate::analysis::operators_in;
use crate::simulation::walker::Chain;

/// A long-run mean. The numbers are indices of subjects.
#[derive(Clone, Copy)]
pub struct Mean {
    pub subject: usize,
    /// The mean of the absolute value, which the precision is relative to.
    pub magnitude: usize,
    /// Holds every value of the expression.
    pub range: Interval,
}

pub enum Recipe {
    Mean(Mean),
    Distribution(usize),
    /// The query's expression, over the means of the operators with these indices.
    Formula(BTreeMap<usize, Mean>),
}

pub struct Plan {
    pub subjects: Vec<Subject>,
    /// One for each query.
    pub recipes: Vec<Recipe>,
    /// The state in which formulas are read.
    pub initial: Vec<i32>,
}

impl Plan {
    pub fn new(problem: &Problem, chain: &Chain) -> Result<Self, Diagnostic> {
        let initial = chain.initial_values().next().expect("a chain starts somewhere");
        let mut plan = Self { subjects: Vec::new(), recipes: Vec::new(), initial };
        let mut means = Vec::new();
        for operator in &problem.operators {
            match &operator.kind {
                OperatorKind::LongRun(expr) if operators_in([expr]).is_empty() => means.push(plan.mean(expr, problem)),
                OperatorKind::LongRun(_) => return Err(refusal(operator.span, "one operator inside another")),
                OperatorKind::Filter { .. } => return Err(refusal(operator.span, "a filter")),
                _ => return Err(refusal(operator.span, "any operator but S and R [ S ]")),
            }
        }
        for query in &problem.queries {
            let recipe = match (query.question, query.expr.node()) {
                (Question::Mean, _) => Recipe::Mean(plan.mean(&query.expr, problem)),
                (Question::Distribution, _) => Recipe::Distribution(plan.add(&query.expr, Average::Distribution)),
                (Question::Property, Node::Operator(index)) => Recipe::Mean(means[*index]),
                (Question::Property, _) => {
                    plan.check_start(query, chain)?;
                    Recipe::Formula(
                        operators_in([&query.expr]).into_iter().map(|index| (index, means[index])).collect(),
                    )
                }
            };
            plan.recipes.push(recipe);
        }
        Ok(plan)
    }

    fn add(&mut self, expr: &Expr, average: Average) -> usize {
        self.subjects.push(Subject { expr: expr.clone(), average });
        self.subjects.len() - 1
    }

    fn mean(&mut self, expr: &Expr, problem: &Problem) -> Mean {
        let variables = &problem.model.variables;
        let limits = |index: usize| Interval::new(variables[index].low.into(), variables[index].high.into());
        let range = expr.bounds(&limits, &|_| Interval::UNKNOWN);
        let subject = self.add(expr, Average::Value);
        if range.low >= 0.0 {
            return Mean { subject, magnitude: subject, range };
        }
        let (real, span) = (Expr::unary(Unary::ToReal, expr.clone(), expr.span()), expr.span());
        let absolute = Expr::binary(Binary::Max, Expr::unary(Unary::Negate, real.clone(), span), real, span);
        Mean { subject, magnitude: self.add(&absolute, Average::Value), range }
    }

    /// A vanishing initial state can lead to several, which a formula must not tell apart.
    fn check_start(&self, query: &Query, chain: &Chain) -> Result<(), Diagnostic> {
        let mut read = Vec::new();
        query
            .expr
            .for_each_node(|node| read.extend(if let Node::Variable(index) = node { Some(*index) } else { None }));
        if chain.initial_values().all(|values| read.iter().all(|&index| values[index] == self.initial[index])) {
            return Ok(());
        }
        Err(refusal(query.expr.span(), "a property that differs between the initial states"))
    }
}

fn refusal(span: Span, what: &str) -> Diagnostic {
    Diagnostic::at(span, format!("a simulation cannot evaluate {what}"))
        .note("use `sojourn solve` for this property, or pick others with --select")
}
