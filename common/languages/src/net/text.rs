//! A piece of an XML file, with its escapes undone, that still knows its place.

use sojourn_model::{Diagnostic, Span};

/// As long as `&#x10FFFF;`.
const LONGEST_ESCAPE: usize = 10;

#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub value: &'a str,
    /// The same as the file spells it.
    spelling: &'a [u8],
    start: usize,
}

impl<'a> Text<'a> {
    pub fn new(value: &'a str, spelling: &'a [u8], start: usize) -> Self {
        Self { value, spelling, start }
    }

    /// What a field that the file leaves out stands for, placed at this text.
    pub fn implying(self, value: &'a str) -> Self {
        Self { value, ..self }
    }

    pub fn span(self) -> Span {
        Span { source: 0, start: self.start as u32, end: (self.start + self.spelling.len()) as u32 }
    }

    pub fn fault(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::at(self.span(), message)
    }

    /// Splits after `length` bytes of the value, in time that grows only with `length`.
    pub fn split_at(self, length: usize) -> (Self, Self) {
        let (head, tail) = self.value.split_at(length);
        let mut unread = self.spelling;
        for character in head.chars() {
            let spelt = match unread {
                [b'&', ..] => {
                    unread.iter().take(LONGEST_ESCAPE).position(|&byte| byte == b';').map_or(1, |end| end + 1)
                }
                [b'\r', b'\n', ..] => 2,
                _ => character.len_utf8(),
            };
            unread = unread.get(spelt..).unwrap_or_default();
        }
        let read = self.spelling.len() - unread.len();
        (Self::new(head, &self.spelling[..read], self.start), Self::new(tail, unread, self.start + read))
    }

    pub fn after(self, length: usize) -> Self {
        self.split_at(length).1
    }

    pub fn trim_start(self) -> Self {
        self.after(self.value.len() - self.value.trim_start().len())
    }

    pub fn trim(self) -> Self {
        let text = self.trim_start();
        text.split_at(text.value.trim_end().len()).0
    }

    /// `None` if it is blank.
    pub fn filled(self) -> Option<Self> {
        Some(self.trim()).filter(|text| !text.value.is_empty())
    }

    /// What this word means, given each word that it may be, in any letter case. `what` names the field.
    pub fn one_of<T: Copy>(self, what: &str, choices: &[(&str, T)]) -> Result<T, Diagnostic> {
        let found = choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(self.value));
        found.map(|(_, meaning)| *meaning).ok_or_else(|| {
            let words: Vec<_> = choices.iter().map(|(word, _)| format!("`{word}`")).collect();
            self.fault(format!("{what} cannot be `{}`", self.value)).note(format!("it is one of {}", words.join(", ")))
        })
    }
}
