//! The values that `--const` gives to constants.

use std::collections::HashMap;

use sojourn_model::{Diagnostic, Type, Value};

use crate::Result;
use crate::exprs::type_name;
use crate::suggest::with_nearest;
use crate::typography::cause_in;

#[derive(Default)]
pub struct Settings {
    values: Vec<(String, Value)>,
    positions: HashMap<String, usize>,
}

impl Settings {
    /// Reads each value as the type of the constant that it sets. Of two values for one name, the later counts.
    pub fn read<'a>(given: &[(String, String)], constants: impl Iterator<Item = (&'a str, Type)>) -> Result<Self> {
        let mut types = HashMap::new();
        for (name, ty) in constants {
            types.entry(name).or_insert(ty);
        }
        let mut settings = Self::default();
        for (name, text) in given {
            let (name, text) = (name.trim(), text.trim());
            let Some(&ty) = types.get(name) else {
                let fault = Diagnostic::new(format!("--const sets `{name}`, but there is no constant of that name"));
                return Err(with_nearest(fault, name, types.into_keys()));
            };
            let value = value_for(name, ty, text)?;
            match settings.positions.get(name) {
                Some(&position) => settings.values[position].1 = value,
                None => {
                    settings.positions.insert(name.to_owned(), settings.values.len());
                    settings.values.push((name.to_owned(), value));
                }
            }
        }
        Ok(settings)
    }

    pub fn get(&self, name: &str) -> Option<Value> {
        self.positions.get(name).map(|&position| self.values[position].1)
    }

    pub fn in_order(&self) -> &[(String, Value)] {
        &self.values
    }
}

pub fn value_for(name: &str, ty: Type, text: &str) -> Result<Value> {
    read_value(ty, text).ok_or_else(|| bad_value(name, ty, text))
}

fn read_value(ty: Type, text: &str) -> Option<Value> {
    match ty {
        Type::Bool => text.parse().ok().map(Value::Bool),
        Type::Int => text.parse().ok().map(Value::Int),
        Type::Real => {
            let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
            let number = numerator.trim().parse::<f64>().ok()? / denominator.trim().parse::<f64>().ok()?;
            number.is_finite().then_some(Value::Real(number))
        }
    }
}

fn bad_value(name: &str, ty: Type, text: &str) -> Diagnostic {
    let wanted = match ty {
        Type::Bool => "`true` or `false`",
        Type::Int => "a whole number that fits 32 bits",
        Type::Real => "a finite number, such as 0.25, 1e-3 or 1/3",
    };
    Diagnostic::new(format!("--const sets `{name}` to `{text}`, but `{name}` is {}", type_name(ty)))
        .note(cause_in(text).unwrap_or_else(|| format!("give {wanted}")))
}
