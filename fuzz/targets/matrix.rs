//! A `.tra` or Matrix Market file, and then the files beside it.
#![no_main]

use libfuzzer_sys::Corpus;
use sojourn_fuzz::{SEPARATOR, check};
use sojourn_model::{Inputs, Source};

const NAMES: [&str; 5] = ["m.tra", "m.sta", "m.lab", "m.srew", "m.trew"];

libfuzzer_sys::fuzz_target!(|text: &str| -> Corpus {
    // A header of millions of states is allowed, and takes its time.
    let is_large = |digits: &str| digits.parse().is_ok_and(|number: u32| (10_000..=30_000_000).contains(&number));
    if text.split(|character: char| !character.is_ascii_digit()).any(is_large) {
        return Corpus::Reject;
    }
    let files = NAMES.iter().zip(text.split(SEPARATOR)).filter(|(name, text)| **name == NAMES[0] || !text.is_empty());
    let sources: Vec<_> = files.map(|(&name, text)| Source { name: name.into(), text: text.into() }).collect();
    check(&Inputs { companions: sources.len() as u32 - 1, sources, ..Inputs::default() });
    Corpus::Keep
});
