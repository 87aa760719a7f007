//! Text to syntax, by recursive descent. This file is the cursor that the others share.

mod expression;
mod model;
mod operator;
mod properties;
mod system;

use sojourn_model::{Diagnostic, Inputs, Span};

use super::syntax::Name;
use super::token::{Kind, Token, tokens};
use crate::Result;
use crate::limits::{check_nesting, text_of};
pub use model::model;
pub use properties::{conditions, embedded, property_file, question};

/// Tells the names of a model in a language with other keywords.
pub type IsName<'n> = &'n dyn Fn(&str) -> bool;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Model,
    /// Adds labels, operators and filters.
    Properties,
    /// Adds `==`, `&&` and `||` as well.
    Flag,
}

/// The most tokens that one name of another language is read from.
const LONGEST_NAME: usize = 16;

struct Parser<'a> {
    source: &'a str,
    tokens: Vec<Token<'a>>,
    position: usize,
    dialect: Dialect,
    nesting: u32,
    /// In a time bound, a name and a parenthesis may be the end of the bound and the start of the operand.
    in_time_bound: bool,
}

impl<'a> Parser<'a> {
    fn new(inputs: &'a Inputs, index: usize, dialect: Dialect) -> Result<Self> {
        Ok(Self::of_text(text_of(inputs, index)?, index as u32, dialect))
    }

    fn of_text(source: &'a str, index: u32, dialect: Dialect) -> Self {
        Self { source, tokens: tokens(source, index), position: 0, dialect, nesting: 0, in_time_bound: false }
    }

    /// The tokens from `index` on that make up one name, such as `web-server.query`, with how many they are.
    fn compound_name(&self, index: usize, is_name: IsName<'_>) -> Option<(Token<'a>, usize)> {
        let is_word = |token: Token<'_>| matches!(token.kind, Kind::Name | Kind::Keyword);
        let run = &self.tokens[index..self.tokens.len().min(index + LONGEST_NAME)];
        let touching = run.windows(2).take_while(|pair| pair[0].span.end == pair[1].span.start).count();
        (1..=touching).rev().filter(|&last| is_word(run[0]) && run[last].kind != Kind::End).find_map(|last| {
            let span = run[0].span.to(run[last].span);
            let text = &self.source[span.start as usize..span.end as usize];
            // A misspelt one is better reported as an unknown name than as a stray dot.
            let is_dotted = last == 2 && run[1].text == "." && is_word(run[2]);
            (is_dotted || is_name(text)).then_some((Token { kind: Kind::Name, text, span, ..run[0] }, last + 1))
        })
    }

    /// Reads a keyword as a name if the model has one like it, unless it starts a `P`, `S` or `R` operator.
    fn with_names(mut self, is_name: IsName<'_>) -> Self {
        let (mut joined, mut next) = (Vec::new(), 0);
        while next < self.tokens.len() {
            let (token, length) = self.compound_name(next, is_name).unwrap_or((self.tokens[next], 1));
            joined.push(token);
            next += length;
        }
        self.tokens = joined;
        for index in 0..self.tokens.len() {
            let [word, first, second, third] = [0, 1, 2, 3].map(|distance| self.ahead(index + distance).text);
            let is_operator = matches!(word, "P" | "S" | "R") && (first == "{" || second == "?" || third == "[");
            if self.tokens[index].kind == Kind::Keyword && !is_operator && is_name(word) {
                self.tokens[index].kind = Kind::Name;
            }
        }
        self
    }

    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Token<'a> {
        self.tokens[self.position]
    }

    fn previous(&self) -> Token<'a> {
        self.tokens[self.position.saturating_sub(1)]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != Kind::End);
        token
    }

    fn at(&self, text: &str) -> bool {
        self.peek().text == text
    }

    fn at_end(&self) -> bool {
        self.peek().kind == Kind::End
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.position += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            return Ok(());
        }
        let fault = self.expected(&format!("`{text}`"));
        Err(if text == ";" && self.peek().starts_line { fault.note("the line before may lack its `;`") } else { fault })
    }

    /// From `start` to the last token taken.
    fn since(&self, start: Span) -> Span {
        start.to(self.previous().span)
    }

    fn expected(&self, wanted: &str) -> Diagnostic {
        let Token { kind, text, span, .. } = self.peek();
        let found = match kind {
            Kind::End => "the end of the text".to_owned(),
            Kind::Invalid if text.starts_with('"') => "a `\"` that is not closed".to_owned(),
            Kind::Keyword => format!("the keyword `{text}`"),
            _ => format!("`{text}`"),
        };
        let fault = Diagnostic::at(span, format!("expected {wanted}, found {found}"));
        match text {
            "==" | "&&" | "||" if self.dialect != Dialect::Flag => {
                fault.note(format!("in an expression, PRISM writes `{}`", &text[1..]))
            }
            _ => fault,
        }
    }

    fn name(&mut self, wanted: &str) -> Result<Name<'a>> {
        if self.peek().kind != Kind::Name {
            return Err(self.expected(wanted));
        }
        let Token { text, span, .. } = self.advance();
        Ok(Name { text, span })
    }

    fn quoted(&mut self) -> Option<Name<'a>> {
        let Token { text, span, .. } = (self.peek().kind == Kind::Quoted).then(|| self.advance())?;
        Some(Name { text: &text[1..text.len() - 1], span })
    }

    /// One or more items with a separator between them.
    fn separated<T>(&mut self, separator: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn optional<T>(&mut self, introducer: &str, item: impl FnOnce(&mut Self) -> Result<T>) -> Result<Option<T>> {
        self.eat(introducer).then(|| item(self)).transpose()
    }

    fn enclosed<T>(&mut self, open: &str, close: &str, item: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.expect(open)?;
        let item = item(self)?;
        self.expect(close)?;
        Ok(item)
    }

    fn check_nesting(&self, levels: u32, limit: u32) -> Result<()> {
        check_nesting(levels, limit, self.peek().span)
    }

    fn nested<T>(&mut self, limit: u32, item: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.check_nesting(self.nesting + 1, limit)?;
        self.nesting += 1;
        let item = item(self);
        self.nesting -= 1;
        item
    }
}
