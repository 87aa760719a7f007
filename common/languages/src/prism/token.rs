//! The words and signs of the language.

use logos::Logos;
use sojourn_model::Span;

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"\s+")]
#[logos(skip(r"//[^\r\n]*", allow_greedy = true))]
pub enum Kind {
    #[regex("[A-Za-z_][A-Za-z0-9_]*")]
    Name,
    #[regex("[0-9]+")]
    Integer,
    #[regex(r"[0-9]*\.[0-9]+([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+")]
    Decimal,
    #[regex(r#""[^"\r\n]*""#)]
    Quoted,
    /// A place of a net: `#P`, `#(any name)` or `#"any name"`.
    #[regex(r##"#([A-Za-z0-9_\u{c0}-\u{10ffff}]+|\([^)\r\n]*\)|"[^"\r\n]*")"##)]
    Place,
    /// A reserved word. The parser tells them apart by their text.
    Keyword,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(";")]
    Semicolon,
    /// Any other operator or punctuation, also told apart by its text.
    #[regex(r"[-+*/^<>=!&|?:,']|<=|>=|!=|==|&&|\|\||\|\|\||=>|<=>|->|\.\.")]
    Sign,
    Invalid,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
    pub starts_line: bool,
}

/// The name in a [`Kind::Place`].
pub fn place_name(token: &str) -> &str {
    let name = &token[1..];
    if name.starts_with(['(', '"']) { name[1..name.len() - 1].trim() } else { name }
}

#[rustfmt::skip]
fn is_reserved(word: &str) -> bool {
    matches!(
        word,
        "A" | "C" | "E" | "F" | "G" | "I" | "P" | "R" | "S" | "U" | "W" | "X" | "Pmin" | "Pmax" | "Rmin" | "Rmax"
            | "bool" | "const" | "ctmc" | "double" | "dtmc" | "endinit" | "endmodule" | "endrewards" | "endsystem"
            | "false" | "filter" | "formula" | "func" | "global" | "init" | "int" | "label" | "mdp" | "module"
            | "nondeterministic" | "prob" | "probabilistic" | "rate" | "rewards" | "stochastic" | "system" | "true"
    )
}

/// Every token of a text that fits a span, and then [`Kind::End`].
pub fn tokens(text: &str, source: u32) -> Vec<Token<'_>> {
    let mut lexer = Kind::lexer(text);
    let mut tokens = Vec::new();
    let mut previous_end = 0;
    while let Some(kind) = lexer.next() {
        let kind = match kind {
            Ok(Kind::Name) if is_reserved(lexer.slice()) => Kind::Keyword,
            other => other.unwrap_or(Kind::Invalid),
        };
        let range = lexer.span();
        let starts_line = text.as_bytes()[previous_end..range.start].contains(&b'\n');
        let span = Span { source, start: range.start as u32, end: range.end as u32 };
        tokens.push(Token { kind, text: lexer.slice(), span, starts_line });
        previous_end = range.end;
    }
    let span = Span { source, start: previous_end as u32, end: previous_end as u32 };
    tokens.push(Token { kind: Kind::End, text: "", span, starts_line: true });
    tokens
}
