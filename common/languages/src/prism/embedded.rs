//! A constant expression in PRISM's syntax, within a file of another language.

use sojourn_model::Value;

use super::parse::{self, IsName};
use super::scope::{Meaning, Scope};
use super::syntax::{Name, Term};
use crate::Result;
use crate::exprs::constant_number;

pub struct Embedded<'a>(Term<'a>);

impl<'a> Embedded<'a> {
    /// `text` is the part of the model's file that begins at the byte `start`.
    pub fn parse(text: &'a str, start: u32, is_name: IsName<'_>) -> Result<Self> {
        parse::embedded(text, start, is_name).map(Self)
    }

    pub fn declare(&'a self, name: Name<'a>, scope: &mut Scope<'a>) -> Result<()> {
        scope.declare(name, Meaning::Formula(Ok(&self.0)))
    }

    pub fn value(&self, scope: &mut Scope<'a>) -> Result<Value> {
        let expr = scope.lower(&self.0)?;
        Ok(Value::of(expr.ty(), constant_number(&expr, self.0.span)?))
    }
}
