//! The constants, and the numbers that may be expressions over them.

use sojourn_model::{ChainKind, Diagnostic, Expr, Span, Type, Value};
use toml::de::DeValue;

use super::document::Entry;
use crate::Result;
use crate::limits::Size;
use crate::prism::{Embedded, Name, Scope};
use crate::settings::value_for;

/// Products of a few such numbers stay within a double.
const LEAST_POSITIVE: f64 = 1e-100;
const GREATEST_POSITIVE: f64 = 1e100;

/// What rounding may add to a number that is meant to be whole, or to a sum that is meant to be 1.
const ROUNDING: f64 = 1e-9;

pub struct Constant {
    pub name: String,
    pub span: Span,
    pub value: Value,
}

pub struct Numbers<'a> {
    text: &'a str,
    scope: Scope<'a>,
}

enum Written<'a> {
    Literal(Value),
    Expression(Embedded<'a>),
}

fn written<'a>(text: &'a str, entry: Entry<'a>, is_name: &dyn Fn(&str) -> bool) -> Result<Written<'a>> {
    let literal = match entry.value {
        DeValue::Integer(digits) => i64::from_str_radix(digits.as_str(), digits.radix())
            .ok()
            .map(|number| i32::try_from(number).map_or(Value::Real(number as f64), Value::Int)),
        DeValue::Float(digits) => {
            digits.as_str().parse().ok().filter(|number| f64::is_finite(*number)).map(Value::Real)
        }
        DeValue::Boolean(truth) => Some(Value::Bool(*truth)),
        DeValue::String(_) => {
            // Reading the file's own characters keeps the places of faults right.
            let quoted = &text[entry.span.start as usize..entry.span.end as usize];
            let rest = quoted.trim_start_matches(['"', '\'']);
            let start = entry.span.end - rest.len().max(1) as u32;
            return Embedded::parse(rest.trim_end_matches(['"', '\'']), start, is_name).map(Written::Expression);
        }
        _ => return Err(entry.expected("a number, or an expression in quotes")),
    };
    literal.map(Written::Literal).ok_or_else(|| Diagnostic::at(entry.span, "this number is out of range"))
}

/// The value that `--const` gives to a constant. A file's `1` may be meant as a real, so a number has no fixed type.
fn setting(entry: Entry<'_>, settings: &[(String, String)]) -> Option<Result<Value>> {
    let text = settings.iter().rfind(|(name, _)| name.trim() == entry.key)?.1.trim();
    let ty = match entry.value {
        DeValue::Boolean(_) => Type::Bool,
        DeValue::Integer(_) | DeValue::String(_) if text.parse::<i32>().is_ok() => Type::Int,
        _ => Type::Real,
    };
    Some(value_for(entry.key, ty, text))
}

/// Constants may refer to each other in any order.
pub fn constants<'a>(text: &'a str, entries: &[Entry<'a>], settings: &[(String, String)]) -> Result<Vec<Constant>> {
    let is_name = |name: &str| entries.iter().any(|entry| entry.key == name);
    let definitions = entries.iter().map(|&entry| match setting(entry, settings) {
        Some(value) => value.map(Written::Literal),
        None => written(text, entry, &is_name),
    });
    let definitions = definitions.collect::<Result<Vec<_>>>()?;
    let name = |entry: &Entry<'a>| Name { text: entry.key, span: entry.key_span };
    let mut scope = Scope::new(ChainKind::Continuous, Size::for_bytes(text.len()));
    for (entry, definition) in entries.iter().zip(&definitions) {
        match definition {
            Written::Literal(value) => scope.declare_given(name(entry), Expr::constant(*value, entry.span))?,
            Written::Expression(expression) => expression.declare(name(entry), &mut scope)?,
        }
    }
    let constant = |(entry, definition): (&Entry<'_>, &Written<'a>)| {
        let value = match definition {
            Written::Literal(value) => *value,
            Written::Expression(expression) => expression.value(&mut scope)?,
        };
        Ok(Constant { name: entry.key.into(), span: entry.key_span, value })
    };
    entries.iter().zip(&definitions).map(constant).collect()
}

impl Constant {
    pub fn declare<'a>(&'a self, scope: &mut Scope<'a>) -> Result<()> {
        scope.declare_given(Name { text: &self.name, span: self.span }, Expr::constant(self.value, self.span))
    }
}

impl<'a> Numbers<'a> {
    pub fn new(text: &'a str, constants: &'a [Constant]) -> Result<Self> {
        let mut scope = Scope::new(ChainKind::Continuous, Size::for_bytes(text.len()));
        constants.iter().try_for_each(|constant| constant.declare(&mut scope))?;
        Ok(Self { text, scope })
    }

    /// A number that `accepts` holds of. `wanted` says which those are.
    fn such_that(&mut self, entry: Entry<'a>, wanted: &str, accepts: impl Fn(f64) -> bool) -> Result<f64> {
        let value = match written(self.text, entry, &|name| self.scope.meaning(name).is_some())? {
            Written::Literal(value) => value,
            Written::Expression(expression) => expression.value(&mut self.scope)?,
        };
        if value.ty() == Type::Bool || !accepts(value.number()) {
            return Err(Diagnostic::at(entry.span, format!("`{}` must be {wanted}, not {value}", entry.key)));
        }
        // Adding 0 turns -0 into 0.
        Ok(value.number() + 0.0)
    }

    pub fn finite(&mut self, entry: Entry<'a>) -> Result<f64> {
        self.such_that(entry, "a finite number", f64::is_finite)
    }

    pub fn positive(&mut self, entry: Entry<'a>) -> Result<f64> {
        self.such_that(entry, "positive", |number| number > 0.0)?;
        let wanted = format!("from {LEAST_POSITIVE:e} to {GREATEST_POSITIVE:e}");
        self.such_that(entry, &wanted, |number| (LEAST_POSITIVE..=GREATEST_POSITIVE).contains(&number))
    }

    pub fn probability(&mut self, entry: Entry<'a>) -> Result<f64> {
        let slack = 4.0 * f64::EPSILON;
        let number = self.such_that(entry, "a probability", |number| (-slack..=1.0 + slack).contains(&number))?;
        Ok(number.clamp(0.0, 1.0))
    }

    pub fn whole(&mut self, entry: Entry<'a>, least: i32, most: i32) -> Result<i32> {
        let accepts = |number: f64| {
            (number - number.round()).abs() <= ROUNDING
                && (f64::from(least)..=f64::from(most)).contains(&number.round())
        };
        Ok(self.such_that(entry, &format!("a whole number from {least} to {most}"), accepts)?.round() as i32)
    }

    /// Probabilities that sum to 1. `span` is the place of them all.
    pub fn distribution(&mut self, entries: &[Entry<'a>], span: Span) -> Result<Vec<f64>> {
        let shares = entries.iter().map(|&entry| self.probability(entry)).collect::<Result<Vec<_>>>()?;
        let sum: f64 = shares.iter().sum();
        if (sum - 1.0).abs() > ROUNDING {
            let shown = (sum * 1e12).round() / 1e12 + 0.0;
            return Err(Diagnostic::at(span, format!("these probabilities sum to {shown}, not to 1")));
        }
        Ok(shares.into_iter().map(|share| share / sum).collect())
    }
}
