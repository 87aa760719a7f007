//! Host files, and the lists in flags. These belong to the binary, so their files are compiled into this one.
#![no_main]
#![allow(dead_code, unused_imports)]

#[path = "../../src/arguments"]
mod arguments {
    pub mod constants;
    pub mod hostfile;
    pub mod hosts;
    pub mod numbers;
    pub mod values;
}

// `quantity` takes one function from the master's crate, which would double the build. No parser calls it.
extern crate self as sojourn_master;
pub fn size(bytes: u64) -> String {
    bytes.to_string()
}

#[path = "../../src/output"]
mod output {
    pub mod quantity;
}

use arguments::constants::Constants;
use arguments::{hostfile, hosts, numbers, values};
use sojourn_model::Source;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = (values::size(text), numbers::count(text), hosts::distinct(text), hosts::listening_address(text));
    for host in hostfile::parse(&Source { name: "hosts".into(), text: text.into() }).unwrap_or_default() {
        assert_eq!(hosts::address(&host, 1).as_ref(), Ok(&host));
    }
    assert!(numbers::times(text).unwrap_or_default().iter().all(|time| time.is_finite() && time.is_sign_positive()));
    assert!(numbers::probabilities(text).unwrap_or_default().iter().all(|&number| 0.0 < number && number < 1.0));
    if let Ok(constants) = Constants::read(&[text.into()]) {
        constants.point(constants.points() - 1);
    }
});
