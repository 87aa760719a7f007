//! The one step from a file's bytes to its text, whatever editor saved it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How far into a file to look for signs of its encoding.
const HEAD_BYTES: usize = 1024;

/// How some files start that are mistaken for text, and what to do about each.
const OTHER_FORMATS: [(&[u8], &str); 8] = [
    (b"\x1f\x8b", "it is compressed with gzip: unpack it first"),
    (b"BZh91AY", "it is compressed with bzip2: unpack it first"),
    (b"\xfd7zXZ", "it is compressed with xz: unpack it first"),
    (b"\x28\xb5\x2f\xfd", "it is compressed with zstd: unpack it first"),
    (b"PK\x03\x04", "it is a ZIP archive or an office document: unpack it, or save it as plain text"),
    (b"\xd0\xcf\x11\xe0", "it is an office document: save it as plain text"),
    (b"{\\rtf", "it is rich text: save it as plain text"),
    (b"%PDF-1.", "it is a PDF document: copy its text into a plain file"),
];

/// The text, in which every line end is `\n`, every kind of space but the tab is ` `, and nothing is invisible. The
/// error says why the bytes are not text.
pub fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    if let Some((_, advice)) = OTHER_FORMATS.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(advice);
    }
    let mut text = characters(bytes);
    // DOS ends a file with Ctrl-Z, and some programs pad theirs with zeros.
    text.truncate(text.trim_end_matches(['\0', '\u{1a}']).len());
    if text.contains('\0') {
        return Err("it is not text, as it has zero bytes");
    }
    Ok(if text.is_ascii() && !text.contains('\r') && !text.contains('\u{b}') { text } else { plain(&text) })
}

fn characters(bytes: Vec<u8>) -> String {
    match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => return from_utf32(&bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => return from_utf32(&bytes, u32::from_be_bytes),
        _ => {}
    }
    let head = &bytes[..bytes.len().min(HEAD_BYTES)];
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    if let Some(wide) = marked.or_else(|| unmarked_utf16(head)).filter(|&encoding| encoding != UTF_8) {
        return wide.decode_without_bom_handling(&bytes).0.into_owned();
    }
    let declared = declared_by_xml(head);
    String::from_utf8(bytes).unwrap_or_else(|invalid| match declared {
        Some(encoding) => encoding.decode_without_bom_handling(invalid.as_bytes()).0.into_owned(),
        None => from_mixed(invalid.as_bytes()),
    })
}

fn from_utf32(bytes: &[u8], number: fn([u8; 4]) -> u32) -> String {
    let character = |unit: &[u8; 4]| char::from_u32(number(*unit)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(character).collect()
}

/// Every format is mostly ASCII, which in UTF-16 has a zero on one side of each character.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head.as_chunks::<2>().0;
    let is_zero_at = |side: usize| {
        4 * units.iter().filter(|unit| unit[side] == 0 && unit[1 - side].is_ascii_graphic()).count() > units.len()
    };
    [UTF_16BE, UTF_16LE].into_iter().enumerate().find(|&(side, _)| is_zero_at(side)).map(|(_, encoding)| encoding)
}

/// The legacy encoding that `<?xml ... encoding="NAME"?>` names.
fn declared_by_xml(head: &[u8]) -> Option<&'static Encoding> {
    let start = head.utf8_chunks().next()?.valid().trim_start();
    let (declaration, _) = start.strip_prefix("<?xml")?.split_once("?>")?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|&encoding| encoding != UTF_8 && encoding.is_ascii_compatible())
}

/// UTF-8 where it is that, and else windows-1252: a file that has been through two editors has both.
fn from_mixed(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

fn plain(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    let mut characters = text.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '\r' if characters.peek() == Some(&'\n') => {}
            '\r' | '\u{b}' | '\u{2028}' | '\u{2029}' => plain.push('\n'),
            _ if character.is_ascii() => plain.push(character),
            _ if character.is_whitespace() => plain.push(' '),
            _ if is_invisible(character) => {}
            _ => plain.push(character),
        }
    }
    plain
}

/// A byte-order mark, a soft hyphen, a space of no width, or a mark of the direction of writing.
pub(crate) fn is_invisible(character: char) -> bool {
    matches!(character, '\u{feff}' | '\u{ad}' | '\u{200b}' | '\u{2060}') || reorders(character)
}

fn reorders(character: char) -> bool {
    matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether a terminal would obey the character: a control code, a line break, or a change of the direction of writing.
pub fn is_control(character: char) -> bool {
    character.is_control() || reorders(character) || matches!(character, '\u{2028}' | '\u{2029}')
}
