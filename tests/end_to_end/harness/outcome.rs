//! What a process did, and checks on it.

use std::fmt;
use std::process::ExitStatus;

use serde_json::Value;

pub const DEFAULT_PRECISION: f64 = 1e-6;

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
        assert!(self.exits(0).length("/results") == expected.len(), "expected {} results\n{self}", expected.len());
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

    /// Succeeds with the first passage's curve, moments and quantiles as in `other`. Each may be off by the precision.
    #[track_caller]
    pub fn has_passage_of(&self, other: &Outcome) -> &Self {
        self.exits(0).has("/passages/0/times", other.exits(0).get("/passages/0/times"));
        let mean = other.number("/passages/0/moments/0");
        for (key, unit) in [("pdf", 1.0 / mean), ("cdf", 1.0), ("moments", 0.0)] {
            for (index, expected) in other.numbers(&format!("/passages/0/{key}")).into_iter().enumerate() {
                self.has_point(&format!("/passages/0/{key}/{index}"), expected, unit, 2.0 * DEFAULT_PRECISION);
            }
        }
        for index in 0..other.length("/passages/0/quantiles") {
            let pointer = format!("/passages/0/quantiles/{index}/time");
            self.has_within(&pointer, other.number(&pointer), 2.0 * DEFAULT_PRECISION);
        }
        self
    }

    /// A point of a curve may instead be within a twentieth of the precision, in the curve's natural `unit`.
    #[track_caller]
    pub fn has_point(&self, pointer: &str, expected: f64, unit: f64, precision: f64) -> &Self {
        let allowed = precision * expected.abs().max(unit / 20.0);
        assert!(
            (self.number(pointer) - expected).abs() <= allowed,
            "expected {expected:e} at {pointer}, to {allowed:e}\n{self}"
        );
        self
    }

    #[track_caller]
    pub fn number(&self, pointer: &str) -> f64 {
        let Some(number) = self.get(pointer).as_f64() else { panic!("expected a number at {pointer}\n{self}") };
        number
    }

    #[track_caller]
    pub fn numbers(&self, pointer: &str) -> Vec<f64> {
        serde_json::from_value(self.get(pointer)).unwrap_or_else(|_| panic!("expected numbers at {pointer}\n{self}"))
    }

    #[track_caller]
    pub fn length(&self, pointer: &str) -> usize {
        let Some(length) = self.get(pointer).as_array().map(Vec::len) else {
            panic!("expected a list at {pointer}\n{self}")
        };
        length
    }

    /// The keys of an object, in order and with spaces between them.
    #[track_caller]
    pub fn keys(&self, pointer: &str) -> String {
        self.get(pointer)
            .as_object()
            .into_iter()
            .flat_map(|object| object.keys().cloned())
            .collect::<Vec<_>>()
            .join(" ")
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
