//! `--const`: single values, and ranges whose product is a sweep.

use super::numbers;
use super::values::split_outside;
use crate::output::quantity;

const MAX_POINTS: usize = 10_000;

/// In the order given. The model's language reads the values.
pub struct Constants(Vec<Constant>);

struct Constant {
    name: String,
    values: Vec<String>,
    /// Even a range of one value is, so that a script gets the same form of output for any range.
    is_swept: bool,
}

/// One value for each constant.
#[derive(Default)]
pub struct Point {
    pub constants: Vec<(String, String)>,
    /// Those of them that come from ranges.
    pub swept: Vec<(String, String)>,
}

impl Constants {
    /// From lists such as `A=1,B=0.5:0.5:2`.
    pub fn read(lists: &[String]) -> Result<Self, String> {
        let mut constants = Constants(Vec::new());
        for item in lists.iter().flat_map(|list| split_outside(list, '(', ')')) {
            let parts = item.split_once('=').map(|(name, value)| (name.trim(), value.trim()));
            let Some((name, value)) = parts.filter(|(name, value)| !name.is_empty() && !value.is_empty()) else {
                let is_number = item.starts_with(|first: char| first.is_ascii_digit());
                let advice = if is_number {
                    "; a decimal takes a point, as in 1.5, and several values a range, as in 1:5"
                } else {
                    ""
                };
                return Err(format!("expected NAME=VALUE, found `{item}`{advice}"));
            };
            if constants.0.iter().any(|known| known.name == name) {
                return Err(format!("`{name}` is set twice"));
            }
            if value.contains("..") {
                return Err(format!("a range has colons: {name}={}", value.replace("..", ":")));
            }
            let is_swept = value.contains(':');
            let values =
                if is_swept { range(value).map_err(|fault| format!("`{item}`: {fault}"))? } else { vec![value.into()] };
            constants.0.push(Constant { name: name.into(), values, is_swept });
            if constants.points() > MAX_POINTS {
                return Err(format!("a sweep may have at most {} points", quantity::count(MAX_POINTS as u64)));
            }
        }
        Ok(constants)
    }

    pub fn is_sweep(&self) -> bool {
        self.0.iter().any(|constant| constant.is_swept)
    }

    pub fn points(&self) -> usize {
        self.0.iter().map(|constant| constant.values.len()).product()
    }

    /// The first constant varies slowest.
    pub fn point(&self, index: usize) -> Point {
        let (mut point, mut stride) = (Point::default(), self.points());
        for Constant { name, values, is_swept } in &self.0 {
            stride /= values.len();
            let setting = (name.clone(), values[index / stride % values.len()].clone());
            point.swept.extend(is_swept.then(|| setting.clone()));
            point.constants.push(setting);
        }
        point
    }
}

impl Point {
    /// As in `A=1, B=0.5`.
    pub fn label(&self) -> String {
        quantity::settings(&self.swept)
    }
}

/// Stops just past the limit. The values are written as integers only if the range is, as a language may take a
/// constant's type from its value.
fn range(text: &str) -> Result<Vec<String>, String> {
    let parts = match text.split(':').map(str::trim).collect::<Vec<_>>()[..] {
        [low, high] => [low, "1", high],
        [low, step, high] => [low, step, high],
        _ => return Err("expected LOW:HIGH or LOW:STEP:HIGH".into()),
    };
    let is_whole = parts.iter().all(|part| part.parse::<i64>().is_ok());
    let [low, step, high] = parts.map(|part| {
        let number = part.parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| format!("expected a finite number, found `{part}`"))
    });
    let (low, step, high) = (low?, step?, high?);
    let direction = step.signum();
    let ascending = numbers::range(direction * low, step.abs(), direction * high)?;
    // Adding zero turns -0 into 0.
    let values = ascending.take(MAX_POINTS + 1).map(|value| direction * value + 0.0);
    Ok(values.map(|value| if is_whole { format!("{value}") } else { format!("{value:?}") }).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(list: &str) -> Vec<String> {
        let constants = Constants::read(&[list.into()]).unwrap();
        (0..constants.points()).map(|index| constants.point(index).label()).collect()
    }

    #[test]
    fn constants_split_outside_parentheses() {
        let found = Constants::read(&["A=1, B = max(1,2)".into(), "C=-0.5".into()]).unwrap();
        assert!(!found.is_sweep());
        assert_eq!(quantity::settings(&found.point(0).constants), "A=1, B=max(1,2), C=-0.5");
    }

    #[test]
    fn ranges_give_the_values_that_one_would_type() {
        let cases = [
            ("-1:2", "-1 0 1 2"),
            ("3:3", "3"),
            ("4:-2:-1", "4 2 0"),
            ("0.1:0.2:0.9", "0.1 0.3 0.5 0.7 0.9"),
            ("-0.3:0.1:0.1", "-0.3 -0.2 -0.1 0.0 0.1"),
            ("0.3:-0.1:0", "0.3 0.2 0.1 0.0"),
            ("0.5:0.5:1.7", "0.5 1.0 1.5"),
            ("-2e-9:1e-9:1e-9", "-2e-9 -1e-9 0.0 1e-9"),
        ];
        for (text, values) in cases {
            assert_eq!(range(text).unwrap().join(" "), values);
        }
    }

    #[test]
    fn the_first_constant_varies_slowest() {
        assert_eq!(labels("A=1:2,B=7,C=5:6"), ["A=1, C=5", "A=1, C=6", "A=2, C=5", "A=2, C=6"]);
        assert_eq!(labels("A=1:100,B=1:100").len(), MAX_POINTS);
    }

    #[test]
    fn malformed_constants_are_refused() {
        let ranges = ["A=2:1", "A=1:0:2", "A=1:-1:2", "A=1:inf", "A=1:", "A=1:2:3:4", "A=0:1e12", "A=0:100,B=1:100"];
        for list in ["", "A", "A=", "=1", "A=1,,B=2", "A=1,A=2"].into_iter().chain(ranges) {
            assert!(Constants::read(&[list.into()]).is_err(), "{list}");
        }
    }
}
