//! Text to expressions and a [`File`], by recursive descent. This file has what the others share.

mod action;
mod expression;
mod flags;
mod header;
mod model;
mod questions;

use std::collections::{BTreeMap, HashMap};

use sojourn_model::{Assignment, Diagnostic, Expr, Inputs, Span};

use super::arithmetic::CType;
use super::cursor::Cursor;
use super::file::File;
use super::token::Kind;
use crate::Result;
use crate::limits::{MAX_NESTING, Size, check_nesting, text_of};
use crate::prism::Name;
use crate::suggest::with_nearest;
pub use flags::{conditions, question};

/// What has been declared so far.
pub struct Names<'a> {
    /// Constants, variables and help values.
    pub values: HashMap<&'a str, (Name<'a>, Expr)>,
    pub size: Size,
    /// The index and type of each variable.
    variables: HashMap<&'a str, (usize, CType)>,
    functions: HashMap<&'a str, header::Overloads<'a>>,
}

/// What holds only in the fragment or function at hand.
#[derive(Default)]
struct Frame<'a> {
    locals: HashMap<&'a str, Expr>,
    /// In an action, what has been written so far, by variable.
    next: Option<BTreeMap<usize, Assignment>>,
    /// A flag may spell `==`, `&&` and `||` with one sign.
    is_flag: bool,
}

struct Reader<'a, 'n> {
    cursor: Cursor<'a>,
    names: &'n mut Names<'a>,
    frame: Frame<'a>,
    nesting: u32,
    /// Where the bodies of the functions that are being read start.
    calls: Vec<Span>,
}

/// A command with its backslash, and its place.
type Command = (&'static str, Span);

pub fn file(inputs: &Inputs) -> Result<(File<'_>, Names<'_>)> {
    const BLOCKS: &[&str] = &[
        "\\model",
        "\\performance",
        "\\passage",
        "\\moment",
        "\\transient",
        "\\solution",
        "\\generation",
        "\\outputoptions",
    ];
    let (values, variables, functions) = Default::default();
    let (mut file, mut names) = (File::new(), Names { values, size: Size::of(inputs), variables, functions });
    let settings = inputs.constants.iter().map(|(name, value)| (name.trim(), value.trim())).collect();
    let mut reader = Reader::new(text_of(inputs, 0)?, 0, &mut names);
    while !reader.cursor.at_end() {
        match reader.command(BLOCKS)? {
            ("\\model", _) => reader.model(&mut file, &settings)?,
            ("\\performance", _) => reader.performance(&mut file)?,
            ("\\solution", _) => reader.solution()?,
            ("\\generation", _) => reader.generation(&mut file)?,
            ("\\outputoptions", _) => reader.cursor.pass_braces()?,
            ("\\transient", span) => drop(reader.passage(("\\transient", span))?),
            command => file.passages.push(reader.passage(command)?),
        }
    }
    if file.model.variables.is_empty() {
        return Err(Diagnostic::new(format!("{} declares no state variable", inputs.sources[0].name))
            .note("a model starts like this: \\model{ \\statevector{ \\type{int}{n} } ... }"));
    }
    questions::number_namesakes(&mut file.passages);
    Ok((file, names))
}

impl<'a, 'n> Reader<'a, 'n> {
    fn new(text: &'a str, source: usize, names: &'n mut Names<'a>) -> Self {
        Self { cursor: Cursor::new(text, source), names, frame: Frame::default(), nesting: 0, calls: Vec::new() }
    }

    fn command(&mut self, known: &[&'static str]) -> Result<Command> {
        if self.cursor.peek().kind != Kind::Command {
            return Err(self.cursor.expected(&format!("a command such as `{}`", known[0])));
        }
        let token = self.cursor.advance();
        let command = known.iter().find(|&&command| command == token.text).ok_or_else(|| {
            let fault = Diagnostic::at(token.span, format!("there is no command `{}` here", token.text));
            with_nearest(fault, token.text, known.iter().copied()).note(format!("this block takes {}", known.join(" ")))
        })?;
        Ok((command, token.span))
    }

    /// Reads items up to the brace that closes the next one.
    fn repeated(&mut self, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let brace = self.cursor.peek().span;
        self.cursor.expect("{")?;
        while !self.cursor.eat("}") {
            if self.cursor.at_end() {
                return Err(Diagnostic::at(brace, "this `{` is not closed"));
            }
            item(self)?;
        }
        Ok(())
    }

    /// Commands in braces.
    fn block(&mut self, known: &[&'static str], mut item: impl FnMut(&mut Self, Command) -> Result<()>) -> Result<()> {
        self.repeated(|reader| {
            let command = reader.command(known)?;
            item(reader, command)
        })
    }

    /// Commands in braces, each at most once.
    fn fields(&mut self, known: &[&'static str], mut item: impl FnMut(&mut Self, Command) -> Result<()>) -> Result<()> {
        let mut seen = Vec::new();
        self.block(known, |reader, (field, span)| {
            if seen.contains(&field) {
                return Err(Diagnostic::at(span, format!("`{field}` is given twice")));
            }
            seen.push(field);
            item(reader, (field, span))
        })
    }

    fn braced<T>(&mut self, item: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.enclosed("{", "}", item)
    }

    fn enclosed<T>(&mut self, open: &str, close: &str, item: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.cursor.expect(open)?;
        let item = item(self)?;
        self.cursor.expect(close)?;
        Ok(item)
    }

    /// One or more items with commas between them.
    fn listed<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.cursor.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn nested<T>(&mut self, item: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        check_nesting(self.nesting + 1, MAX_NESTING, self.cursor.peek().span)?;
        self.nesting += 1;
        let item = item(self);
        self.nesting -= 1;
        item
    }

    fn framed<T>(&mut self, frame: Frame<'a>, item: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let outer = std::mem::replace(&mut self.frame, frame);
        let item = item(self);
        self.frame = outer;
        item
    }

    /// One of some words, as its index.
    fn one_of(&mut self, what: &str, known: &[&str]) -> Result<usize> {
        let word = self.cursor.word(&format!("a word such as `{}`", known[0]))?;
        known.iter().position(|&text| text == word.text).ok_or_else(|| {
            let fault = Diagnostic::at(word.span, format!("unknown {what} `{}`", word.text));
            with_nearest(fault, word.text, known.iter().copied())
        })
    }

    /// The words of a type, if they come next.
    fn optional_type(&mut self) -> Option<CType> {
        let mut ty = None;
        loop {
            match CType::named(self.cursor.peek().text, ty) {
                Some(longer) => ty = Some(longer),
                None if self.cursor.at("const") => {}
                None => return ty,
            }
            self.cursor.advance();
        }
    }

    fn c_type(&mut self) -> Result<CType> {
        self.optional_type().ok_or_else(|| self.cursor.expected("`int`, `short`, `char`, `long` or `double`"))
    }
}

fn required<T>(field: Option<T>, name: &str, (block, span): Command) -> Result<T> {
    field.ok_or_else(|| Diagnostic::at(span, format!("this `{block}` has no `{name}`")))
}
