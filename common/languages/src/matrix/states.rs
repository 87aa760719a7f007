//! The values of the variables in each state: a `.sta` file.

use sojourn_model::{Diagnostic, Span, Type, Value, Variable};

use super::file::File;
use crate::Result;
use crate::exprs::type_name;
use crate::prism::Name;

const HEADER: &str = "(NAME,NAME,...)";
const LINE: &str = "STATE:(VALUE,VALUE,...)";

pub struct States<'a> {
    pub variables: Vec<(Name<'a>, Variable)>,
    /// State by state.
    pub values: Vec<i32>,
}

impl<'a> States<'a> {
    /// Without a file, `x` is the state's number.
    pub fn numbered(count: usize) -> Self {
        let variable = Variable { name: "x".into(), ty: Type::Int, low: 0, high: count as i32 - 1 };
        States {
            variables: vec![(Name { text: "x", span: Span::default() }, variable)],
            values: (0..count as i32).collect(),
        }
    }

    pub fn read(file: File<'a>, count: usize) -> Result<Self> {
        let header = file.header(HEADER)?;
        let names = items(header).ok_or_else(|| file.expected(header, HEADER))?;
        let unseen = |name: &'a str| match name {
            "" => Err(file.expected(header, HEADER)),
            _ => Ok((file.name_of(name), Variable { name: name.into(), ty: Type::Int, low: i32::MAX, high: i32::MIN })),
        };
        let mut variables = names.map(unseen).collect::<Result<Vec<_>>>()?;
        let (width, mut values) = (variables.len(), Vec::new());
        // Where each state is among the lines.
        let mut places = vec![u32::MAX; count];
        for (place, line) in file.lines().skip(1).enumerate() {
            let parts = line.split_once(':').and_then(|(state, tuple)| Some((state.trim_ascii(), items(tuple)?)));
            let (word, mut tuple) = parts.ok_or_else(|| file.expected(line, LINE))?;
            let state = file.state(word, 0, count)?;
            if std::mem::replace(&mut places[state as usize], place as u32) != u32::MAX {
                return Err(file.fault(word, format!("state {state} is listed twice")));
            }
            for ((_, variable), word) in variables.iter_mut().zip(&mut tuple) {
                values.push(take_in(file, word, variable, place == 0)?);
            }
            if values.len() != (place + 1) * width || tuple.next().is_some() {
                return Err(file.fault(line, format!("expected a value for each of the {width} variables")));
            }
        }
        if let Some(missing) = places.iter().position(|&place| place == u32::MAX) {
            let message = format!("{} does not list state {missing}, and the matrix has {count} states", file.name);
            return Err(Diagnostic::new(message).note("if the file belongs to another matrix, move it away"));
        }
        if !places.is_sorted() {
            values = places.iter().flat_map(|&place| &values[place as usize * width..][..width]).copied().collect();
        }
        Ok(States { variables, values })
    }
}

/// What stands between the commas of `(a,b,c)`.
fn items(tuple: &str) -> Option<impl Iterator<Item = &str>> {
    let inside = tuple.trim_ascii().strip_prefix('(')?.strip_suffix(')')?.trim_ascii();
    Some(inside.split_terminator(',').map(str::trim_ascii))
}

/// Reads a value, and widens the variable's range to hold it. The first sets its type.
fn take_in<'a>(file: File<'a>, word: &'a str, variable: &mut Variable, is_first: bool) -> Result<i32> {
    let value = word.parse().map(Value::Int).or_else(|_| word.parse().map(Value::Bool));
    let value = value.map_err(|_| file.fault(word, "expected `true`, `false` or a whole number that fits 32 bits"))?;
    if is_first {
        variable.ty = value.ty();
    }
    if value.ty() != variable.ty {
        return Err(file.fault(word, format!("`{}` is {} in the first state", variable.name, type_name(variable.ty))));
    }
    let number = value.number() as i32;
    (variable.low, variable.high) =
        if variable.ty == Type::Bool { (0, 1) } else { (variable.low.min(number), variable.high.max(number)) };
    Ok(number)
}
