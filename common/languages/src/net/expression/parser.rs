//! Text to typed expressions, by precedence climbing. One grammar covers both editors, as they never disagree.

use sojourn_model::{Binary, Diagnostic, Expr, Span, Type, Unary, Value};

use super::token::{self, Kind, Token};
use super::{Expressions, condition, functions, number};
use crate::Result;
use crate::exprs::placed;
use crate::limits::{MAX_EXPANDED_SIZE, MAX_NESTING};
use crate::net::text::Text;
use crate::suggest::with_nearest;

/// The precedence of `&&`. A `!` reaches over everything that binds tighter.
const CONJUNCTION: u8 = 4;

#[derive(Clone, Copy)]
enum Infix {
    Logic(Binary),
    Implies,
    Arithmetic(Binary),
    /// With its operands exchanged.
    Mirrored(Binary),
}

/// An operator and its precedence. Higher binds tighter.
fn infix(sign: &str) -> Option<(Infix, u8)> {
    Some(match sign {
        "<->" => (Infix::Logic(Binary::Equal), 1),
        "->" => (Infix::Implies, 2),
        "||" => (Infix::Logic(Binary::Or), 3),
        "&&" => (Infix::Logic(Binary::And), CONJUNCTION),
        "==" => (Infix::Arithmetic(Binary::Equal), 5),
        "!=" => (Infix::Arithmetic(Binary::NotEqual), 5),
        "<" => (Infix::Arithmetic(Binary::Less), 5),
        "<=" => (Infix::Arithmetic(Binary::LessOrEqual), 5),
        ">" => (Infix::Mirrored(Binary::Less), 5),
        ">=" => (Infix::Mirrored(Binary::LessOrEqual), 5),
        "+" => (Infix::Arithmetic(Binary::Add), 6),
        "-" => (Infix::Arithmetic(Binary::Subtract), 6),
        "*" => (Infix::Arithmetic(Binary::Multiply), 7),
        "/" => (Infix::Arithmetic(Binary::Divide), 7),
        _ => return None,
    })
}

pub struct Parser<'e, 'a> {
    names: &'e mut Expressions<'a>,
    next: Token<'a>,
    /// What follows `next`.
    rest: Text<'a>,
    /// The place of the last token taken.
    last: Span,
}

impl<'e, 'a> Parser<'e, 'a> {
    pub fn new(text: Text<'a>, names: &'e mut Expressions<'a>) -> Self {
        let (next, rest) = token::first(text);
        Self { names, next, rest, last: text.span() }
    }

    pub fn whole(mut self) -> Result<Expr> {
        let expr = self.tighter_than(0)?;
        if self.next.kind == Kind::End { Ok(expr) } else { Err(self.expected("an operator")) }
    }

    fn advance(&mut self) -> Text<'a> {
        let taken = self.next.text;
        (self.next, self.rest) = token::first(self.rest);
        self.last = taken.span();
        taken
    }

    fn at(&self, text: &str) -> bool {
        self.next.text.value == text
    }

    fn eat(&mut self, text: &str) -> bool {
        self.at(text).then(|| self.advance()).is_some()
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let Token { kind, text } = self.next;
        let found = if kind == Kind::End { "the end of the expression".into() } else { format!("`{}`", text.value) };
        text.fault(format!("expected {wanted}, found {found}"))
    }

    /// Places `expr` from `start` to the last token taken, since folding constants may have left only a part of it.
    fn finish(&self, start: Span, expr: Expr) -> Result<Expr> {
        let span = start.to(self.last);
        if expr.depth() > MAX_NESTING {
            return Err(too_deep(span));
        }
        if expr.size() > MAX_EXPANDED_SIZE {
            return Err(Diagnostic::at(span, format!("written out, this has more than {MAX_EXPANDED_SIZE} terms")));
        }
        Ok(placed(expr, span))
    }

    fn tighter_than(&mut self, floor: u8) -> Result<Expr> {
        let start = self.next.text.span();
        let mut left = self.operand()?;
        while let Some((infix, level)) = infix(self.next.text.value).filter(|&(_, level)| level > floor) {
            self.advance();
            let right = self.tighter_than(level)?;
            let (op, a, b) = match infix {
                Infix::Logic(op) => (op, condition(left)?, condition(right)?),
                Infix::Implies => (Binary::Or, !condition(left)?, condition(right)?),
                Infix::Arithmetic(op) => (op, number(left)?, number(right)?),
                Infix::Mirrored(op) => (op, number(right)?, number(left)?),
            };
            left = self.finish(start, Expr::binary(op, a, b, start.to(self.last)))?;
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Expr> {
        let start = self.next.text.span();
        if self.names.nesting >= MAX_NESTING {
            return Err(too_deep(start));
        }
        self.names.nesting += 1;
        let operand = self.bare_operand();
        self.names.nesting -= 1;
        self.finish(start, operand?)
    }

    fn bare_operand(&mut self) -> Result<Expr> {
        let Token { kind, text } = self.next;
        if !matches!((kind, text.value), (Kind::Word | Kind::Number, _) | (_, "(" | "-" | "!" | "#")) {
            return Err(self.expected("an expression"));
        }
        self.advance();
        match text.value {
            _ if kind == Kind::Number => literal(text),
            "(" => self.tighter_than(0).and_then(|inside| self.expect(")").map(|()| inside)),
            "-" => Ok(Expr::unary(Unary::Negate, number(self.operand()?)?, text.span())),
            "!" => Ok(!condition(self.tighter_than(CONJUNCTION)?)?),
            "#" => self.tokens(),
            "cap" if self.at("(") => {
                let place = self.place_after_parenthesis()?;
                self.expect(")")?;
                self.names.capacity(place).map(Expr::int)
            }
            _ if self.names.net.parameters.position(text.value).is_some() && !self.at("[") && !self.at("(") => {
                self.names.parameter(text)
            }
            "True" | "False" => Ok(Expr::boolean(text.value == "True")),
            "when" => self.cases(),
            _ if self.eat("[") => self.call(text, "]"),
            _ if self.eat("(") => self.call(text, ")"),
            _ => self.names.parameter(text),
        }
    }

    /// `P`, `(P)` or `(P, Colour)`, after a `#`.
    fn tokens(&mut self) -> Result<Expr> {
        self.names.mentions_of_places += 1;
        let tokens_in = |place| Expr::variable(place, Type::Int, Span::default());
        if self.next.kind == Kind::Word {
            return self.names.net.places.find(self.advance()).map(tokens_in);
        }
        if !self.at("(") {
            return Err(self.expected("the name of a place"));
        }
        let place = self.place_after_parenthesis()?;
        // Within an inscription, PIPE saves a comma as `@`.
        let colour = (self.at(",") || self.at("@")).then(|| self.id_after_sign());
        self.expect(")")?;
        let colours = &self.names.net.colours;
        let is_in_use = colour.map_or(Ok(true), |colour| {
            let unknown = || colour.fault(format!("there is no colour `{}`", colour.value));
            colours
                .get(colour.value)
                .copied()
                .ok_or_else(|| with_nearest(unknown(), colour.value, colours.keys().copied()))
        });
        Ok(if is_in_use? { tokens_in(place) } else { Expr::int(0) })
    }

    fn place_after_parenthesis(&mut self) -> Result<usize> {
        self.names.net.places.find(self.id_after_sign())
    }

    /// PIPE's ids may hold spaces and signs, so they are not read as tokens.
    fn id_after_sign(&mut self) -> Text<'a> {
        let id;
        (id, self.rest) = self.rest.split_at(self.rest.value.find([',', '@', ')']).unwrap_or(self.rest.value.len()));
        self.advance();
        id.trim()
    }

    /// `c : a; ever b;`, after a `when`. Further cases may stand before the `ever`.
    fn cases(&mut self) -> Result<Expr> {
        let holds = condition(self.tighter_than(0)?)?;
        self.expect(":")?;
        let yes = number(self.tighter_than(0)?)?;
        self.expect(";")?;
        let no = if self.at("when") {
            self.operand()?
        } else {
            self.expect("ever")?;
            let otherwise = self.tighter_than(0)?;
            self.eat(";");
            otherwise
        };
        Ok(Expr::if_else(holds, yes, number(no)?, self.last))
    }

    fn call(&mut self, name: Text<'a>, close: &str) -> Result<Expr> {
        let function = functions::named(name)?;
        let mut arguments = vec![self.tighter_than(0)?];
        while self.eat(",") || self.eat("@") {
            arguments.push(self.tighter_than(0)?);
        }
        self.expect(close)?;
        function.call(name.value, &arguments, name.span().to(self.last))
    }
}

fn literal(text: Text<'_>) -> Result<Expr> {
    let is_zero =
        || !text.value.bytes().take_while(|byte| !b"eE".contains(byte)).any(|byte| matches!(byte, b'1'..=b'9'));
    match (text.value.parse(), text.value.parse::<f64>()) {
        (Ok(whole), _) => Ok(Expr::constant(Value::Int(whole), text.span())),
        (_, Ok(real)) if real.is_normal() || is_zero() => Ok(Expr::constant(Value::Real(real), text.span())),
        _ => Err(text.fault("this number is too large or too small for a double")),
    }
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::at(span, format!("this is nested more than {MAX_NESTING} levels deep"))
}
