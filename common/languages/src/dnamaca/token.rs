//! The words and signs of the language, and of the C++ that it passes over.

use sojourn_model::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A backslash and a word.
    Command,
    Word,
    /// Anything that starts like a number.
    Number,
    /// A string or character of C.
    Quoted,
    /// A line for C's preprocessor.
    Directive,
    /// Any other character, or an operator of two.
    Sign,
    /// A `/*` and the rest of the text.
    OpenComment,
    End,
}

#[derive(Clone, Copy)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Span,
}

const PAIRS: [&str; 16] =
    ["->", "++", "--", "+=", "-=", "*=", "/=", "==", "!=", "<=", ">=", "&&", "||", "<<", ">>", "::"];

/// The length of the first line of `text`, without its break.
pub fn line_length(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

/// The first token from `start` on, after blanks and C's comments. Only the parser can tell what a `%` is.
pub fn token_at(text: &str, start: usize, source: u32) -> Token<'_> {
    let mut rest = text[start..].trim_start();
    while let Some(length) = comment_length(rest) {
        rest = rest[length..].trim_start();
    }
    let (kind, length) = match rest.as_bytes() {
        [] => (Kind::End, 0),
        [b'/', b'*', ..] => (Kind::OpenComment, rest.len()),
        [b'\\', b'a'..=b'z' | b'A'..=b'Z', ..] => (Kind::Command, 1 + word_length(&rest[1..])),
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => (Kind::Word, word_length(rest)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(rest.as_bytes())),
        [b'"', ..] => (Kind::Quoted, string_length(rest)),
        [b'\'', b'\\', _, b'\'', ..] => (Kind::Quoted, 4),
        [b'\'', _, b'\'', ..] => (Kind::Quoted, 3),
        [b'#', ..] => (Kind::Directive, directive_length(rest.as_bytes())),
        _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Kind::Sign, 2),
        _ => (Kind::Sign, rest.ceil_char_boundary(1)),
    };
    let start = if kind == Kind::End { start } else { text.len() - rest.len() };
    Token { kind, text: &rest[..length], span: Span { source, start: start as u32, end: (start + length) as u32 } }
}

/// The length of the whole C comment that `text` starts with.
pub fn comment_length(text: &str) -> Option<usize> {
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(line_length(text)),
        [b'/', b'*', ..] => text[2..].find("*/").map(|inside| inside + 4),
        _ => None,
    }
}

fn word_length(text: &str) -> usize {
    text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count()
}

fn number_length(text: &[u8]) -> usize {
    let is_decimal = !matches!(text, [b'0', b'x' | b'X', ..]);
    let continues = |pair: &&[u8]| match pair {
        [b'e' | b'E', b'+' | b'-'] => is_decimal,
        _ => pair[1].is_ascii_alphanumeric() || matches!(pair[1], b'.' | b'_'),
    };
    1 + text.windows(2).take_while(continues).count()
}

/// One that is not closed ends with its line.
fn string_length(text: &str) -> usize {
    let mut is_escaped = false;
    for (offset, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'\n' | b'\r' => return offset,
            b'"' if !is_escaped => return offset + 1,
            _ => is_escaped = byte == b'\\' && !is_escaped,
        }
    }
    text.len()
}

/// It ends with its last continued line, or at the brace that closes its block.
fn directive_length(text: &[u8]) -> usize {
    let mut open = 0usize;
    for (offset, &byte) in text.iter().enumerate() {
        match byte {
            b'{' => open += 1,
            b'}' if open > 0 => open -= 1,
            b'\n' if matches!(text[..offset], [.., b'\\'] | [.., b'\\', b'\r']) => {}
            b'}' | b'\n' => return offset,
            _ => {}
        }
    }
    text.len()
}
