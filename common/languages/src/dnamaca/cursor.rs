//! A place in a text. It is cheap to copy, so that the body of a function can be read again at each call.

use sojourn_model::{Diagnostic, Span};

use super::token::{Kind, Token, comment_length, line_length, token_at};
use crate::Result;
use crate::prism::Name;

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    text: &'a str,
    /// It may be a `%` that starts a comment.
    next: Token<'a>,
    previous_end: u32,
}

impl<'a> Cursor<'a> {
    /// `text` fits a span.
    pub fn new(text: &'a str, source: usize) -> Self {
        Self { text, next: token_at(text, 0, source as u32), previous_end: 0 }
    }

    fn move_to(&mut self, offset: usize) {
        self.next = token_at(self.text, offset, self.next.span.source);
    }

    /// The next token where a `%` is the remainder.
    pub fn after_operand(&self) -> Token<'a> {
        self.next
    }

    /// The next token where a `%` starts a comment.
    pub fn peek(&mut self) -> Token<'a> {
        while self.next.text == "%" {
            let start = self.next.span.start as usize;
            self.move_to(start + line_length(&self.text[start..]));
        }
        self.next
    }

    /// Takes the token that was last looked at.
    pub fn advance(&mut self) -> Token<'a> {
        let token = self.next;
        self.previous_end = token.span.end;
        self.move_to(token.span.end as usize);
        token
    }

    pub fn at(&mut self, text: &str) -> bool {
        self.peek().text == text
    }

    pub fn at_end(&mut self) -> bool {
        self.peek().kind == Kind::End
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.at(text).then(|| self.advance()).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn word(&mut self, wanted: &str) -> Result<Name<'a>> {
        if self.peek().kind != Kind::Word {
            return Err(self.expected(wanted));
        }
        let Token { text, span, .. } = self.advance();
        Ok(Name { text, span })
    }

    pub fn expected(&mut self, wanted: &str) -> Diagnostic {
        let Token { kind, text, span } = self.peek();
        let found = match kind {
            Kind::End => "the end of the text".to_owned(),
            Kind::OpenComment => "a `/*` that is not closed".to_owned(),
            _ => format!("`{}`", &text[..line_length(text)]),
        };
        Diagnostic::at(span, format!("expected {wanted}, found {found}"))
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Span) -> Span {
        Span { end: self.previous_end.max(start.start), ..start }
    }

    pub fn text_of(&self, span: Span) -> &'a str {
        &self.text[span.start as usize..span.end as usize]
    }

    /// Passes over the next token of some C++, and over a `%` that is its operator.
    pub fn pass_token(&mut self) -> Token<'a> {
        self.peek();
        let token = self.advance();
        let is_operand = matches!(token.kind, Kind::Word | Kind::Number | Kind::Quoted);
        if (is_operand || matches!(token.text, ")" | "]")) && self.next.text == "%" {
            self.advance();
        }
        token
    }

    /// Passes over `{`, any C++, and the matching `}`.
    pub fn pass_braces(&mut self) -> Result<()> {
        let (start, mut open) = (self.peek().span, 1usize);
        self.expect("{")?;
        while open > 0 {
            match self.pass_token().text {
                "" => return Err(unclosed(start)),
                "{" => open += 1,
                "}" => open -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    /// Free text in braces, trimmed and on one line. A `%` before a `}` on the same line is part of it.
    pub fn title(&mut self) -> Result<(String, Span)> {
        Ok(self.free_text(false)?.remove(0))
    }

    /// Free texts in braces, with commas between them.
    pub fn titles(&mut self) -> Result<Vec<(String, Span)>> {
        self.free_text(true)
    }

    fn free_text(&mut self, is_list: bool) -> Result<Vec<(String, Span)>> {
        if !self.at("{") {
            return Err(self.expected("`{`"));
        }
        let brace = self.next.span;
        let (mut offset, mut open, mut literal_until) = (brace.end as usize, 0usize, 0);
        let (mut items, mut item, mut span) = (Vec::new(), String::new(), brace);
        loop {
            let rest = &self.text[offset..];
            let character = rest.chars().next().ok_or_else(|| unclosed(brace))?;
            let mut length = character.len_utf8();
            let starts_word = item.is_empty() || item.ends_with(' ');
            match character {
                '%' if offset >= literal_until => match rest.find(['}', '\n', '\r']) {
                    Some(end) if !is_list && rest[end..].starts_with('}') => {
                        (literal_until, length) = (offset + end, 0)
                    }
                    _ => length = line_length(rest),
                },
                '/' if starts_word && (rest.starts_with("//") || rest.starts_with("/*")) => {
                    length = comment_length(rest).unwrap_or(rest.len());
                }
                '}' | ',' if open == 0 && (is_list || character == '}') => {
                    if item.is_empty() {
                        let here = Span { start: offset as u32, end: offset as u32 + 1, ..brace };
                        return Err(Diagnostic::at(here, format!("expected a name, found `{character}`")));
                    }
                    items.push((std::mem::take(&mut item).trim_end().to_owned(), span));
                    if character == '}' {
                        self.previous_end = offset as u32 + 1;
                        self.move_to(offset + 1);
                        return Ok(items);
                    }
                }
                _ if character.is_whitespace() && (item.is_empty() || (starts_word && character != ' ')) => {}
                '\n' | '\r' => {
                    item.push(' ');
                    length = rest.len() - rest.trim_start().len();
                }
                _ => {
                    open = open + usize::from(character == '{') - usize::from(character == '}');
                    span.start = if item.is_empty() { offset as u32 } else { span.start };
                    span.end = if character.is_whitespace() { span.end } else { (offset + length) as u32 };
                    item.push(character);
                }
            }
            offset += length;
        }
    }
}

fn unclosed(brace: Span) -> Diagnostic {
    Diagnostic::at(brace, "this `{` is not closed")
}
