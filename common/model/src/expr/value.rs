//! The types of expressions, and their values.

use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    Bool,
    Int,
    Real,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    Bool(bool),
    Int(i32),
    Real(f64),
}

impl Value {
    /// Reads a computed number as a value of type `ty`.
    pub fn of(ty: Type, number: f64) -> Self {
        match ty {
            Type::Bool => Value::Bool(number != 0.0),
            Type::Int => Value::Int(number as i32),
            Type::Real => Value::Real(number),
        }
    }

    pub fn ty(self) -> Type {
        match self {
            Value::Bool(_) => Type::Bool,
            Value::Int(_) => Type::Int,
            Value::Real(_) => Type::Real,
        }
    }

    pub fn number(self) -> f64 {
        match self {
            Value::Bool(value) => f64::from(value),
            Value::Int(value) => f64::from(value),
            Value::Real(value) => value,
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Bool(value) => write!(out, "{value}"),
            Value::Int(value) => write!(out, "{value}"),
            Value::Real(value) => write!(out, "{value:?}"),
        }
    }
}
