//! Property files, and then a `--prop`.
#![no_main]

use sojourn_fuzz::{SEPARATOR, check, job};
use sojourn_model::Question;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut inputs = job("m.sm", include_str!("../../tests/samples/queue.sm"));
    let (file, flag) = text.split_once(SEPARATOR).unzip();
    inputs.property_file = Some(inputs.add("p.csl", file.unwrap_or(text)));
    if let Some(flag) = flag {
        let source = inputs.add("--prop", flag);
        inputs.questions.push((Question::Property, source));
        // With a selection, the parser has to get past a fault.
        inputs.select.push("2".into());
    }
    check(&inputs);
});
