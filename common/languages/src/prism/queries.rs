//! The questions asked of a model: properties, measures, the selection among them, and pools.

use std::collections::HashSet;

use sojourn_model::{Diagnostic, Expr, Inputs, Node, Problem, Query, Question, Span};

use super::lower::{Wanted, fixed_value};
use super::parse;
use super::prune::needed_operators;
use super::scope::Scope;
use super::settings::Settings;
use super::syntax::{Definition, Name, Property, PropertyFile, Term};
use crate::Result;
use crate::suggest::with_nearest;

pub struct Questions<'a> {
    /// The property file, with the flags' questions after its own.
    file: PropertyFile<'a>,
    pools: Vec<Term<'a>>,
    select: &'a [String],
}

/// Something that can be selected. Only those that are get lowered.
enum Candidate<'a> {
    Written(&'a Property<'a>),
    Variable(usize),
    Label(Name<'a>),
    Reward(usize),
}

impl<'a> Questions<'a> {
    pub fn parse(inputs: &'a Inputs) -> Result<Self> {
        let mut file =
            inputs.property_file.map(|source| parse::property_file(inputs, source)).transpose()?.unwrap_or_default();
        if let Some(fault) = file.first_syntax_error.take().filter(|_| inputs.select.is_empty()) {
            return Err(fault);
        }
        for &(question, source) in &inputs.questions {
            file.properties.push(parse::question(inputs, question, source)?);
        }
        if let Some(source) = inputs.property_file.filter(|_| file.properties.is_empty()) {
            return Err(Diagnostic::new(format!("{} has no property", inputs.sources[source].name)));
        }
        let pools = inputs.pools.map(|source| parse::pools(inputs, source)).transpose()?.unwrap_or_default();
        Ok(Self { file, pools, select: &inputs.select })
    }

    pub fn definitions(&self) -> &[Definition<'a>] {
        &self.file.definitions
    }

    /// Completes the problem, given a scope that holds the model.
    pub fn ask(&'a self, mut scope: Scope<'a>, settings: &Settings) -> Result<Problem> {
        for definition in self.definitions() {
            scope.define(definition, settings)?;
        }
        self.file.properties.iter().for_each(|property| scope.name_property(property));

        let candidates = if self.file.properties.is_empty() { own_measures(&scope) } else { self.written() };
        let mut queries = Vec::new();
        for index in self.selection(&candidates)? {
            let (name, candidate) = &candidates[index];
            let (question, expr) = candidate.lower(&mut scope)?;
            queries.push(Query { name: name.clone(), question, expr });
        }
        let pools = self.pools.iter().map(|term| of_state_alone(scope.in_place(term, Wanted::Bool)?, term.span));
        let pools = pools.collect::<Result<_>>()?;
        let operators = needed_operators(scope.operators, &mut queries);
        Ok(Problem {
            model: scope.model,
            constants: settings.in_order().to_vec(),
            operators,
            queries,
            pools,
            passages: Vec::new(),
            max_states: None,
        })
    }

    fn written(&'a self) -> Vec<(String, Candidate<'a>)> {
        let name = |property: &Property<'_>| property.name.map_or(&*property.text, |name| name.text).to_owned();
        self.file.properties.iter().map(|property| (name(property), Candidate::Written(property))).collect()
    }

    /// The indices of the selected candidates, in the order asked and once each.
    fn selection(&self, candidates: &[(String, Candidate<'_>)]) -> Result<Vec<usize>> {
        let count = candidates.len();
        if self.select.is_empty() {
            return Ok((0..count).collect());
        }
        let mut selected = Vec::new();
        for wanted in self.select {
            // An unnamed property such as `2` is called that too, but the number is what was meant.
            let is_named = |index: &usize| match &candidates[*index] {
                (name, Candidate::Written(Property { name: None, .. })) if name.parse::<usize>().is_ok() => false,
                (name, _) => name == wanted,
            };
            let before = selected.len();
            selected.extend((0..count).filter(is_named));
            match wanted.parse::<usize>() {
                _ if selected.len() > before => {}
                Ok(number) if (1..=count).contains(&number) => selected.push(number - 1),
                Ok(_) => {
                    return Err(Diagnostic::new(format!("--select {wanted} is out of range"))
                        .note(format!("properties and measures are numbered from 1, and the last is {count}")));
                }
                Err(_) => {
                    let fault = Diagnostic::new(format!("--select names `{wanted}`, which is no property or measure"));
                    return Err(with_nearest(fault, wanted, candidates.iter().map(|(name, _)| name.as_str())));
                }
            }
        }
        let mut seen = HashSet::new();
        selected.retain(|index| seen.insert(*index));
        Ok(selected)
    }
}

fn own_measures<'a>(scope: &Scope<'a>) -> Vec<(String, Candidate<'a>)> {
    let variables = scope.model.variables.iter().enumerate();
    let variables = variables.map(|(index, variable)| (variable.name.clone(), Candidate::Variable(index)));
    let labels = scope.labels.iter().map(|label| (label.text.to_owned(), Candidate::Label(*label)));
    let rewards = scope.rewards.iter().enumerate().map(|(index, structure)| {
        (structure.name.map_or_else(|| format!("reward {}", index + 1), str::to_owned), Candidate::Reward(index))
    });
    variables.chain(labels).chain(rewards).collect()
}

impl<'a> Candidate<'a> {
    fn lower(&self, scope: &mut Scope<'a>) -> Result<(Question, Expr)> {
        let mean = match *self {
            Self::Written(property) => return Ok((property.question, lower_written(property, scope)?)),
            Self::Variable(index) => Expr::variable(index, scope.model.variables[index].ty, Span::default()),
            Self::Label(name) => scope.resolve_quoted(name)?,
            Self::Reward(index) => scope.reward_rate(index)?,
        };
        Ok((Question::Mean, mean))
    }
}

fn lower_written<'a>(property: &Property<'a>, scope: &mut Scope<'a>) -> Result<Expr> {
    let term = property.body.as_ref().map_err(Clone::clone)?;
    let expr = scope.lower_whole(term)?;
    // A fault that no state can avoid is better reported before the chain is built.
    fixed_value(&expr).transpose()?;
    if property.question == Question::Property { Ok(expr) } else { of_state_alone(expr, term.span) }
}

fn of_state_alone(expr: Expr, span: Span) -> Result<Expr> {
    let mut has_operator = false;
    expr.for_each_node(|node| has_operator |= matches!(node, Node::Operator(_)));
    if has_operator {
        return Err(Diagnostic::at(span, "this must depend on the state alone, without `P`, `S`, `R` or a filter")
            .note("ask for a property with --prop"));
    }
    Ok(expr)
}
