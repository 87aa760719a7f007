//! How a fault is shown.

use sojourn_languages::render;
use sojourn_model::{Diagnostic, Source, Span};

use crate::support::job;

fn rendered(text: &str, span: Span) -> String {
    render(&Diagnostic::at(span, "wrong"), &[Source { name: "f".into(), text: text.into() }], false)
}

#[test]
fn shows_the_line_a_caret_and_the_notes() {
    let expected = "\
error: unknown name `sped`
 --> m.sm:3:4
  |
3 | [] sped>0 -> true;
  |    ^^^^
  |
  = note: did you mean `speed`?";
    assert_eq!(job("ctmc\r\nmodule m speed : [0..1];\r\n[] sped>0 -> true;\r\nendmodule").refusal(Ok), expected);
}

#[test]
fn a_long_line_is_trimmed_and_keeps_its_column() {
    let report = rendered(&"é".repeat(100_000), Span { source: 0, start: 100_000, end: 200_000 });
    assert!(report.contains("f:1:50001\n") && report.len() < 1000, "{report}");
}

#[test]
fn an_empty_span_at_the_start_is_no_place() {
    assert_eq!(rendered("text", Span::default()), "error: wrong");
}

#[test]
fn any_span_is_safe_and_no_control_character_gets_through() {
    let text = "\u{feff}a\t語\u{1b}[2J\r\n\n\u{9b}e\u{301}\u{202e}\r\0\n";
    let offsets = || (0..text.len() as u32 + 2).chain([u32::MAX]);
    let sources = [Source { name: text.into(), text: text.into() }];
    for (source, start) in offsets().flat_map(|start| [(0, start), (1, start)]) {
        for end in offsets() {
            let report = render(&Diagnostic::at(Span { source, start, end }, text).note(text), &sources, false);
            assert!(!report.contains(|c: char| c == '\u{202e}' || (c.is_control() && c != '\n')), "{report:?}");
        }
    }
}
