//! C's expressions.

use sojourn_model::{Binary, Diagnostic, Expr, Span, Unary, Value};

use super::Reader;
use crate::Result;
use crate::dnamaca::arithmetic::{self, CType, condition, number, precedence};
use crate::dnamaca::token::Kind;
use crate::dnamaca::transform::{self, Operand, Transform};
use crate::exprs::{constant_number, placed, within_depth};
use crate::prism::Name;
use crate::suggest::with_nearest;

fn checked(expr: Expr, span: Span) -> Result<Operand> {
    within_depth(expr, span).map(Operand::Number)
}

impl<'a> Reader<'a, '_> {
    /// A number or a comparison, placed where it is written.
    pub(super) fn value(&mut self) -> Result<Expr> {
        let start = self.cursor.peek().span;
        let value = self.expression()?.number()?;
        Ok(placed(value, self.cursor.since(start)))
    }

    pub(super) fn number(&mut self) -> Result<Expr> {
        self.value().map(number)
    }

    pub(super) fn condition(&mut self) -> Result<Expr> {
        self.value().map(|value| placed(condition(value.clone()), value.span()))
    }

    pub(super) fn constant(&mut self) -> Result<(f64, Span)> {
        let value = self.number()?;
        Ok((constant_number(&value, value.span())?, value.span()))
    }

    pub(super) fn expression(&mut self) -> Result<Operand> {
        let start = self.cursor.peek().span;
        let first = self.tighter_than(0)?;
        if !self.cursor.eat("?") {
            return Ok(first);
        }
        let holds = condition(first.number()?);
        let yes = self.nested(Self::expression)?;
        self.cursor.expect(":")?;
        let no = self.nested(Self::expression)?;
        let span = self.cursor.since(start);
        match (yes, no) {
            (Operand::Number(yes), Operand::Number(no)) => checked(arithmetic::choice(holds, yes, no, span), span),
            (yes, no) => Transform::choice(holds, yes.transform(), no.transform(), span).map(Operand::Transform),
        }
    }

    /// The operator after an operand, as C spells it.
    fn sign(&self) -> Result<&'a str> {
        let token = self.cursor.after_operand();
        match (token.text, self.frame.is_flag) {
            ("=", true) => Ok("=="),
            ("&", true) => Ok("&&"),
            ("|", true) => Ok("||"),
            ("^", true) => Err(Diagnostic::at(token.span, "`^` is a power in PRISM and the exclusive or in C")
                .note("write `pow(a, b)` or `a != b`")),
            ("=", false) => {
                Err(Diagnostic::at(token.span, "`=` cannot stand in an expression").note("C compares with `==`"))
            }
            (sign, _) => Ok(sign),
        }
    }

    fn tighter_than(&mut self, floor: u8) -> Result<Operand> {
        let start = self.cursor.peek().span;
        let mut left = self.operand()?;
        loop {
            let sign = self.sign()?;
            let Some(level) = precedence(sign).filter(|&level| level > floor) else { return Ok(left) };
            if matches!(sign, "&&" | "||") {
                left = self.logical_row(left, sign, level, start)?;
                continue;
            }
            self.cursor.advance();
            let right = self.nested(|reader| reader.tighter_than(level)).map_err(|fault| match sign {
                "%" => fault.note("after an operand `%` is the remainder; start a comment there with `//`"),
                _ => fault,
            })?;
            let span = self.cursor.since(start);
            left = match (left, right) {
                (Operand::Number(a), Operand::Number(b)) => checked(arithmetic::infix(sign, a, b, span)?, span)?,
                (a, b) => Operand::Transform(Transform::infix(sign, a, b, span)?),
            };
        }
    }

    /// A balanced tree, so that a row of any length is shallow.
    fn logical_row(&mut self, first: Operand, sign: &str, level: u8, start: Span) -> Result<Operand> {
        let mut terms = vec![condition(first.number()?)];
        while self.sign()? == sign {
            self.cursor.advance();
            terms.push(condition(self.nested(|reader| reader.tighter_than(level))?.number()?));
        }
        let (op, span) = (if sign == "&&" { Binary::And } else { Binary::Or }, self.cursor.since(start));
        checked(Expr::join(op, &terms, Value::Bool(true), span), span)
    }

    fn operand(&mut self) -> Result<Operand> {
        let token = self.cursor.peek();
        self.names.size.grow(1, token.span)?;
        match (token.kind, token.text) {
            (Kind::Number, _) => {
                arithmetic::literal(self.cursor.advance().text, false, token.span).map(Operand::Number)
            }
            (Kind::Word, _) => self.named(),
            (_, "(") => self.nested(Self::parenthesised),
            (_, "!" | "-" | "+" | "~") => self.nested(Self::prefixed),
            _ => Err(self.cursor.expected("an expression")),
        }
    }

    fn prefixed(&mut self) -> Result<Operand> {
        let sign = self.cursor.advance();
        // The least int has no positive counterpart to negate.
        if sign.text == "-" && self.cursor.peek().kind == Kind::Number {
            let digits = self.cursor.advance();
            return arithmetic::literal(digits.text, true, sign.span.to(digits.span)).map(Operand::Number);
        }
        let (operand, span) = (self.operand()?.number()?, self.cursor.since(sign.span));
        let result = match sign.text {
            "!" => Expr::unary(Unary::Not, condition(operand), span),
            "-" => Expr::unary(Unary::Negate, number(operand), span),
            "~" => arithmetic::infix("^", operand, Expr::int(-1), span)?,
            _ => number(operand),
        };
        checked(result, span)
    }

    fn parenthesised(&mut self) -> Result<Operand> {
        let start = self.cursor.advance().span;
        let inside = self.cursor;
        if let Some(ty) = self.optional_type().filter(|_| self.cursor.eat(")")) {
            return self.cast(ty, start);
        }
        self.cursor = inside;
        let operand = self.expression()?;
        self.cursor.expect(")")?;
        Ok(operand)
    }

    fn cast(&mut self, ty: CType, start: Span) -> Result<Operand> {
        let (operand, span) = (self.operand()?.number()?, self.cursor.since(start));
        checked(ty.convert(operand, span), span)
    }

    fn named(&mut self) -> Result<Operand> {
        let mut name = self.cursor.word("a name")?;
        if name.text == "std" && self.cursor.eat("::") {
            name = self.cursor.word("the name of a function")?;
        }
        let value = match (name.text, self.cursor.after_operand().text) {
            (word, "(") => {
                return self.nested(|reader| match CType::named(word, None) {
                    Some(ty) => reader.cast(ty, name.span),
                    None => reader.call(name),
                });
            }
            ("next", "->") => self.read_next(name.span)?,
            ("true" | "false", _) => Expr::constant(Value::Bool(name.text == "true"), name.span),
            _ => self.look_up(name)?,
        };
        Ok(Operand::Number(value))
    }

    fn look_up(&self, name: Name<'a>) -> Result<Expr> {
        let global = || self.names.values.get(name.text).map(|(_, value)| value);
        match self.frame.locals.get(name.text).or_else(global) {
            Some(value) if value.depth() == 1 => Ok(placed(value.clone(), name.span)),
            Some(value) => Ok(value.clone()),
            None if name.text == "s" => Err(Diagnostic::at(name.span, "unknown name `s`")
                .note(format!("in a transform, `s` is only the last argument of {}", transform::FUNCTIONS.join(", ")))),
            None => {
                let fault = Diagnostic::at(name.span, format!("unknown name `{}`", name.text));
                Err(with_nearest(fault, name.text, self.frame.locals.keys().chain(self.names.values.keys()).copied()))
            }
        }
    }

    fn call(&mut self, name: Name<'a>) -> Result<Operand> {
        if transform::FUNCTIONS.contains(&name.text) {
            let arguments = self.enclosed("(", ")", Self::arguments_before_s)?;
            return Transform::call(name.text, arguments, self.cursor.since(name.span)).map(Operand::Transform);
        }
        let is_defined = self.names.functions.contains_key(name.text);
        if !is_defined && !arithmetic::FUNCTIONS.contains(&name.text) {
            let fault = Diagnostic::at(name.span, format!("unknown function `{}`", name.text));
            let known = self.names.functions.keys().copied().chain(arithmetic::FUNCTIONS).chain(transform::FUNCTIONS);
            return Err(with_nearest(fault, name.text, known));
        }
        let arguments = self.parenthesised_list(Self::value)?;
        let span = self.cursor.since(name.span);
        let call = Name { span, ..name };
        checked(
            if is_defined { self.inline(call, arguments)? } else { arithmetic::call(name.text, arguments, span)? },
            span,
        )
    }

    pub(super) fn parenthesised_list<T>(&mut self, item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.enclosed("(", ")", |reader| if reader.cursor.at(")") { Ok(Vec::new()) } else { reader.listed(item) })
    }

    /// The last `s` is never a name of the model.
    fn arguments_before_s(&mut self) -> Result<Vec<Expr>> {
        let mut arguments = Vec::new();
        loop {
            self.cursor.peek();
            let mut after = self.cursor;
            if after.eat("s") && after.after_operand().text == ")" {
                self.cursor = after;
                return Ok(arguments);
            }
            arguments.push(self.value()?);
            if !self.cursor.eat(",") {
                return Err(self.cursor.expected("`, s`").note("the last argument of a transform is `s` itself"));
            }
        }
    }
}
