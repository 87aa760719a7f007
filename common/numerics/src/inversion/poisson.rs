//! Poisson probabilities, for uniformization.

/// The probabilities of the counts from `first` on.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    pub first: usize,
    pub values: Vec<f64>,
}

/// The Poisson probabilities for a finite `mean` >= 0, without the counts at either end whose probabilities together
/// are at most `neglected`. Time and memory grow as the square root of the mean.
///
/// They are built outwards from the mode and then normalised, so that none overflows or underflows.
pub fn weights(mean: f64, neglected: f64) -> Weights {
    let mode = mean as usize;
    let mut values = falling((1..=mode).rev().map(|count| count as f64 / mean), neglected / 2.0);
    let first = mode - values.len();
    values.reverse();
    values.push(1.0);
    values.extend(falling((mode + 1..).map(|count| mean / count as f64), neglected / 2.0));
    let total: f64 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= total);
    Weights { first, values }
}

/// A count below which the probabilities together are at most `neglected`, by Chernoff's bound. It costs nothing,
/// however large the mean.
pub fn least_count(mean: f64, neglected: f64) -> f64 {
    (mean - (-2.0 * mean * neglected.ln()).sqrt()).max(0.0)
}

/// The running products of falling `ratios`, until a geometric series shows that the rest is negligible.
fn falling(ratios: impl Iterator<Item = f64>, neglected: f64) -> Vec<f64> {
    let neglected = neglected.max(f64::MIN_POSITIVE);
    let products = ratios.scan(1.0, |product, ratio| {
        *product *= ratio;
        (*product > neglected * (1.0 - ratio)).then_some(*product)
    });
    products.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_have_the_right_mean_and_variance_at_any_scale() {
        for mean in [0.0, 1e-12, 0.3, 1.0, 7.0, 745.5, 1e5, 1e8] {
            let Weights { first, values } = weights(mean, 1e-30);
            let moment = |power| -> f64 {
                values.iter().enumerate().map(|(i, weight)| weight * ((first + i) as f64 - mean).powi(power)).sum()
            };
            assert!(moment(1).abs() <= 1e-12 * mean, "{mean}");
            assert!((moment(2) - mean).abs() <= 1e-11 * mean, "{mean}");
            assert!((values.len() as f64) < 40.0 + 30.0 * mean.sqrt(), "{mean}");
        }
    }

    #[test]
    fn little_is_neglected() {
        let (all, most) = (weights(300.0, 0.0), weights(300.0, 1e-6));
        assert!((all.values[0] / (-300f64).exp() - 1.0).abs() < 1e-12);
        assert!(all.values[most.first..][..most.values.len()].iter().sum::<f64>() > 1.0 - 1e-6);
        assert!(all.values[..least_count(300.0, 1e-6) as usize].iter().sum::<f64>() < 1e-6);
    }
}
