//! The expressions of flags, which mean what they would in the model's file.

use sojourn_model::{Expr, Inputs, Value};

use super::{Names, Reader};
use crate::Result;
use crate::dnamaca::token::Kind;
use crate::exprs::fixed_value;
use crate::limits::text_of;

fn reader<'a, 'n>(inputs: &'a Inputs, source: usize, names: &'n mut Names<'a>) -> Result<Reader<'a, 'n>> {
    let mut reader = Reader::new(text_of(inputs, source)?, source, names);
    reader.frame.is_flag = true;
    Ok(reader)
}

/// The name and value of `--measure` or `--distribution`. Without a `"name":` in front, it is called by its text.
pub fn question<'a>(inputs: &'a Inputs, source: usize, names: &mut Names<'a>) -> (String, Result<Expr>) {
    let mut name = None;
    let value = reader(inputs, source, names).and_then(|mut reader| {
        if reader.cursor.peek().kind == Kind::Quoted {
            name = Some(reader.cursor.advance().text.trim_matches('"').to_owned());
            reader.cursor.expect(":")?;
        }
        let value = reader.value()?;
        reader.cursor.eat(";");
        fixed_value(&value).transpose()?;
        if reader.cursor.at_end() { Ok(value) } else { Err(reader.cursor.expected("an operator")) }
    });
    let text = || text_of(inputs, source).unwrap_or_default().split_whitespace().collect::<Vec<_>>().join(" ");
    (name.unwrap_or_else(text), value)
}

/// One or more conditions, separated by `;`. The word `else` is true.
pub fn conditions<'a>(inputs: &'a Inputs, source: usize, names: &mut Names<'a>) -> Result<Vec<Expr>> {
    let mut reader = reader(inputs, source, names)?;
    let mut conditions = Vec::new();
    while conditions.is_empty() || !reader.cursor.at_end() {
        let otherwise = Expr::constant(Value::Bool(true), reader.cursor.peek().span);
        conditions.push(if reader.cursor.eat("else") { otherwise } else { reader.condition()? });
        if !reader.cursor.at_end() && !reader.cursor.eat(";") {
            return Err(reader.cursor.expected("an operator"));
        }
    }
    Ok(conditions)
}
