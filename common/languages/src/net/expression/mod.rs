//! The expressions of a net, and what the names in them mean.
//!
//! Parameters may come in any order, and a template matters only if it is used, so each is worked out at its first use.

mod functions;
mod parser;
mod token;

use sojourn_model::{Diagnostic, Expr, Type, Value};

use self::parser::Parser;
use super::structure::{Amount, Editor, Net};
use super::text::Text;
use crate::Result;
use crate::exprs::{constant_number, placed};
use crate::settings::Settings;

#[derive(Clone)]
enum Progress {
    Unread,
    Reading,
    Read(Result<Expr>),
}

pub struct Expressions<'a> {
    net: &'a Net<'a>,
    parameters: Vec<Progress>,
    /// How many operands and parameters are being read, one inside the other.
    nesting: u32,
    /// How often a place's tokens have been mentioned, even where that made no difference to the value.
    pub mentions_of_places: usize,
}

impl<'a> Expressions<'a> {
    pub fn new(net: &'a Net<'a>, settings: &Settings) -> Self {
        let parameters = net.parameters.list.iter().map(|parameter| match settings.get(&parameter.name) {
            Some(value) => Progress::Read(Ok(Expr::constant(value, parameter.id.span()))),
            None => Progress::Unread,
        });
        Self { net, parameters: parameters.collect(), nesting: 0, mentions_of_places: 0 }
    }

    pub fn condition(&mut self, text: Text<'a>) -> Result<Expr> {
        Parser::new(text, self).whole().and_then(condition)
    }

    pub fn number(&mut self, text: Text<'a>) -> Result<Expr> {
        Parser::new(text, self).whole().and_then(number)
    }

    pub fn amount(&mut self, amount: Amount<'a>) -> Result<Expr> {
        match amount {
            Amount::Expression(text) => self.number(text),
            Amount::Parameter(name) => self.parameter(name),
        }
    }

    pub fn capacity(&self, place: usize) -> Result<i32> {
        let text = self.net.places.list[place].item.capacity;
        // An expression could lead back here through `cap`.
        let number = text.value.parse().map_err(|_| text.fault("a capacity must be a number, or 0 for no limit"))?;
        count(&Expr::constant(Value::Real(number), text.span()), "a capacity")
    }

    pub fn parameter(&mut self, name: Text<'a>) -> Result<Expr> {
        let index = self.net.parameters.find(name).map_err(|fault| match self.net.places.position(name.value) {
            Some(_) => {
                Diagnostic { notes: Vec::new(), ..fault }.note("the tokens in a place are `#P`, or in PIPE `#(P)`")
            }
            None => fault,
        })?;
        let value = match std::mem::replace(&mut self.parameters[index], Progress::Reading) {
            Progress::Unread => self.read_parameter(index),
            Progress::Reading => Err(name.fault(format!("`{}` is defined in terms of itself", name.value))),
            Progress::Read(value) => value,
        };
        self.parameters[index] = Progress::Read(value.clone());
        value.map(|value| placed(value, name.span()))
    }

    fn read_parameter(&mut self, index: usize) -> Result<Expr> {
        let parameter = &self.net.parameters.list[index];
        let Some(text) = parameter.item.value else {
            let name = &parameter.name;
            let fault = parameter.id.fault(format!("the parameter `{name}` has no value"));
            return Err(fault.note(format!("set it with --const {name}=...")));
        };
        let value = self.number(text)?;
        match (parameter.item.ty, self.net.editor) {
            (Type::Int, _) => {
                let whole =
                    whole_from(i32::MIN, &value, "an integer parameter must be a whole number that fits 32 bits");
                Ok(Expr::int(whole?))
            }
            // Only PIPE's rate parameters may depend on the marking.
            (_, Editor::Pipe) => Ok(value.to_real()),
            _ => constant_number(&value, value.span()).map(Expr::real),
        }
    }
}

fn number(expr: Expr) -> Result<Expr> {
    match expr.ty() {
        Type::Bool => Err(Diagnostic::at(expr.span(), "expected a number, but this is a condition")),
        _ => Ok(expr),
    }
}

fn condition(expr: Expr) -> Result<Expr> {
    match expr.ty() {
        Type::Bool => Ok(expr),
        _ => Err(Diagnostic::at(expr.span(), "expected a condition, but this is a number")),
    }
}

fn whole_from(least: i32, expr: &Expr, rule: &str) -> Result<i32> {
    let number = constant_number(expr, expr.span())?;
    if f64::from(number as i32) != number || (number as i32) < least {
        return Err(Diagnostic::at(expr.span(), format!("{rule}, not {number}")));
    }
    Ok(number as i32)
}

/// What is asked of anything that is counted. `what` names it, as in "a marking".
pub fn rule_of_counts(what: &str) -> String {
    format!("{what} must be a whole number from 0 to {}", i32::MAX)
}

/// The value of a constant that counts something.
pub fn count(expr: &Expr, what: &str) -> Result<i32> {
    whole_from(0, expr, &rule_of_counts(what))
}
