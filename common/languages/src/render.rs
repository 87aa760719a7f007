//! A diagnostic as the user sees it.

use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use sojourn_model::{Diagnostic, Source, Span};

use crate::text::is_control;

/// How many characters of a line are shown on each side of the start of a span.
const CONTEXT_CHARACTERS: usize = 80;

/// The longest message, note or path that is shown whole. A note may hold a state of many variables.
const MESSAGE_CHARACTERS: usize = 4_000;

const ELLIPSIS: &str = "...";

/// The message, its place with the source line and a caret, and the notes. A span outside `sources` is left out.
pub fn render(diagnostic: &Diagnostic, sources: &[Source], colour: bool) -> String {
    let place = diagnostic.span.and_then(|span| Place::find(span, sources));
    let group = Group::with_title(Level::ERROR.primary_title(shortened(&diagnostic.message)))
        .elements(place.as_ref().map(Place::snippet))
        .elements(diagnostic.notes.iter().map(|note| Level::NOTE.message(shortened(note))));
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    // The excerpt is trimmed already; this is wide enough for it even if every character is a tab.
    let report = renderer.term_width(16 * CONTEXT_CHARACTERS).render(&[group]);
    match place {
        Some(place) => place.with_true_column(&report),
        None => report,
    }
}

struct Place {
    path: String,
    line: usize,
    column: usize,
    excerpt: String,
    marked: Range<usize>,
}

impl Place {
    fn find(span: Span, sources: &[Source]) -> Option<Self> {
        let source = sources.get(span.source as usize).filter(|_| span != Span::default())?;
        let (head, tail) = source.text.split_at(source.text.floor_char_boundary(span.start as usize));
        let before = head.rsplit('\n').next()?;
        let after = tail.split(['\n', '\r']).next()?;
        let column = before.chars().count() + 1;

        let hidden = (column - 1).saturating_sub(CONTEXT_CHARACTERS);
        let mut excerpt = String::from(if hidden > 0 { ELLIPSIS } else { "" });
        excerpt.extend(before.chars().skip(hidden).map(printable));
        let mut marked = excerpt.len()..excerpt.len();
        for (count, (offset, character)) in after.char_indices().enumerate() {
            if count == CONTEXT_CHARACTERS {
                excerpt.push_str(ELLIPSIS);
                break;
            }
            excerpt.push(printable(character));
            if head.len() + offset < span.end as usize {
                marked.end = excerpt.len();
            }
        }
        let line = head.bytes().filter(|&byte| byte == b'\n').count() + 1;
        Some(Self { path: shortened(&source.name), line, column, excerpt, marked })
    }

    fn snippet(&self) -> Snippet<'_, Annotation<'_>> {
        let caret = AnnotationKind::Primary.span(self.marked.clone());
        Snippet::source(&self.excerpt).path(&self.path).line_start(self.line).fold(false).annotation(caret)
    }

    /// The renderer counts the column within the excerpt, whose start may have been trimmed.
    fn with_true_column(&self, report: &str) -> String {
        let location = |column| format!("{}:{}:{column}", self.path, self.line);
        let shown = self.excerpt[..self.marked.start].chars().count() + 1;
        report.replacen(&location(shown), &location(self.column), 1)
    }
}

/// Replaces what would drive the terminal or reorder the text around it.
fn printable(character: char) -> char {
    if is_control(character) && character != '\t' { char::REPLACEMENT_CHARACTER } else { character }
}

fn shortened(text: &str) -> String {
    let mut characters = text.chars().map(|character| if character == '\t' { ' ' } else { character });
    let mut shown: String = characters.by_ref().take(MESSAGE_CHARACTERS).map(printable).collect();
    if characters.next().is_some() {
        shown.push_str(ELLIPSIS);
    }
    shown
}
