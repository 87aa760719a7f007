//! What a process did, and checks on it.

use std::fmt;
use std::process::ExitStatus;

use serde_json::Value;

const DEFAULT_PRECISION: f64 = 1e-6;

pub struct Outcome {
    pub(super) command: String,
    /// `None` while the process runs.
    pub status: Option<ExitStatus>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn code(&self) -> Option<i32> {
        self.status?.code()
    }

    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        assert!(self.code() == Some(code), "expected exit status {code}\n{self}");
        self
    }

    /// Exits with this status and an error message, and prints no result.
    #[track_caller]
    pub fn fails(&self, code: i32) -> &Self {
        assert!(self.exits(code).stdout.is_empty(), "expected no result\n{self}");
        self.says("error: ")
    }

    #[track_caller]
    pub fn says(&self, text: &str) -> &Self {
        assert!(self.stderr.contains(text), "expected {text:?} on standard error\n{self}");
        self
    }

    /// Has a line on standard output that starts with these words, however they are spaced.
    #[track_caller]
    pub fn prints(&self, words: &str) -> &Self {
        let matches = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ").starts_with(words);
        assert!(self.stdout.lines().any(matches), "expected a line that starts with {words:?}\n{self}");
        self
    }

    /// The part of the report at a JSON pointer, such as `/results/0/value`.
    #[track_caller]
    pub fn get(&self, pointer: &str) -> Value {
        let part = serde_json::from_str::<Value>(&self.stdout).ok().and_then(|report| report.pointer(pointer).cloned());
        let Some(part) = part else { panic!("expected JSON with {pointer}\n{self}") };
        part
    }

    #[track_caller]
    pub fn has(&self, pointer: &str, expected: impl Into<Value>) -> &Self {
        let expected = expected.into();
        assert!(self.get(pointer) == expected, "expected {expected} at {pointer}\n{self}");
        self
    }

    #[track_caller]
    pub fn has_within(&self, pointer: &str, expected: f64, precision: f64) -> &Self {
        let is_close = |found: f64| (found - expected).abs() <= precision * expected.abs();
        let found = self.get(pointer).as_f64();
        assert!(found.is_some_and(is_close), "expected {expected:e} at {pointer}, to {precision:e}\n{self}");
        self
    }

    #[track_caller]
    pub fn has_about(&self, pointer: &str, expected: f64) -> &Self {
        self.has_within(pointer, expected, DEFAULT_PRECISION)
    }

    /// Succeeds with just these results, to the default precision.
    #[track_caller]
    pub fn gives(&self, expected: &[f64]) -> &Self {
        let count = self.exits(0).get("/results").as_array().map(Vec::len);
        assert!(count == Some(expected.len()), "expected {} results\n{self}", expected.len());
        for (index, &value) in expected.iter().enumerate() {
            self.has_about(&format!("/results/{index}/value"), value);
        }
        self
    }

    /// Either gives these results, or exits with 3 and no wrong value.
    #[track_caller]
    pub fn gives_or_gives_up(&self, expected: &[f64]) {
        if self.code() != Some(3) {
            self.gives(expected);
        } else if !self.says("error: ").stdout.is_empty() {
            for (index, &value) in expected.iter().enumerate() {
                let pointer = format!("/results/{index}/value");
                if !self.get(&pointer).is_null() {
                    self.has_about(&pointer, value);
                }
            }
        }
    }

    /// A list of counts, such as `/pools`.
    #[track_caller]
    pub fn counts(&self, pointer: &str) -> Vec<u64> {
        serde_json::from_value(self.get(pointer)).unwrap_or_else(|_| panic!("expected counts at {pointer}\n{self}"))
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let status = self.status.map_or("still running".into(), |status| status.to_string());
        write!(out, "{}\n{status}\n--- stdout\n{}\n--- stderr\n{}", self.command, self.stdout, self.stderr)
    }
}
