//! The step from bytes to text.

use sojourn_languages::text::decode;

use crate::job::assert_says;

const CLEAN: &str = "// Café, 5 € – naïve\nctmc\n\tconst a = 1;\n";

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

fn utf32(text: &str, order: fn(u32) -> [u8; 4]) -> Vec<u8> {
    text.chars().map(u32::from).flat_map(order).collect()
}

#[test]
fn every_form_in_every_unicode_encoding_gives_the_clean_text() {
    let forms = [
        CLEAN.to_owned(),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replacen('\n', "\r\n", 1),
        CLEAN.replace('\n', "\u{2028}"),
        CLEAN.replace(' ', "\u{a0}"),
        CLEAN.replace(' ', "\u{202f}"),
        CLEAN.replace(' ', "\u{3000}"),
        CLEAN.replace("ctmc", "\u{feff}ct\u{ad}mc\u{200b}\u{200e}"),
        CLEAN.to_owned() + "\u{1a}",
        CLEAN.to_owned() + "\0\0",
    ];
    for form in forms {
        let marked = format!("\u{feff}{form}");
        let mut files = vec![utf32(&marked, u32::to_le_bytes), utf32(&marked, u32::to_be_bytes)];
        for text in [form, marked] {
            files.extend([utf16(&text, u16::to_le_bytes), utf16(&text, u16::to_be_bytes), text.into_bytes()]);
        }
        for bytes in files {
            assert_eq!(decode(bytes.clone()).as_deref(), Ok(CLEAN), "{bytes:x?}");
        }
    }
}

#[test]
fn legacy_bytes_are_windows_1252_even_beside_utf8() {
    for start in [&b"// Caf\xe9,\xa05 \x80 \x96 na\xefve"[..], b"\xef\xbb\xbf// Caf\xc3\xa9, 5 \x80 \x96 na\xefve"] {
        assert_eq!(decode([start, b"\r\nctmc\r\n\tconst a = 1;\r\n"].concat()).as_deref(), Ok(CLEAN));
    }
}

#[test]
fn xml_may_name_its_code_page_unless_it_has_since_become_utf8() {
    let xml = |label: &str, name: &[u8]| {
        let text = decode([format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), name].concat()).unwrap();
        text.split_once("?>").unwrap().1.to_owned()
    };
    assert_eq!(xml("ISO-8859-2", b"\xa3\xf3d\xbc"), "Łódź");
    assert_eq!(xml("Shift_JIS", b"\x95\x5c"), "表");
    assert_eq!(xml("ISO-8859-2", "Łódź".as_bytes()), "Łódź");
    assert_eq!([xml("UTF-8", b"\xe9"), xml("UTF-16", b"\xe9"), xml("none", b"\xe9")], ["é"; 3]);
}

#[test]
fn what_is_not_text_is_told_apart() {
    let files: [(&[u8], _); 4] = [
        (b"\x1f\x8b\x08\0\0", "gzip"),
        (b"PK\x03\x04\x14\0", "office document"),
        (b"{\\rtf1\\ansi ctmc}", "rich text"),
        (b"\x7fELF\x02\x01\x01\0\0\0\x03", "not text"),
    ];
    for (bytes, cause) in files {
        assert_says(decode(bytes.into()).unwrap_err(), &[cause]);
    }
}
