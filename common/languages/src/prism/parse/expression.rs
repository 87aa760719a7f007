//! Arithmetic and logic.

use sojourn_model::{Diagnostic, Span, Value};

use super::{Dialect, Parser};
use crate::Result;
use crate::exprs::{too_large_for_int, wrong_count};
use crate::limits::MAX_NESTING;
use crate::prism::syntax::{Form, Function, Infix, Name, Term};
use crate::prism::token::{Kind, place_name};
use crate::suggest::with_nearest;

const FUNCTIONS: [(&str, Function); 8] = [
    ("min", Function::Min),
    ("max", Function::Max),
    ("floor", Function::Floor),
    ("ceil", Function::Ceil),
    ("round", Function::Round),
    ("pow", Function::Pow),
    ("mod", Function::Mod),
    ("log", Function::Log),
];

fn function_named(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

/// Higher binds tighter.
fn precedence(infix: Infix) -> u8 {
    match infix {
        Infix::Implies => 1,
        Infix::Iff => 2,
        Infix::Or => 3,
        Infix::And => 4,
        Infix::Equal | Infix::NotEqual => 5,
        Infix::Less | Infix::LessOrEqual | Infix::Greater | Infix::GreaterOrEqual => 6,
        Infix::Add | Infix::Subtract => 7,
        Infix::Multiply | Infix::Divide => 8,
        Infix::Power => 9,
    }
}

impl<'a> Parser<'a> {
    pub(super) fn term(&self, start: Span, form: Form<'a>) -> Term<'a> {
        Term { form, span: self.since(start) }
    }

    pub(super) fn expression(&mut self) -> Result<Term<'a>> {
        let start = self.peek().span;
        let mut cases = Vec::new();
        let mut last = self.tighter_than(0)?;
        while self.eat("?") {
            cases.push((last, self.nested(MAX_NESTING, Self::expression)?));
            self.expect(":")?;
            last = self.tighter_than(0)?;
        }
        Ok(if cases.is_empty() { last } else { self.term(start, Form::Cases(cases, Box::new(last))) })
    }

    pub(super) fn infix(&self) -> Option<Infix> {
        let in_flag = self.dialect == Dialect::Flag;
        Some(match self.peek().text {
            "=>" => Infix::Implies,
            "<=>" => Infix::Iff,
            "|" => Infix::Or,
            "&" => Infix::And,
            "=" => Infix::Equal,
            "||" if in_flag => Infix::Or,
            "&&" if in_flag => Infix::And,
            "==" if in_flag => Infix::Equal,
            "!=" => Infix::NotEqual,
            "<" => Infix::Less,
            "<=" => Infix::LessOrEqual,
            ">" => Infix::Greater,
            ">=" => Infix::GreaterOrEqual,
            "+" => Infix::Add,
            "-" => Infix::Subtract,
            "*" => Infix::Multiply,
            "/" => Infix::Divide,
            "^" => Infix::Power,
            _ => return None,
        })
    }

    fn tighter_than(&mut self, floor: u8) -> Result<Term<'a>> {
        let start = self.peek().span;
        let mut term = self.operand()?;
        while let Some(level) = self.infix().map(precedence).filter(|&level| level > floor) {
            let mut rest = Vec::with_capacity(1);
            while let Some(infix) = self.infix().filter(|&infix| precedence(infix) == level) {
                self.advance();
                rest.push((infix, self.nested(MAX_NESTING, |parser| parser.tighter_than(level))?));
            }
            term = self.term(start, Form::Chain(Box::new(term), rest));
        }
        Ok(term)
    }

    fn operand(&mut self) -> Result<Term<'a>> {
        let token = self.peek();
        if token.kind == Kind::Name && self.dialect != Dialect::Model {
            self.refuse_other_logics()?;
        }
        let form = match (token.kind, token.text) {
            (Kind::Integer | Kind::Decimal, _) => Form::Literal(self.number(1)?),
            (Kind::Name, _) if !self.at_call() => Form::Name(self.advance().text),
            (Kind::Place, _) if self.dialect != Dialect::Model => Form::Name(place_name(self.advance().text)),
            (_, "true" | "false") => Form::Literal(Value::Bool(self.advance().text == "true")),
            _ => self.nested(MAX_NESTING, Self::compound_operand)?,
        };
        Ok(self.term(token.span, form))
    }

    fn compound_operand(&mut self) -> Result<Form<'a>> {
        if self.eat("!") {
            Ok(Form::Not(Box::new(self.tighter_than(precedence(Infix::And))?)))
        } else if self.eat("-") {
            // The least int has no positive counterpart to negate.
            if self.peek().kind == Kind::Integer {
                return self.number(-1).map(Form::Literal);
            }
            Ok(Form::Negate(Box::new(self.operand()?)))
        } else if self.at("(") {
            let inside = if self.dialect == Dialect::Model { Self::expression } else { Self::path };
            Ok(self.enclosed("(", ")", inside)?.form)
        } else if self.at("func") || self.peek().kind == Kind::Name {
            self.call()
        } else if self.dialect != Dialect::Model {
            self.property_operand()
        } else if self.peek().kind == Kind::Quoted {
            Err(Diagnostic::at(self.peek().span, "a label can be used only in a property").note("use a formula here"))
        } else {
            Err(self.expected("an expression"))
        }
    }

    fn number(&mut self, sign: i64) -> Result<Value> {
        let token = self.advance();
        let value = match token.kind {
            Kind::Integer => token.text.parse::<i64>().ok().and_then(|n| (sign * n).try_into().ok()).map(Value::Int),
            _ => token.text.parse().ok().map(Value::Real),
        };
        value.ok_or_else(|| too_large_for_int(token.span))
    }

    /// An unknown name counts as a function only where the parenthesis cannot start something else.
    fn at_call(&self) -> bool {
        let (name, next) = (self.peek(), self.ahead(1));
        next.kind == Kind::OpenParen
            && (function_named(name.text).is_some() || !(self.in_time_bound || next.starts_line))
    }

    fn call(&mut self) -> Result<Form<'a>> {
        let start = self.peek().span;
        let old_spelling = self.eat("func");
        if old_spelling {
            self.expect("(")?;
        }
        let name = self.name("the name of a function")?;
        let function = function_named(name.text).ok_or_else(|| unknown_function(name))?;
        self.expect(if old_spelling { "," } else { "(" })?;
        let arguments = self.separated(",", Self::expression)?;
        self.expect(")")?;
        let wanted = match function {
            Function::Floor | Function::Ceil | Function::Round if arguments.len() != 1 => 1,
            Function::Pow | Function::Mod | Function::Log if arguments.len() != 2 => 2,
            _ => return Ok(Form::Call(function, arguments)),
        };
        Err(wrong_count(name.text, wanted, arguments.len(), self.since(start)))
    }
}

fn unknown_function(name: Name<'_>) -> Diagnostic {
    match name.text {
        "multi" => return Diagnostic::at(name.span, "multi-objective properties are not supported"),
        "quantile" => {
            return Diagnostic::at(name.span, "quantile properties are not supported")
                .note("`sojourn passage --quantiles` gives those of a passage time");
        }
        _ => {}
    }
    let fault = Diagnostic::at(name.span, format!("unknown function `{}`", name.text));
    with_nearest(fault, name.text, FUNCTIONS.map(|(known, _)| known))
}
