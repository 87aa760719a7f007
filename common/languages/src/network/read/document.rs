//! TOML values that know their places in the file.

use std::ops::Range;

use sojourn_model::{Diagnostic, Span};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::Result;
use crate::suggest::with_nearest;

/// A key and its value. The elements of an array have the array's key.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub key: &'a str,
    pub key_span: Span,
    pub value: &'a DeValue<'a>,
    pub span: Span,
}

#[derive(Default)]
pub struct Table<'a> {
    /// In the file's order.
    pub entries: Vec<Entry<'a>>,
    pub span: Span,
}

fn span_of(range: Range<usize>) -> Span {
    Span { source: 0, start: range.start as u32, end: range.end as u32 }
}

pub fn parse(text: &str) -> Result<DeTable<'_>> {
    DeTable::parse(text).map(Spanned::into_inner).map_err(|error| Diagnostic {
        span: error.span().map(span_of),
        ..Diagnostic::new(format!("this is not TOML: {}", error.message()))
    })
}

impl<'a> Table<'a> {
    pub fn new(table: &'a DeTable<'a>, span: Span) -> Self {
        let entries = table.iter().map(|(key, value)| Entry {
            key: key.get_ref(),
            key_span: span_of(key.span()),
            value: value.get_ref(),
            span: span_of(value.span()),
        });
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.key_span.start);
        Self { entries, span }
    }

    /// Refuses any key that is not `known`.
    pub fn only(self, known: &[&str]) -> Result<Self> {
        let Some(entry) = self.entries.iter().find(|entry| !known.contains(&entry.key)) else { return Ok(self) };
        let fault = Diagnostic::at(entry.key_span, format!("unknown key `{}`", entry.key));
        Err(with_nearest(fault, entry.key, known.iter().copied()))
    }

    pub fn get(&self, key: &str) -> Option<Entry<'a>> {
        self.entries.iter().find(|entry| entry.key == key).copied()
    }

    pub fn require(&self, key: &str) -> Result<Entry<'a>> {
        self.get(key).ok_or_else(|| Diagnostic::at(self.span, format!("this needs the key `{key}`")))
    }

    /// The entries of the table under `key`, if there is one.
    pub fn section(&self, key: &str) -> Result<Vec<Entry<'a>>> {
        Ok(self.get(key).map(Entry::table).transpose()?.unwrap_or_default().entries)
    }
}

impl<'a> Entry<'a> {
    pub fn expected(self, wanted: &str) -> Diagnostic {
        let found = self.value.type_str();
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        Diagnostic::at(self.span, format!("`{}` must be {wanted}, but this is {article} {found}", self.key))
    }

    pub fn table(self) -> Result<Table<'a>> {
        Ok(Table::new(self.value.as_table().ok_or_else(|| self.expected("a table"))?, self.span))
    }

    pub fn elements(self) -> Result<Vec<Entry<'a>>> {
        let array = self.value.as_array().ok_or_else(|| self.expected("an array"))?;
        Ok(array.iter().map(|item| Entry { value: item.get_ref(), span: span_of(item.span()), ..self }).collect())
    }

    pub fn word(self) -> Result<&'a str> {
        self.value.as_str().ok_or_else(|| self.expected("a name in quotes"))
    }

    /// What the word stands for among `choices`.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        let index = position(self.word()?, self.span, &format!("value of `{}`", self.key), &words);
        Ok(choices[index.map_err(|fault| fault.note(format!("it is one of: {}", words.join(", "))))?].1)
    }
}

/// Where a name is among the `known` ones. `noun` says what it should name.
pub fn position(name: &str, span: Span, noun: &str, known: &[&str]) -> Result<usize> {
    known.iter().position(|other| *other == name).ok_or_else(|| {
        with_nearest(Diagnostic::at(span, format!("unknown {noun} `{name}`")), name, known.iter().copied())
    })
}
