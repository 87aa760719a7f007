//! The elements of an XML file, and their texts with places.

use std::ops::Range;

use roxmltree::{Document, Error, Node, TextPos};
use sojourn_model::{Diagnostic, Span};

use super::text::Text;
use crate::Result;
use crate::limits::MAX_XML_ATTRIBUTES;

pub struct File<'a> {
    document: Document<'a>,
    /// The length of the blanks before the document, which XML forbids but which pasting leaves.
    margin: usize,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    node: Node<'a, 'a>,
    margin: usize,
}

impl<'a> File<'a> {
    pub fn parse(whole: &'a str) -> Result<Self> {
        check_attribute_counts(whole)?;
        let text = whole.trim_start();
        let margin = whole.len() - text.len();
        let document = Document::parse(text).map_err(|error| malformed(&error, text, margin))?;
        Ok(Self { document, margin })
    }

    pub fn root(&self) -> Element<'_> {
        Element { node: self.document.root_element(), margin: self.margin }
    }
}

fn point(offset: usize) -> Span {
    Span { source: 0, start: offset as u32, end: offset as u32 + 1 }
}

/// The parser compares an element's attributes in pairs, and likewise the namespaces in force.
fn check_attribute_counts(text: &str) -> Result<()> {
    let (mut start, limit) = (0, MAX_XML_ATTRIBUTES);
    for tag in text.split_inclusive('<') {
        if tag.split('=').skip(1).filter(|rest| rest.trim_start().starts_with(['"', '\''])).nth(limit).is_some() {
            return Err(Diagnostic::at(point(start), format!("this element has more than {limit} attributes")));
        }
        start += tag.len();
    }
    match text.match_indices("xmlns").nth(limit) {
        Some((offset, _)) => {
            Err(Diagnostic::at(point(offset), format!("the file declares more than {limit} namespaces")))
        }
        None => Ok(()),
    }
}

fn malformed(error: &Error, text: &str, margin: usize) -> Diagnostic {
    let position @ TextPos { row, col } = error.pos();
    let offset = match error {
        Error::UnexpectedEndOfStream | Error::UnclosedRootNode => text.trim_end().len(),
        Error::DtdDetected => {
            let span = point(margin + text.find("<!DOCTYPE").unwrap_or(0));
            return Diagnostic::at(span, "a net cannot have a DOCTYPE").note("neither editor writes one: remove it");
        }
        _ => {
            let line: usize = text.split_inclusive('\n').take((row as usize).saturating_sub(1)).map(str::len).sum();
            line + text[line..].chars().take((col as usize).saturating_sub(1)).map(char::len_utf8).sum::<usize>()
        }
    };
    let reason = error.to_string().replace(&format!(" at {position}"), "");
    Diagnostic::at(point(margin + offset), format!("this is not well-formed XML: {reason}"))
}

impl<'a> Element<'a> {
    fn text_at(self, value: &'a str, range: Range<usize>) -> Text<'a> {
        let start = self.margin + range.start;
        Text::new(value, self.node.document().input_text().as_bytes().get(range).unwrap_or_default(), start)
    }

    pub fn tag(self) -> Text<'a> {
        let (name, start) = (self.node.tag_name().name(), self.node.range().start + 1);
        self.text_at(name, start..start + name.len())
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn all(self, tag: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag().value == tag)
    }

    /// The child with this tag. Of two, neither can be trusted to be the one that was meant.
    pub fn only(self, tag: &str) -> Result<Option<Self>> {
        let mut children = self.all(tag);
        match (children.next(), children.next()) {
            (_, Some(second)) => Err(second.tag().fault(format!("this `{}` has a second `{tag}`", self.tag().value))),
            (first, None) => Ok(first),
        }
    }

    /// Trimmed, and `None` if it is blank.
    pub fn attribute(self, name: &str) -> Option<Text<'a>> {
        let attribute = self.node.attribute_node(name)?;
        self.text_at(attribute.value(), attribute.range_value()).filled()
    }

    pub fn attribute_or(self, name: &str, default: &'a str) -> Text<'a> {
        self.attribute(name).unwrap_or_else(|| self.tag().implying(default))
    }

    pub fn required(self, name: &str) -> Result<Text<'a>> {
        self.attribute(name).ok_or_else(|| self.tag().fault(format!("this `{}` has no `{name}`", self.tag().value)))
    }

    /// The text directly inside: trimmed, and `None` if it is blank.
    pub fn content(self) -> Result<Option<Text<'a>>> {
        let pieces = self.node.children().filter(Node::is_text);
        let mut pieces = pieces.filter_map(|piece| self.text_at(piece.text()?, piece.range()).filled());
        match (pieces.next(), pieces.next()) {
            (_, Some(second)) => Err(second.fault("a comment or an element splits this text in two")),
            (first, None) => Ok(first),
        }
    }
}
