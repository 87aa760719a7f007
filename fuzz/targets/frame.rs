//! Frames as they come off a link.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| sojourn_protocol::fuzzing::check_frames(bytes));
