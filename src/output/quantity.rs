//! Numbers as people read them.

use std::fmt::Display;

pub use sojourn_master::size as bytes;

/// The powers of ten that are written out. Others take an exponent.
const PLAIN_EXPONENTS: std::ops::Range<i32> = -4..16;

/// With thousands separated: `11,261,376`.
pub fn count(count: u64) -> String {
    let mut text = count.to_string();
    for place in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(place, ',');
    }
    text
}

/// `1 step`, `2 steps`.
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// `A=1, B=2.5`.
pub fn settings(constants: &[(String, impl Display)]) -> String {
    constants.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(", ")
}

pub fn seconds(seconds: f64) -> String {
    let decimals = if seconds < 10.0 { 3 } else { 1 };
    format!("{seconds:.decimals$} s")
}

/// The shortest text that reads back as the same number.
pub fn exact(number: f64) -> String {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        0.0 => "0".into(),
        _ if PLAIN_EXPONENTS.contains(&exponent(number)) => number.to_string(),
        _ => format!("{number:e}"),
    }
}

/// With enough digits that rounding adds at most half the relative `precision`.
pub fn rounded(number: f64, precision: f64) -> String {
    if precision > 1.0 {
        return "0".into();
    }
    // The margin keeps the logarithm's own rounding from adding a digit.
    let decimals = (-precision.log10() - 1e-9).ceil() as usize;
    let scientific = format!("{number:.decimals$e}");
    let rounded = scientific.parse().unwrap_or(number);
    // Zeros before the point would pass for known digits.
    if rounded.is_finite() && exponent(rounded) > decimals as i32 { format!("{rounded:e}") } else { exact(rounded) }
}

/// The `precision`, or a coarser one if it would show a digit whose unit is under the `error`.
pub fn precision_that_holds(number: f64, error: f64, precision: f64) -> f64 {
    match number.is_normal() && error.is_normal() {
        true => precision.max(10f64.powi(error.log10().ceil() as i32 - exponent(number))),
        false => precision,
    }
}

/// The number without the error in its last bits, so that 3 × 0.1 is 0.3.
pub fn tidy(number: f64) -> f64 {
    format!("{number:.14e}").parse().unwrap_or(number)
}

pub fn percent(share: f64) -> String {
    format!("{}%", exact(tidy(100.0 * share)))
}

pub fn error(error: f64) -> String {
    if error.is_finite() && error != 0.0 { format!("{error:.1e}") } else { exact(error) }
}

pub fn exponent(number: f64) -> i32 {
    number.abs().log10().floor() as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_and_sizes() {
        assert_eq!([0, 999, 1000, 123_456, 11_261_376].map(count), ["0", "999", "1,000", "123,456", "11,261,376"]);
        assert_eq!([0, 1023, 1536, 8 << 30].map(bytes), ["0 B", "1023 B", "1.5 KiB", "8.0 GiB"]);
    }

    #[test]
    fn no_digit_is_shown_that_the_error_leaves_open() {
        let shown = |number, error| rounded(number, precision_that_holds(number, error, 1e-6));
        assert_eq!(shown(9.876_543_21, 1e-9), "9.876543");
        assert_eq!(shown(9.876_543_21, 8e-6), "9.87654");
        assert_eq!(shown(0.001_234_567, 3e-7), "0.001235");
        assert_eq!(shown(3e-17, 1e-12), "0");
    }

    #[test]
    fn digits_follow_the_precision() {
        let cases = [
            (1.392_795_123, 1e-6, "1.392795"),
            (1.392_795_123, 1e-2, "1.39"),
            (1.392_795_123, 5e-3, "1.393"),
            (0.999_999_999, 1e-6, "1"),
            (-0.001_234_567_89, 1e-6, "-0.001234568"),
            (1.234_567_89e-40, 1e-6, "1.234568e-40"),
            (123_456.0, 1e-2, "1.23e5"),
            (-0.0, 1e-6, "0"),
            (f64::NEG_INFINITY, 1e-6, "-Infinity"),
            (f64::NAN, 1e-6, "NaN"),
        ];
        for (number, precision, expected) in cases {
            assert_eq!(rounded(number, precision), expected);
        }
    }
}
