//! The small functions of a `\header`. A body is read at each call, so C++ that is never called can be anything.

use sojourn_model::{Diagnostic, Expr};

use super::{Frame, Reader};
use crate::Result;
use crate::dnamaca::arithmetic::{CType, number};
use crate::dnamaca::cursor::Cursor;
use crate::dnamaca::token::Kind;
use crate::dnamaca::transform::Operand;
use crate::exprs::{within_depth, wrong_count};
use crate::prism::Name;

/// What passing over the text of a function costs at each call, beside its terms.
const BYTES_PER_TERM: usize = 4;

const SHAPE: &str = "a function is read if it takes and returns numbers, and has initialised locals and then `return`";

#[derive(Clone)]
struct Function<'a> {
    result: CType,
    parameters: Vec<(CType, &'a str)>,
    body: Cursor<'a>,
    bytes: usize,
}

/// The functions of one name.
#[derive(Default)]
pub(super) struct Overloads<'a> {
    read: Vec<Function<'a>>,
    has_unreadable: bool,
}

impl<'a> Overloads<'a> {
    /// The only one with as many parameters, or else the only one whose types are those of the arguments.
    fn choose(&self, call: Name<'_>, arguments: &[Expr]) -> Result<Function<'a>> {
        let is_exact = |function: &&Function<'_>| {
            function.parameters.iter().zip(arguments).all(|((ty, _), value)| ty.ty() == number(value.clone()).ty())
        };
        let mut fitting: Vec<_> = self.read.iter().filter(|one| one.parameters.len() == arguments.len()).collect();
        let count = fitting.len();
        if count > 1 || self.has_unreadable {
            fitting.retain(is_exact);
        }
        match (&fitting[..], self.read.first()) {
            ([only], _) => Ok((*only).clone()),
            (_, Some(first)) if !self.has_unreadable && count == 0 => {
                Err(wrong_count(call.text, first.parameters.len(), arguments.len(), call.span))
            }
            _ if self.has_unreadable => Err(unreadable(call).note(SHAPE)),
            _ => Err(Diagnostic::at(call.span, format!("more than one function `{}` fits this call", call.text))),
        }
    }
}

fn unreadable(call: Name<'_>) -> Diagnostic {
    Diagnostic::at(call.span, format!("the header's function `{}` cannot be read", call.text))
}

impl<'a> Reader<'a, '_> {
    pub(super) fn header(&mut self) -> Result<()> {
        self.repeated(|reader| {
            if reader.cursor.peek().kind == Kind::Directive {
                reader.cursor.advance();
                return Ok(());
            }
            let start = reader.cursor;
            let Some((name, mut function)) = reader.function_head() else {
                reader.cursor = start;
                return reader.pass_declaration();
            };
            let brace = reader.cursor.peek().span;
            reader.cursor.pass_braces()?;
            function.bytes = reader.cursor.text_of(reader.cursor.since(brace)).len();
            reader.names.functions.entry(name).or_default().read.push(function);
            Ok(())
        })
    }

    fn function_head(&mut self) -> Option<(&'a str, Function<'a>)> {
        while ["inline", "static", "constexpr"].iter().any(|qualifier| self.cursor.eat(qualifier)) {}
        let (result, name) = (self.optional_type()?, self.cursor.word("a name").ok()?);
        let parameters = self.parenthesised_list(|reader| {
            let ty = reader.c_type()?;
            reader.cursor.eat("&");
            Ok((ty, reader.cursor.word("a name")?.text))
        });
        let parameters = parameters.ok().filter(|_| self.cursor.at("{"))?;
        Some((name.text, Function { result, parameters, body: self.cursor, bytes: 0 }))
    }

    /// Passes over C++ up to a `;` or through a block, and notes it if that is a function.
    fn pass_declaration(&mut self) -> Result<()> {
        let mut function = None;
        while !self.cursor.at("{") {
            if self.cursor.at("}") || self.cursor.at_end() {
                return Ok(());
            }
            match self.cursor.pass_token() {
                token if token.text == ";" || token.kind == Kind::Directive => return Ok(()),
                token if token.kind == Kind::Word && self.cursor.at("(") => function = function.or(Some(token.text)),
                _ => {}
            }
        }
        if let Some(name) = function {
            self.names.functions.entry(name).or_default().has_unreadable = true;
        }
        self.cursor.pass_braces()
    }

    /// The value of a call of a function that the header has.
    pub(super) fn inline(&mut self, call: Name<'a>, arguments: Vec<Expr>) -> Result<Expr> {
        let overloads = &self.names.functions[call.text];
        let Function { result, parameters, body, bytes } = overloads.choose(call, &arguments)?;
        self.names.size.grow(bytes / BYTES_PER_TERM + overloads.read.len() + self.calls.len() / 16, call.span)?;
        if self.calls.contains(&body.after_operand().span) {
            return Err(Diagnostic::at(call.span, format!("`{}` calls itself", call.text)));
        }
        let locals = parameters.iter().zip(arguments).map(|(&(ty, name), value)| (name, ty.convert(value, call.span)));
        let frame = Frame { locals: locals.collect(), ..Frame::default() };
        self.calls.push(body.after_operand().span);
        let caller = std::mem::replace(&mut self.cursor, body);
        let value = self.framed(frame, Self::body).and_then(Operand::number);
        self.cursor = caller;
        self.calls.pop();
        match value {
            Ok(value) => Ok(result.convert(value, call.span)),
            Err(fault) if self.calls.is_empty() => Err(unreadable(call).note(fault.message).note(SHAPE)),
            Err(fault) => Err(fault),
        }
    }

    /// Initialised locals and a `return`, in braces.
    pub(super) fn body(&mut self) -> Result<Operand> {
        self.cursor.expect("{")?;
        while let Some(ty) = self.optional_type() {
            self.listed(|reader| {
                let name = reader.cursor.word("a name")?;
                reader.cursor.expect("=")?;
                let value = within_depth(ty.convert(reader.value()?, name.span), name.span)?;
                Ok(reader.frame.locals.insert(name.text, value))
            })?;
            self.cursor.expect(";")?;
        }
        let result = self.enclosed("return", ";", Self::expression)?;
        self.cursor.expect("}")?;
        Ok(result)
    }
}
