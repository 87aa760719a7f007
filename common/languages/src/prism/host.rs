//! What the questions need from a model's own language, beyond a filled scope.

use sojourn_model::{Diagnostic, Expr, Inputs, Node, Passage, Question, Span};

use super::lower::Wanted;
use super::parse;
use super::scope::Scope;
use crate::Result;

/// Unless a language says otherwise, flags are in PRISM's syntax.
pub trait Host<'a> {
    /// The names of the measures to report when no question is asked.
    fn measures(&self, scope: &Scope<'a>) -> Vec<String>;

    fn measure(&mut self, index: usize, scope: &mut Scope<'a>) -> Result<(Question, Expr)>;

    fn passages(&self) -> &[Passage] {
        &[]
    }

    /// The name and value of a `--measure` or `--distribution`, if the language reads those itself.
    fn expression(&mut self, _inputs: &'a Inputs, _source: usize) -> Option<(String, Result<Expr>)> {
        None
    }

    /// One or more conditions on the state, separated by `;`. The word `else` is true.
    fn conditions(&mut self, inputs: &'a Inputs, source: usize, scope: &mut Scope<'a>) -> Result<Vec<Expr>> {
        let terms = parse::conditions(inputs, source, &|name| scope.meaning(name).is_some())?;
        terms.iter().map(|term| of_state_alone(scope.in_place(term, Wanted::Bool)?, term.span)).collect()
    }
}

pub(super) fn of_state_alone(expr: Expr, span: Span) -> Result<Expr> {
    let mut has_operator = false;
    expr.for_each_node(|node| has_operator |= matches!(node, Node::Operator(_)));
    if has_operator {
        return Err(Diagnostic::at(span, "this must depend on the state alone, without `P`, `S`, `R` or a filter")
            .note("ask for a property with --prop"));
    }
    Ok(expr)
}

/// A PRISM model's measures are the means of its variables, labels and reward structures.
pub struct Prism;

impl<'a> Host<'a> for Prism {
    fn measures(&self, scope: &Scope<'a>) -> Vec<String> {
        let variables = scope.model.visible().iter().map(|variable| variable.name.clone());
        let labels = scope.labels.iter().map(|label| label.text.to_owned());
        let rewards = (scope.rewards.iter().enumerate())
            .map(|(index, structure)| structure.name.map_or_else(|| format!("reward {}", index + 1), str::to_owned));
        variables.chain(labels).chain(rewards).collect()
    }

    fn measure(&mut self, index: usize, scope: &mut Scope<'a>) -> Result<(Question, Expr)> {
        let mean = match index.checked_sub(scope.model.visible().len()) {
            None => Expr::variable(index, scope.model.variables[index].ty, Span::default()),
            Some(label) if label < scope.labels.len() => scope.resolve_quoted(scope.labels[label])?,
            Some(later) => scope.reward_rate(later - scope.labels.len())?,
        };
        Ok((Question::Mean, mean))
    }
}
