//! Generalised stochastic Petri nets, as the editors PIPE and GreatSPN save them.
//!
//! [`pipe`] and [`greatspn`] each read their XML into one [`structure::Net`], whose fields are still [`text`].
//! [`lower`] makes commands of it, and [`expression`] reads each field as it is needed.

mod expression;
mod greatspn;
mod lower;
mod pipe;
mod structure;
mod text;
mod xml;

use std::collections::HashSet;

use sojourn_model::{ChainKind, Expr, Inputs, Problem, Question};

use crate::Result;
use crate::language::{Language, first_line, is_of_the_model};
use crate::limits::{Size, text_of};
use crate::prism::{Host, Name, Questions, Scope};
use crate::settings::Settings;
use expression::Expressions;
use structure::{Net, Node};

/// A fault in a parameter that nothing uses stops nothing, up to this many. Each costs a search for a near name.
const MOST_IDLE_FAULTS: usize = 100;

pub static LANGUAGE: Language = Language {
    extensions: &["xml", "pnml", "pnpro"],
    recognises: |text| first_line(text).starts_with('<'),
    load,
    shapes_chain: is_of_the_model,
};

fn load(inputs: &Inputs) -> Result<Problem> {
    let file = xml::File::parse(text_of(inputs, 0)?)?;
    let net = read(file.root())?;
    let places: HashSet<_> = net.places.list.iter().map(|place| place.name.as_str()).collect();
    let questions = Questions::parse(inputs, &|name| places.contains(name) || net.parameters.position(name).is_some())?;
    let types = net.parameters.list.iter().map(|parameter| (parameter.name.as_str(), parameter.item.ty));
    let settings = Settings::read(&inputs.constants, types.chain(questions.constants()))?;
    let mut expressions = Expressions::new(&net, &settings);
    let (model, results) = lower::lower(&net, &mut expressions)?;

    // In PIPE a place may have the name of a parameter, and then it is the place that flags mean.
    let (mut values, mut faults) = (Vec::new(), Vec::new());
    for parameter in net.parameters.list.iter().filter(|parameter| !places.contains(parameter.name.as_str())) {
        match expressions.parameter(parameter.id) {
            Ok(value) => values.push((name_of(parameter), value)),
            Err(fault) if faults.len() < MOST_IDLE_FAULTS => faults.push((name_of(parameter), fault)),
            Err(fault) => return Err(fault),
        }
    }
    values.extend(net.places.list.iter().map(name_of).zip((0..).map(lower::tokens)));
    let mut scope = Scope::new(ChainKind::Continuous, Size::of(inputs));
    scope.model = model;
    values.into_iter().try_for_each(|(name, value)| scope.declare_given(name, value))?;
    faults.iter().try_for_each(|(name, fault)| scope.declare_faulty(*name, fault))?;
    questions.ask(scope, &settings, &mut Results(results))
}

fn read(root: xml::Element<'_>) -> Result<Net<'_>> {
    let net = match root.tag().value {
        "pnml" => pipe::read(root)?,
        "project" => greatspn::read(root)?,
        other => {
            let fault = root.tag().fault(format!("this is not a Petri net: its root element is `{other}`"));
            return Err(fault.note("PIPE's files start with `<pnml>`, and GreatSPN's with `<project>`"));
        }
    };
    if net.places.list.is_empty() { Err(root.tag().fault("the first net of this file has no place")) } else { Ok(net) }
}

fn name_of<'a, T>(node: &'a Node<'_, T>) -> Name<'a> {
    Name { text: &node.name, span: node.id.span() }
}

/// The name of each result, and the expression whose mean it is.
struct Results(Vec<(String, Expr)>);

impl<'a> Host<'a> for Results {
    fn measures(&self, _: &Scope<'a>) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }

    fn measure(&mut self, index: usize, _: &mut Scope<'a>) -> Result<(Question, Expr)> {
        Ok((Question::Mean, self.0[index].1.clone()))
    }
}
