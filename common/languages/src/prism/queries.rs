//! The questions asked of a model: properties, measures, passages, the selection among them, and pools.

use std::collections::HashSet;

use sojourn_model::{Diagnostic, Expr, Inputs, Passage, Problem, Purpose, Query, Question, Type};

use super::host::{Host, of_state_alone};
use super::parse::{self, IsName};
use super::passages::passages;
use super::prune::needed_operators;
use super::scope::Scope;
use super::syntax::{Definition, Name, Property, PropertyFile};
use crate::Result;
use crate::exprs::fixed_value;
use crate::settings::Settings;
use crate::suggest::with_nearest;

pub struct Questions<'a> {
    inputs: &'a Inputs,
    /// The property file, with the flags' questions after its own.
    file: PropertyFile<'a>,
}

/// Something that can be selected. Only the faults of those that are count.
enum Candidate<'a> {
    Written(&'a Property<'a>),
    /// A flag that the host has read.
    Read(Question, Result<Expr>),
    /// One of the host's own measures.
    Measure(usize),
    Passage(Passage),
}

impl<'a> Questions<'a> {
    pub fn parse(inputs: &'a Inputs, is_name: IsName<'_>) -> Result<Self> {
        let file = inputs.property_file.map(|source| parse::property_file(inputs, source, is_name));
        let mut file = file.transpose()?.unwrap_or_default();
        if let Some(fault) = file.first_syntax_error.take().filter(|_| inputs.select.is_empty()) {
            return Err(fault);
        }
        for &(question, source) in &inputs.questions {
            file.properties.push(parse::question(inputs, question, source, is_name)?);
        }
        if let Some(source) = inputs.property_file.filter(|_| file.properties.is_empty()) {
            return Err(Diagnostic::new(format!("{} has no property", inputs.sources[source].name)));
        }
        Ok(Self { inputs, file })
    }

    /// The names and types of the property file's constants.
    pub fn constants(&self) -> impl Iterator<Item = (&'a str, Type)> {
        self.file.definitions.iter().filter_map(Definition::constant)
    }

    /// Completes the problem, given a scope that holds the model.
    pub fn ask(&'a self, mut scope: Scope<'a>, settings: &Settings, host: &mut dyn Host<'a>) -> Result<Problem> {
        let own_labels = scope.labels.clone();
        let label = |name: Name<'a>| Ok((name.text.to_owned(), scope.resolve_quoted(name)?));
        let labels = own_labels.into_iter().map(label).collect::<Result<_>>()?;
        for definition in &self.file.definitions {
            scope.define(definition, settings)?;
        }
        self.file.properties.iter().for_each(|property| scope.name_property(property));

        let candidates = self.candidates(&mut scope, host)?;
        let (mut queries, mut passages) = (Vec::new(), Vec::new());
        for index in self.selection(&candidates)? {
            let (name, candidate) = &candidates[index];
            let (question, expr) = match candidate {
                Candidate::Written(property) => (property.question, lower_written(property, &mut scope)?),
                Candidate::Read(question, expr) => (*question, expr.clone()?),
                Candidate::Measure(index) => host.measure(*index, &mut scope)?,
                Candidate::Passage(passage) => {
                    passages.push(passage.clone());
                    continue;
                }
            };
            queries.push(Query { name: name.clone(), question, expr });
        }
        let pools = self.inputs.pools.map(|source| host.conditions(self.inputs, source, &mut scope));
        let (pools, constants) = (pools.transpose()?.unwrap_or_default(), settings.in_order().to_vec());
        let operators = needed_operators(scope.operators, &mut queries);
        Ok(Problem {
            model: scope.model,
            constants,
            operators,
            queries,
            labels,
            rewards: scope.rewards.into_iter().map(|of| (of.name.map(str::to_owned), of.reward)).collect(),
            pools,
            passages,
            max_states: None,
            cuts: Vec::new(),
            stations: Vec::new(),
            bottleneck_candidates: Vec::new(),
        })
    }

    fn candidates(&'a self, scope: &mut Scope<'a>, host: &mut dyn Host<'a>) -> Result<Vec<(String, Candidate<'a>)>> {
        let mut candidates = match self.inputs.purpose {
            Purpose::Passage(_) => Vec::new(),
            _ if !self.file.properties.is_empty() => self.written(host),
            Purpose::Simulation(flags) if flags.to.is_some() => Vec::new(),
            _ => host.measures(scope).into_iter().zip((0..).map(Candidate::Measure)).collect(),
        };
        let offered = passages(self.inputs, host, scope)?;
        candidates.extend(offered.into_iter().map(|passage| (passage.name.clone(), Candidate::Passage(passage))));
        Ok(candidates)
    }

    fn written(&'a self, host: &mut dyn Host<'a>) -> Vec<(String, Candidate<'a>)> {
        let in_file = self.file.properties.len() - self.inputs.questions.len();
        let candidate = |(index, property): (usize, &'a Property<'a>)| {
            let read = match property.question {
                Question::Property => None,
                _ => host.expression(self.inputs, self.inputs.questions[index - in_file].1),
            };
            match read {
                Some((name, expr)) => (name, Candidate::Read(property.question, expr)),
                None => (property.name.map_or(&*property.text, |name| name.text).into(), Candidate::Written(property)),
            }
        };
        self.file.properties.iter().enumerate().map(candidate).collect()
    }

    /// The indices of the selected candidates, in the order asked and once each.
    fn selection(&self, candidates: &[(String, Candidate<'_>)]) -> Result<Vec<usize>> {
        let count = candidates.len();
        if self.inputs.select.is_empty() {
            return Ok((0..count).collect());
        }
        let mut selected = Vec::new();
        for wanted in &self.inputs.select {
            // An unnamed property such as `2` is called that too, but the number is what was meant.
            let is_named = |index: &usize| match &candidates[*index] {
                (name, Candidate::Written(Property { name: None, .. })) if name.parse::<usize>().is_ok() => false,
                // `jobs` selects `jobs.mean` and `jobs.variance`.
                (name, Candidate::Measure(_)) if name.rsplit_once('.').is_some_and(|(stem, _)| stem == wanted) => true,
                (name, _) => name == wanted,
            };
            let noun = if let Purpose::Passage(_) = self.inputs.purpose { "passage" } else { "property or measure" };
            let before = selected.len();
            selected.extend((0..count).filter(is_named));
            match wanted.parse::<usize>() {
                _ if selected.len() > before => {}
                Ok(number) if (1..=count).contains(&number) => selected.push(number - 1),
                Ok(_) => {
                    return Err(Diagnostic::new(format!("--select {wanted} is out of range"))
                        .note(format!("they are numbered from 1, and the last is {count}")));
                }
                Err(_) => {
                    let fault = Diagnostic::new(format!("--select names `{wanted}`, which is no {noun}"));
                    return Err(with_nearest(fault, wanted, candidates.iter().map(|(name, _)| name.as_str())));
                }
            }
        }
        let mut seen = HashSet::new();
        selected.retain(|index| seen.insert(*index));
        Ok(selected)
    }
}

fn lower_written<'a>(property: &Property<'a>, scope: &mut Scope<'a>) -> Result<Expr> {
    let term = property.body.as_ref().map_err(Clone::clone)?;
    let expr = scope.lower_whole(term)?;
    // A fault that no state can avoid is better reported before the chain is built.
    fixed_value(&expr).transpose()?;
    if property.question == Question::Property { Ok(expr) } else { of_state_alone(expr, term.span) }
}
