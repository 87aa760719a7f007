//! Queueing networks.
#![no_main]

use sojourn_fuzz::{check, job};

libfuzzer_sys::fuzz_target!(|text: &str| check(&job("m.toml", text)));
