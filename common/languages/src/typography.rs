//! Names the cause of a fault where a word processor, a paper or a locale has changed a sign.

use sojourn_model::{Diagnostic, Source, Span};

use crate::text::is_invisible;

/// How many bytes on each side of the start of a fault are searched.
const REACH: usize = 160;

const DOUBLE_QUOTES: &str = "“”„‟″«»";

/// Characters, what they are, and what to type for them.
const LOOKALIKES: [(&str, &str, &str); 13] = [
    (DOUBLE_QUOTES, "a typographic quote", "\""),
    ("‘’‚‛′ʹʼ´", "a typographic quote or prime", "'"),
    ("−–—‐‑‒﹣－", "a typographic minus sign or dash", "-"),
    ("×·⋅∗", "a typographic multiplication sign", "*"),
    ("÷⁄∕", "a typographic division sign", "/"),
    ("≤⩽", "a typographic sign", "<="),
    ("≥⩾", "a typographic sign", ">="),
    ("≠", "a typographic sign", "!="),
    ("→⟶", "a typographic arrow", "->"),
    ("∧", "a typographic sign", "&"),
    ("∨∣", "a typographic sign", "|"),
    ("¬", "a typographic sign", "!"),
    ("…‥", "a typographic ellipsis", ".."),
];

/// Adds a note if the words at the fault have such a sign. They are not replaced beforehand, as names may have them.
pub fn explained(fault: Diagnostic, sources: &[Source]) -> Diagnostic {
    let Some((before, words)) = fault.span.and_then(|span| words_at(span, sources)) else { return fault };
    cause_in(words).or_else(|| before.lines().find_map(false_closing_quote)).into_iter().fold(fault, Diagnostic::note)
}

/// A note on the first such sign in `words`.
pub fn cause_in(words: &str) -> Option<String> {
    let fence = || words.contains("```").then(|| "this line is a code fence of Markdown: remove it".into());
    words.chars().find_map(lookalike).or_else(fence).or_else(|| decimal_comma(words))
}

/// The last line or two before the span; and the span, widened to the blanks around it. A parser may notice a fault
/// only at the next word, so that includes the word before.
fn words_at(span: Span, sources: &[Source]) -> Option<(&str, &str)> {
    let text = &sources.get(span.source as usize).filter(|_| span != Span::default())?.text;
    let start = text.floor_char_boundary(span.start as usize);
    let first = text.ceil_char_boundary(start.saturating_sub(REACH));
    let near = &text[first..text.floor_char_boundary(start + REACH)];
    let end = near.floor_char_boundary((span.end as usize).max(start) - first);
    let is_in_word = |character: char| !character.is_ascii_whitespace();
    let before = near[..start - first].trim_end_matches(' ').trim_end_matches(is_in_word);
    let after = near[end..].trim_start_matches(is_in_word);
    Some((&near[..start - first], &near[before.len()..near.len() - after.len()]))
}

/// A string that such a quote fails to close runs on, and the fault shows further on.
fn false_closing_quote(line: &str) -> Option<String> {
    let insides = line.split('"').skip(1).step_by(2);
    insides.flat_map(str::chars).find(|&character| DOUBLE_QUOTES.contains(character)).and_then(lookalike)
}

fn lookalike(character: char) -> Option<String> {
    let code = format!("U+{:04X}", u32::from(character));
    if is_invisible(character) {
        return Some(format!("there is an invisible character here, {code}: remove it"));
    }
    if character == '\u{1b}' {
        return Some("there is a terminal's colour code here: save the text without colours".into());
    }
    if let '\u{ff01}'..='\u{ff5e}' = character {
        let plain = char::from_u32(u32::from(character) - 0xfee0)?;
        return Some(format!("`{character}` ({code}) is a full-width character: type `{plain}`"));
    }
    let (_, name, plain) = LOOKALIKES.iter().find(|(characters, ..)| characters.contains(character))?;
    Some(format!("`{character}` ({code}) is {name}: type `{plain}`"))
}

fn decimal_comma(words: &str) -> Option<String> {
    let mut numbers = words.split(|character: char| !(character.is_alphanumeric() || ",._".contains(character)));
    numbers.find_map(|number| {
        let (whole, fraction) = number.trim_matches(',').split_once(',')?;
        let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let digits = fraction.split(['e', 'E']).next()?;
        (is_digits(whole) && is_digits(digits))
            .then(|| format!("if `{whole},{digits}` has a decimal comma, type `{whole}.{digits}`"))
    })
}
