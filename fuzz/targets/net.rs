//! The Petri nets of PIPE and GreatSPN, with their expressions.
#![no_main]

use sojourn_fuzz::{check, job};

libfuzzer_sys::fuzz_target!(|text: &str| check(&job("m.xml", text)));
