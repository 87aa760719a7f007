//! Ranges with round ticks, at any order of magnitude.

use crate::output::quantity::{exponent, tidy};

/// Where the largest tick has one of these powers of ten, all are written out.
const PLAIN_EXPONENTS: std::ops::Range<i32> = -3..6;
/// Ticks within a smaller part of their values than this could not be told apart.
const NARROWEST: f64 = 1e-9;
/// An axis that would start within this part of its length from zero starts there.
const NEAR_ZERO: f64 = 0.05;
/// The part of a step by which rounding may miss a tick.
const SLACK: f64 = 1e-4;

#[derive(Clone, Copy)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    step: f64,
}

impl Axis {
    /// From the least of the finite `values` to the greatest, in at most `steps` steps.
    pub fn over(values: impl Iterator<Item = f64>, steps: u32) -> Self {
        let ends = values.map(|value| (value, value)).reduce(|all, next| (all.0.min(next.0), all.1.max(next.1)));
        let (mut low, mut high) = ends.unwrap_or_default();
        let size = low.abs().max(high.abs());
        if size < f64::MIN_POSITIVE / NARROWEST {
            (low, high) = (0.0, 1.0);
        } else if high - low < size * NARROWEST {
            (low, high) = (low - size / 10.0, (high + size / 10.0).min(f64::MAX));
        } else if (0.0..high * NEAR_ZERO).contains(&low) {
            low = 0.0;
        }
        let least = (high - low) / f64::from(steps) * (1.0 - SLACK);
        let power = 10f64.powi(exponent(least));
        let factor = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0);
        Axis { low, high, step: tidy(factor * power) }
    }

    /// Widened to end on ticks.
    pub fn rounded(self) -> Self {
        let (first, last) = ((self.low / self.step + SLACK).floor(), (self.high / self.step - SLACK).ceil());
        Axis { low: tidy(first * self.step), high: tidy(last * self.step).min(f64::MAX), ..self }
    }

    /// With no ticks between whole numbers.
    pub fn whole(self) -> Self {
        Axis { step: self.step.max(1.0), ..self }
    }

    pub fn ticks(&self) -> Vec<f64> {
        let (first, last) = ((self.low / self.step - SLACK).ceil(), (self.high / self.step + SLACK).floor());
        (first as i64..=last as i64).map(|index| tidy(index as f64 * self.step)).collect()
    }

    /// 0 at the low end and 1 at the high.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// All ticks have the same decimals and the same power of a thousand.
    pub fn label(&self, tick: f64) -> String {
        let magnitude = exponent(self.low.abs().max(self.high.abs()) * (1.0 + NARROWEST));
        let power = if PLAIN_EXPONENTS.contains(&magnitude) { 0 } else { magnitude.div_euclid(3) * 3 };
        let decimals = (power - exponent(self.step * (1.0 + NARROWEST))).max(0) as usize;
        match (tick, power) {
            (0.0, _) => "0".into(),
            (_, 0) => format!("{tick:.decimals$}"),
            _ => format!("{:.decimals$}e{power}", tick / 10f64.powi(power)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis) -> String {
        axis.ticks().into_iter().map(|tick| axis.label(tick)).collect::<Vec<_>>().join(" ")
    }

    fn over(values: &[f64]) -> Axis {
        Axis::over(values.iter().copied(), 5)
    }

    #[test]
    fn ticks_are_round_in_any_unit() {
        assert_eq!(labels(over(&[0.0, 1.0])), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(over(&[0.0, 2.3e-9])), "0 0.5e-9 1.0e-9 1.5e-9 2.0e-9");
        assert_eq!(labels(over(&[0.0, 2e-8])), "0 5e-9 10e-9 15e-9 20e-9");
        assert_eq!(labels(over(&[3e9, 1e7])), "0 1e9 2e9 3e9");
        assert_eq!(labels(over(&[-0.6, 1.6]).whole()), "0 1");
        assert_eq!(labels(over(&[999.5, 1001.0])), "999.5 1000.0 1000.5 1001.0");
        assert_eq!(labels(over(&[-12.0, 31.0]).rounded()), "-20 -10 0 10 20 30 40");
    }

    #[test]
    fn no_range_is_empty() {
        for values in [&[][..], &[0.0], &[5.0], &[1.0, 1.0 + 1e-15], &[0.0, 5e-324], &[0.0, 1e-290], &[f64::MAX]] {
            let axis = over(values).rounded();
            assert!((2..=8).contains(&axis.ticks().len()) && axis.share(axis.high) == 1.0, "{values:?}");
        }
    }
}
