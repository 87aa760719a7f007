//! Laguerre inversion: finds a scale and a number of s-values at which the series decays.
//!
//! The terms that a density's fast parts need fall in proportion to the scale, and those that its slow parts need rise
//! with it. The first show as coefficients of one sign, the second as alternating ones.

use num_complex::Complex64;

use super::laguerre_series::{Coefficients, Series, s_value};
use super::{Curve, Question, Sample, Transform, curve, euler, sample};

const FIRST_SAMPLES: usize = 32;
/// With this many samples the decay is clear enough to judge the scale by.
const JUDGED_SAMPLES: usize = 64;
const MOST_SAMPLES: usize = 1024;
const MOST_TERMS: f64 = 2.0 * MOST_SAMPLES as f64;
const MOST_RESCALINGS: usize = 3;
/// The terms that either kind of part is supposed to need at the first scale, until it shows otherwise.
const USUAL_TERMS: f64 = 80.0;

/// The curve from one set of s-values for all times, or `None` if the series does not decay.
pub fn laguerre<T: Transform>(transform: &mut T, question: &Question) -> Result<Option<Curve>, T::Error> {
    let Some(mut series) = fit(transform, question)? else { return Ok(None) };
    let Ok(curve) = curve::trace(&mut series, question);
    if transform.grain().is_finite() {
        // Fine ripples belong to terms far beyond the apparent decay, so only the other method can rule them out.
        let same_times = Question { times: Some(curve.times.clone()), ..question.clone() };
        if !confirms(&euler(transform, &same_times)?, &curve) {
            return Ok(None);
        }
    }
    Ok(Some(curve))
}

fn confirms(check: &Curve, curve: &Curve) -> bool {
    let close = |a: &[f64], b: &[f64], error: f64| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= error);
    let mut quantiles = check.quantiles.iter().zip(&curve.quantiles);
    (check.accurate || !curve.accurate)
        && close(&check.pdf, &curve.pdf, check.pdf_error + curve.pdf_error)
        && close(&check.cdf, &curve.cdf, check.cdf_error + curve.cdf_error)
        && quantiles.all(|(a, b)| a.time == b.time || (a.time - b.time).abs() <= a.error + b.error)
}

fn fit<T: Transform>(transform: &mut T, question: &Question) -> Result<Option<Series>, T::Error> {
    // A sharp peak needs about 7 terms for each deviation that it lies from 0.
    if question.deviation * (MOST_SAMPLES as f64) <= 3.0 * question.mean {
        return Ok(None);
    }
    let mut scaling = Scaling::new(question);
    let mut samples = Vec::new();
    let mut forecasts = Vec::new();
    while samples.len() < MOST_SAMPLES {
        samples = doubled(transform, &samples, scaling.scale, question.mean)?;
        let coefficients = Coefficients::new(&samples);
        let goal = negligible_sum(question, scaling.scale);
        let (earlier, last) = (coefficients.quarter(2), coefficients.quarter(3));
        if coefficients.reach_the_floor() || (last <= goal && last <= earlier / 2.0) {
            let series = Series::new(&coefficients, scaling.scale, question.probability);
            let is_whole =
                series.missing_mass <= series.mass_error() + question.precision * question.probability / 50.0;
            return Ok(is_whole.then_some(series));
        }
        if samples.len() < JUDGED_SAMPLES {
            continue;
        }

        let terms = coefficients.values.len() as f64;
        let quarters_to_go = (last / goal.max(coefficients.floor())).ln().max(0.0) / (earlier / last).ln().max(1e-3);
        let forecast = terms * (1.0 + quarters_to_go / 4.0);
        forecasts.push(forecast);
        if is_algebraic(&forecasts) {
            break;
        }
        if scaling.improve(&coefficients, forecast) {
            samples.clear();
            forecasts.clear();
        } else if is_out_of_reach(&forecasts, earlier > 1.2 * last) {
            break;
        }
    }
    Ok(None)
}

/// Whether the forecast of the terms needed, made at each doubling, keeps receding as it is approached.
fn is_algebraic(forecasts: &[f64]) -> bool {
    matches!(*forecasts, [.., first, second, third] if second > 1.4 * first && third > (1.4 * second).max(MOST_TERMS))
}

/// Whether to give up, now that no other scale looks better.
fn is_out_of_reach(forecasts: &[f64], decays: bool) -> bool {
    match *forecasts {
        [.., before, now] if decays => now > 1.3 * before && now > 1.5 * MOST_TERMS,
        // The coefficients of a late peak stay level for a while before they fall.
        _ => forecasts.len() >= 3,
    }
}

/// A sum of coefficients too small to matter to the density, the distribution or the quantiles asked for.
fn negligible_sum(question: &Question, scale: f64) -> f64 {
    let probability = question.probability;
    let margins = question.quantiles.iter().map(|&p| p.min(probability - p)).filter(|&margin| margin > 0.0);
    let for_distribution = margins.fold(probability / 100.0, f64::min) / 100.0;
    let for_density = probability / (200.0 * scale * question.mean);
    question.precision * for_distribution.min(for_density)
}

/// The samples of the next larger set of points, which has the `known` ones at its even places.
fn doubled<T: Transform>(transform: &mut T, known: &[Sample], scale: f64, mean: f64) -> Result<Vec<Sample>, T::Error> {
    let count = (2 * known.len()).max(FIRST_SAMPLES);
    let is_new = |index: &usize| known.is_empty() || index % 2 == 1;
    let mut new: Vec<_> = (0..count).filter(is_new).map(|index| (index, s_value(scale, index, count))).collect();
    // Mirrored into the upper half-plane, the points lie along one arc.
    new.sort_by(|(_, a), (_, b)| a.im.abs().total_cmp(&b.im.abs()));
    let points: Vec<_> = new.iter().map(|(_, s)| Complex64::new(s.re, s.im.abs())).collect();

    let mut samples = vec![Sample { value: Complex64::ZERO, error: 0.0 }; count];
    for (place, known) in samples.iter_mut().step_by(2).zip(known) {
        *place = *known;
    }
    for ((index, s), Sample { value, error }) in new.into_iter().zip(sample(transform, &points, mean)?) {
        samples[index] = Sample { value: if s.im < 0.0 { value.conj() } else { value }, error };
    }
    Ok(samples)
}

struct Scaling {
    scale: f64,
    /// The terms that the fast parts need, times the scale.
    fast: f64,
    /// The terms that the slow parts need, over the scale.
    slow: f64,
    rescalings: usize,
}

impl Scaling {
    fn new(question: &Question) -> Self {
        // About the best for a bell, and leaves room for the fast phases that the moments do not show.
        let width = question.deviation.min(question.deviation.sqrt() * question.mean.sqrt());
        let scale = rounded(12.0 / width);
        Self { scale, fast: USUAL_TERMS * scale, slow: USUAL_TERMS / scale, rescalings: 0 }
    }

    /// Moves to the scale that balances fast and slow parts, if starting again there looks cheaper than going on.
    fn improve(&mut self, coefficients: &Coefficients, forecast: f64) -> bool {
        let last = &coefficients.values[coefficients.values.len() * 3 / 4..];
        let agreement: f64 = last.windows(2).map(|pair| pair[0] * pair[1]).sum::<f64>()
            / last.iter().map(|value| value * value).sum::<f64>();
        // Slow decay is measured badly, so one forecast moves the scale only so far.
        let terms = forecast.min(64.0 * USUAL_TERMS);
        if agreement > 0.7 {
            self.fast = terms * self.scale;
        } else if agreement < -0.7 {
            self.slow = terms / self.scale;
        } else {
            return false;
        }
        let balanced_terms = (self.fast * self.slow).sqrt();
        let pays = 1.5 * balanced_terms + (coefficients.values.len() as f64) < terms;
        if !pays || self.rescalings == MOST_RESCALINGS {
            return false;
        }
        self.scale = rounded(self.fast.sqrt() / self.slow.sqrt());
        self.rescalings += 1;
        true
    }
}

/// The nearest quarter of an octave, so that the last digits of the moments do not change the s-values.
fn rounded(scale: f64) -> f64 {
    ((4.0 * scale.log2()).round() / 4.0).exp2()
}
