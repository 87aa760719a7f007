//! Property files and the values of flags. A syntax error in one property leaves the others usable.

use sojourn_model::{Inputs, Question, Value};

use super::{Dialect, IsName, Parser};
use crate::Result;
use crate::prism::syntax::{Definition, Form, Name, Property, PropertyFile, Term};
use crate::prism::token::{Kind, Token};

pub fn property_file<'a>(inputs: &'a Inputs, source: usize, is_name: IsName<'_>) -> Result<PropertyFile<'a>> {
    let mut parser = Parser::new(inputs, source, Dialect::Properties)?.with_names(is_name);
    let mut file = PropertyFile::default();
    while !parser.at_end() {
        if parser.eat(";") {
            continue;
        }
        let start = parser.position;
        let syntax_error = if parser.at_definition() {
            let (kind, name) = parser.definition_head()?;
            let body = parser.definition_body(kind).inspect_err(|_| parser.recover(start));
            let syntax_error = body.as_ref().err().cloned();
            file.definitions.push(Definition { kind, name, body });
            syntax_error
        } else {
            let name = parser.property_name();
            let body_start = parser.position;
            let body = parser.property_body().inspect_err(|_| parser.recover(start));
            let syntax_error = body.as_ref().err().cloned();
            file.properties.push(Property { name, text: parser.text(body_start), question: Question::Property, body });
            syntax_error
        };
        file.first_syntax_error = file.first_syntax_error.or(syntax_error);
    }
    Ok(file)
}

/// The value of `--prop`, `--measure` or `--distribution`.
pub fn question<'a>(
    inputs: &'a Inputs,
    question: Question,
    source: usize,
    is_name: IsName<'_>,
) -> Result<Property<'a>> {
    let mut parser = Parser::new(inputs, source, Dialect::Flag)?.with_names(is_name);
    let name = parser.property_name();
    let start = parser.position;
    let body = parser.expression();
    let text = parser.text(start);
    parser.eat(";");
    let body = body.and_then(|body| if parser.at_end() { Ok(body) } else { Err(parser.expected("an operator")) });
    Ok(Property { name, text, question, body })
}

pub fn conditions<'a>(inputs: &'a Inputs, source: usize, is_name: IsName<'_>) -> Result<Vec<Term<'a>>> {
    let mut parser = Parser::new(inputs, source, Dialect::Flag)?.with_names(is_name);
    let mut conditions = Vec::new();
    while conditions.is_empty() || !parser.at_end() {
        let span = parser.peek().span;
        let otherwise = Term { form: Form::Literal(Value::Bool(true)), span };
        conditions.push(if parser.eat("else") { otherwise } else { parser.expression()? });
        if !parser.at_end() {
            parser.expect(";")?;
        }
    }
    Ok(conditions)
}

/// An expression that begins at the byte `start` of the model's file.
pub fn embedded<'a>(text: &'a str, start: u32, is_name: IsName<'_>) -> Result<Term<'a>> {
    let mut parser = Parser::of_text(text, 0, Dialect::Flag).with_names(is_name);
    for Token { span, .. } in &mut parser.tokens {
        (span.start, span.end) = (span.start + start, span.end + start);
    }
    let term = parser.expression()?;
    if parser.at_end() { Ok(term) } else { Err(parser.expected("an operator")) }
}

fn is_operator_keyword(token: Token<'_>) -> bool {
    matches!(token.text, "P" | "Pmin" | "Pmax" | "R" | "Rmin" | "Rmax" | "S" | "filter")
}

fn can_start_property(token: Token<'_>) -> bool {
    matches!(token.kind, Kind::Name | Kind::Place | Kind::Integer | Kind::Decimal | Kind::Quoted | Kind::OpenParen)
        || matches!(token.text, "!" | "true" | "false" | "func" | "A" | "E")
        || is_operator_keyword(token)
}

fn can_end_property(token: Token<'_>) -> bool {
    match token.kind {
        Kind::Sign | Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace => false,
        _ => !matches!(token.text, "X" | "F" | "G" | "U" | "W" | "R"),
    }
}

impl<'a> Parser<'a> {
    fn at_property_name(&self) -> bool {
        self.peek().kind == Kind::Quoted && self.ahead(1).text == ":"
    }

    fn property_name(&mut self) -> Option<Name<'a>> {
        if self.at_property_name() { self.quoted().inspect(|_| self.position += 1) } else { None }
    }

    fn property_body(&mut self) -> Result<Term<'a>> {
        let body = self.expression()?;
        let next = self.peek();
        if next.starts_line || self.at(";") || self.at_definition() || can_start_property(next) {
            return Ok(body);
        }
        Err(self.expected("an operator or `;`"))
    }

    /// The tokens from `start` to here, with one space wherever anything stood between them.
    fn text(&self, start: usize) -> String {
        let mut text = String::new();
        let mut previous_end = None;
        for token in self.tokens.get(start..self.position).unwrap_or_default() {
            if previous_end.is_some_and(|end| end < token.span.start) {
                text.push(' ');
            }
            text.push_str(token.text);
            previous_end = Some(token.span.end);
        }
        text
    }

    /// Moves from an error in the item that began at `start` to the likeliest start of the next one.
    fn recover(&mut self, start: usize) {
        let error = self.position;
        let mut open_brackets = 0i64;
        self.position = start;
        loop {
            match self.advance().kind {
                Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace => open_brackets += 1,
                Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace => open_brackets -= 1,
                _ => {}
            }
            let next = self.peek();
            // An unfinished property may have taken the next one's name for a label.
            let named = self.position + 1 >= error && self.at_property_name() && self.previous().text != "?";
            let unnamed = self.position >= error
                && can_end_property(self.previous())
                && (is_operator_keyword(next) || (open_brackets <= 0 && can_start_property(next)));
            if self.at_end() || self.at(";") || (next.starts_line && (named || unnamed || self.at_definition())) {
                return;
            }
        }
    }
}
