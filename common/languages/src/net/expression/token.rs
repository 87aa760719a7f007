//! The words and signs of both editors' expressions.

use logos::Logos;

use crate::net::text::Text;

#[derive(Logos, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    #[regex(r"[A-Za-z_\u{c0}-\u{10ffff}][A-Za-z0-9_\u{c0}-\u{10ffff}]*")]
    Word,
    #[regex(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")]
    Number,
    /// Told apart by its text.
    #[regex(r"[-+*/<>!#,@:;()\[\]]|<=|>=|==|!=|&&|\|\||->|<->")]
    Sign,
    Invalid,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: Text<'a>,
}

/// The first token, and what follows it.
pub fn first(text: Text<'_>) -> (Token<'_>, Text<'_>) {
    let text = text.trim_start();
    let mut lexer = Kind::lexer(text.value);
    let kind = lexer.next().map_or(Kind::End, |kind| kind.unwrap_or(Kind::Invalid));
    let (text, rest) = text.split_at(text.value.ceil_char_boundary(lexer.span().end));
    (Token { kind, text }, rest)
}
