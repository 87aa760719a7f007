//! Lists of times and probabilities, and large counts.

use sojourn_languages::limits::MAX_TIMES;

use crate::output::quantity::{self, exponent, tidy};

const MAX_QUANTILES: usize = 1000;

/// Under its own name, clap would take a `Vec` for a repeated flag.
pub type List = Vec<f64>;

/// Times and ranges such as `0.5,1:0.1:2`, in the order given.
pub fn times(list: &str) -> Result<Vec<f64>, String> {
    numbers(list, MAX_TIMES, time)
}

pub fn probabilities(list: &str) -> Result<Vec<f64>, String> {
    numbers(list, MAX_QUANTILES, probability)
}

pub fn probability(text: &str) -> Result<f64, String> {
    let probability = text.parse().ok().filter(|&number| 0.0 < number && number < 1.0);
    probability.ok_or_else(|| {
        let percent = text.trim_end_matches('%').parse().ok().filter(|&percent: &f64| 1.0 < percent && percent < 100.0);
        let advice =
            percent.map_or(String::new(), |percent| format!("; for {percent}%, write {}", tidy(percent / 100.0)));
        format!("expected a number strictly between 0 and 1, found `{text}`{advice}")
    })
}

/// A whole number from 1, which may have an exponent.
pub fn count(text: &str) -> Result<u64, String> {
    let is_count = |number: &f64| number.fract() == 0.0 && (1.0..u64::MAX as f64).contains(number);
    let count = text.parse().ok().filter(is_count).map(|number| number as u64);
    count.ok_or_else(|| "expected a whole number from 1 to 1e19".into())
}

fn time(text: &str) -> Result<f64, String> {
    // -0 passes the test, and should not be printed.
    let time = text.parse().ok().filter(|time| (0.0..f64::INFINITY).contains(time)).map(f64::abs);
    time.ok_or_else(|| format!("expected a finite number that is not negative, found `{text}`"))
}

fn numbers(list: &str, limit: usize, number: fn(&str) -> Result<f64, String>) -> Result<Vec<f64>, String> {
    let mut numbers = Vec::new();
    for item in list.split(',') {
        match item.split(':').map(str::trim).collect::<Vec<_>>()[..] {
            [single] => numbers.push(number(single)?),
            [low, step, high] => numbers.extend(range(number(low)?, time(step)?, number(high)?)?.take(limit + 1)),
            _ => return Err(format!("expected a number or LOW:STEP:HIGH, found `{item}`")),
        }
        if numbers.len() > limit {
            return Err(format!("at most {} values are allowed", quantity::count(limit as u64)));
        }
    }
    Ok(numbers)
}

/// Each value is the one that the user would have typed, and `high` is among them if a step lands on it.
pub fn range(low: f64, step: f64, high: f64) -> Result<impl Iterator<Item = f64>, String> {
    if low > high {
        return Err("the range runs backwards".into());
    }
    if tidy(high + step) == tidy(high) {
        return Err("the step is too small".into());
    }
    let last = tidy(high);
    let later = (1u32..).map(move |index| sum(low, f64::from(index) * step));
    Ok(std::iter::once(low).chain(later.take_while(move |&value| value <= last).map(move |value| value.min(high))))
}

/// Without the errors in the terms' last bits, which are all that is left where the terms cancel.
fn sum(low: f64, offset: f64) -> f64 {
    if low >= 0.0 {
        return tidy(low + offset);
    }
    let decimals = (14 - exponent(offset.max(-low))).max(0) as usize;
    tidy(format!("{:.decimals$}", low + offset).parse().unwrap_or(low + offset))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_and_ranges_mix() {
        assert_eq!(
            times("5, 0:0.1:0.3,1e-9 : 1e-9 : 3.5e-9,7:1:7").unwrap(),
            [5.0, 0.0, 0.1, 0.2, 0.3, 1e-9, 2e-9, 3e-9, 7.0]
        );
        assert_eq!(probabilities("0.1:0.2:0.7,0.999").unwrap(), [0.1, 0.3, 0.5, 0.7, 0.999]);
    }

    #[test]
    fn ranges_do_not_drift() {
        let hundredths: Vec<_> = (0..=2000).map(|index| f64::from(index) / 100.0).collect();
        assert_eq!(times("0:0.01:20").unwrap(), hundredths);
        assert_eq!(times("1e6:0.001:1000000.002").unwrap(), [1e6, 1_000_000.001, 1_000_000.002]);
    }

    #[test]
    fn other_lists_are_refused() {
        for list in
            ["", "1,", "-1", "inf", "NaN", "1e999", "x", "1:2", "1:1:2:3", "2:1:1", "0:0:1", "0:-1:1", "1:1e-17:1"]
        {
            assert!(times(list).is_err(), "{list}");
        }
        for list in ["0", "1", "99", "-0.5", "NaN", "0:0.1:0.5", "0.5:0.1:1"] {
            assert!(probabilities(list).is_err(), "{list}");
        }
    }

    #[test]
    fn the_length_is_limited() {
        assert_eq!(times("1:1:1e5").unwrap().len(), MAX_TIMES);
        for list in ["0:1:1e5", "0:1:1e12", "1:1:1e5,1"] {
            assert!(times(list).unwrap_err().contains("at most 100,000"), "{list}");
        }
    }

    #[test]
    fn counts_may_have_an_exponent() {
        assert_eq!(["1", "2.5e9"].map(count), [Ok(1), Ok(2_500_000_000)]);
        assert!(["0", "-1", "1.5", "1e20", "inf", "NaN", ""].iter().all(|text| count(text).is_err()));
    }
}
