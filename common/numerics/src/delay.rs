//! The holding times of a semi-Markov chain: their Laplace transforms and moments.

use num_complex::Complex64;

/// The distribution of a holding time.
#[derive(Clone, Debug, PartialEq)]
pub enum Delay {
    Gamma {
        rate: f64,
        shape: f64,
    },
    Uniform {
        low: f64,
        high: f64,
    },
    Fixed(f64),
    /// One of the parts, by probabilities that sum to 1.
    Mixture(Vec<(f64, Delay)>),
    /// The sum of independent parts.
    Sequence(Vec<Delay>),
}

/// A delay whose deviation is at most this share of its mean keeps a rhythm over many repeats.
const NEARLY_FIXED: f64 = 0.25;

impl Delay {
    /// E[exp(-sT)], for Re s >= 0.
    pub fn transform(&self, s: Complex64) -> Complex64 {
        match self {
            Self::Gamma { rate, shape } => (-shape * ln_1p(s / rate)).exp(),
            Self::Uniform { low, high } => (-s * low).exp() * unit_uniform(s * (high - low)).0,
            Self::Fixed(time) => (-s * time).exp(),
            Self::Mixture(parts) => parts.iter().map(|(weight, part)| weight * part.transform(s)).sum(),
            Self::Sequence(parts) => parts.iter().map(|part| part.transform(s)).product(),
        }
    }

    /// 1 - transform, without cancellation for small s.
    pub fn complement(&self, s: Complex64) -> Complex64 {
        match self {
            Self::Gamma { rate, shape } => decayed(shape * ln_1p(s / rate)),
            Self::Uniform { low, high } => decayed(s * low) + (-s * low).exp() * unit_uniform(s * (high - low)).1,
            Self::Fixed(time) => decayed(s * time),
            Self::Mixture(parts) => parts.iter().map(|(weight, part)| weight * part.complement(s)).sum(),
            Self::Sequence(parts) => {
                parts.iter().fold(Complex64::ZERO, |so_far, part| so_far + (1.0 - so_far) * part.complement(s))
            }
        }
    }

    /// E[(T/unit)^k] / k! for k = 0..=order.
    pub fn series(&self, order: usize, unit: f64) -> Vec<f64> {
        match self {
            Self::Gamma { rate, shape } => by_ratios(order, |k| (shape + (k - 1.0)) / (k * rate * unit)),
            Self::Uniform { low, high } => {
                convolve(&Self::Fixed(*low).series(order, unit), &by_ratios(order, |k| (high - low) / unit / (k + 1.0)))
            }
            Self::Fixed(time) => by_ratios(order, |k| time / unit / k),
            Self::Mixture(parts) => parts.iter().fold(vec![0.0; order + 1], |sum, (weight, part)| {
                sum.iter().zip(part.series(order, unit)).map(|(sum, term)| sum + weight * term).collect()
            }),
            Self::Sequence(parts) => parts
                .iter()
                .fold(by_ratios(order, |_| 0.0), |product, part| convolve(&product, &part.series(order, unit))),
        }
    }

    /// Whether the transform is rational, so that the density has no jump or kink after time 0.
    pub fn is_smooth(&self) -> bool {
        match self {
            Self::Gamma { shape, .. } => shape.fract() == 0.0,
            Self::Uniform { .. } | Self::Fixed(_) => false,
            Self::Mixture(parts) => parts.iter().all(|(_, part)| part.is_smooth()),
            Self::Sequence(parts) => parts.iter().all(Self::is_smooth),
        }
    }

    /// The mean of the shortest part that is fixed or nearly so; infinite if none is. Repeats of such a part put
    /// steps or ripples into a passage time's curve.
    pub fn grain(&self) -> f64 {
        let if_nearly_fixed = |mean: f64, deviation: f64| {
            if mean > 0.0 && deviation <= NEARLY_FIXED * mean { mean } else { f64::INFINITY }
        };
        match self {
            Self::Gamma { rate, shape } => if_nearly_fixed(shape / rate, shape.sqrt() / rate),
            Self::Uniform { low, high } => if_nearly_fixed((low + high) / 2.0, (high - low) / 12f64.sqrt()),
            Self::Fixed(time) => if_nearly_fixed(*time, 0.0),
            Self::Mixture(parts) => parts.iter().map(|(_, part)| part.grain()).fold(f64::INFINITY, f64::min),
            Self::Sequence(parts) => parts.iter().map(Self::grain).fold(f64::INFINITY, f64::min),
        }
    }
}

fn ln_1p(z: Complex64) -> Complex64 {
    if z.norm_sqr() > 1.0 {
        return (1.0 + z).ln();
    }
    Complex64::new(0.5 * (2.0 * z.re + z.norm_sqr()).ln_1p(), z.im.atan2(1.0 + z.re))
}

/// 1 - exp(-z).
fn decayed(z: Complex64) -> Complex64 {
    let left = (-z.re).exp();
    Complex64::new(2.0 * left * (z.im / 2.0).sin().powi(2) - (-z.re).exp_m1(), left * z.im.sin())
}

/// The transform of the uniform distribution on [0, 1], and its complement.
fn unit_uniform(z: Complex64) -> (Complex64, Complex64) {
    let size = z.norm();
    if size > 0.5 {
        let transform = decayed(z) * (z.conj() / size) / size;
        return (transform, 1.0 - transform);
    }
    let complement = (2..=17).rev().fold(Complex64::ZERO, |rest, k| z / f64::from(k) * (1.0 - rest));
    (1.0 - complement, complement)
}

/// The series that starts at 1 and whose term k is `ratio(k)` times the one before.
fn by_ratios(order: usize, ratio: impl Fn(f64) -> f64) -> Vec<f64> {
    let mut terms = vec![1.0];
    for k in 1..=order {
        terms.push(terms[k - 1] * ratio(k as f64));
    }
    terms
}

fn convolve(left: &[f64], right: &[f64]) -> Vec<f64> {
    (0..left.len()).map(|k| (0..=k).map(|j| left[j] * right[k - j]).sum()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn examples() -> Vec<Delay> {
        let simple =
            vec![Delay::Gamma { rate: 3.0, shape: 2.5 }, Delay::Uniform { low: 0.5, high: 2.0 }, Delay::Fixed(0.7)];
        let mixture = Delay::Mixture([0.2, 0.3, 0.5].into_iter().zip(simple.clone()).collect());
        [simple.clone(), vec![mixture, Delay::Sequence(simple), Delay::Uniform { low: 1.0, high: 1.0 }]].concat()
    }

    #[test]
    fn the_complement_sums_the_series_of_moments_however_small_s_is() {
        for delay in examples() {
            for size in [1e-200, 1e-12, 1e-3, 0.3, 0.9] {
                let s = Complex64::from_polar(size, 1.2);
                let series = delay.series(60, 2.0);
                let sum = series[1..].iter().rev().fold(Complex64::ZERO, |rest, term| 2.0 * s * (term - rest));
                assert!((delay.complement(s) - sum).norm() < 1e-14 * sum.norm(), "{delay:?} at {s}");
                assert!((delay.transform(s) + sum - 1.0).norm() < 1e-14, "{delay:?} at {s}");
            }
        }
    }

    #[test]
    fn transforms_hold_far_from_the_origin() {
        let s = Complex64::new(3.0, 40.0);
        let uniform = ((-s).exp() - (-3.0 * s).exp()) / (2.0 * s);
        assert!((Delay::Uniform { low: 1.0, high: 3.0 }.transform(s) - uniform).norm() < 1e-16);
        assert!((Delay::Gamma { rate: 2.0, shape: 3.0 }.transform(s) - (2.0 / (2.0 + s)).powi(3)).norm() < 1e-16);
        for delay in examples() {
            assert!((delay.complement(Complex64::new(1e200, 1e200)) - 1.0).norm() < 1e-15, "{delay:?}");
        }
    }

    #[test]
    fn smoothness_and_grain_look_at_every_part() {
        let erlang = Delay::Gamma { rate: 1.0, shape: 2.0 };
        assert!(Delay::Sequence(vec![erlang.clone(), erlang.clone()]).is_smooth());
        assert!(!examples().iter().any(Delay::is_smooth));
        assert_eq!(erlang.grain(), f64::INFINITY);
        assert_eq!(Delay::Sequence(vec![erlang, Delay::Fixed(0.0), Delay::Fixed(0.7)]).grain(), 0.7);
    }
}
