//! The step from bytes to text, and key files.
#![no_main]

use sojourn_languages::text::decode;
use sojourn_protocol::Key;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode(bytes.to_vec()) else { return };
    assert!(!text.contains(['\0', '\r', '\u{a0}', '\u{feff}']));
    if let Some(key) = Key::from_file_text(text.as_bytes()) {
        assert_eq!(key.to_file_text().trim(), text.trim().to_lowercase());
    }
});
