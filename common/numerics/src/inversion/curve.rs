//! Puts a question to a method and judges the answer.

use super::point::{Estimate, Method, Point, Request};
use super::{Curve, Question, quantiles};

/// The default times reach past this share of the passages that end.
const SHOWN: f64 = 0.999;
const DEFAULT_POINTS: f64 = 200.0;

pub fn trace<M: Method>(method: &mut M, question: &Question) -> Result<Curve, M::Error> {
    let &Question { precision, probability, .. } = question;
    let times = match &question.times {
        Some(times) => times.clone(),
        None => {
            let end = quantiles::find(method, question, &[SHOWN * probability], 0.01)?[0].time;
            round_times(end.max(question.unit()))
        }
    };
    let unknown = times.iter().filter(|&&time| known_point(time, question).is_none());
    let requests: Vec<_> = unknown.map(|&time| Request { time, precision, level: None }).collect();
    let mut found = method.points(&requests)?.into_iter();
    let points: Vec<_> =
        times.iter().filter_map(|&time| known_point(time, question).or_else(|| found.next())).collect();
    let quantiles = quantiles::find(method, question, &question.quantiles, precision)?;

    let meets = |estimate: Estimate, scale: f64| estimate.error <= estimate.tolerance(precision, scale);
    let accurate = points.iter().all(|point| meets(point.pdf, 1.0 / question.unit()) && meets(point.cdf, 1.0))
        && quantiles.iter().all(|quantile| quantile.error <= precision * quantile.time);
    Ok(Curve {
        times,
        pdf: points.iter().map(|point| point.pdf.value.max(0.0)).collect(),
        cdf: points.iter().map(|point| point.cdf.value.clamp(0.0, probability)).collect(),
        pdf_error: points.iter().map(|point| point.pdf.error).fold(0.0, f64::max),
        cdf_error: points.iter().map(|point| point.cdf.error).fold(0.0, f64::max),
        quantiles,
        accurate,
    })
}

/// The points that need no method.
fn known_point(time: f64, question: &Question) -> Option<Point> {
    let (pdf, cdf) = if time < 0.0 {
        (0.0, 0.0)
    } else if time == 0.0 {
        (question.density_at_zero?, 0.0)
    } else if time > 1e12 * (question.unit() + question.deviation) {
        // By Chebyshev's inequality, what is left is far below rounding.
        (0.0, question.probability)
    } else {
        return None;
    };
    Some(Point::new(Estimate::exact(pdf), Estimate::exact(cdf), question.probability))
}

/// Evenly spaced times from 0 to just past `end`, each with few decimal digits.
fn round_times(end: f64) -> Vec<f64> {
    let ideal = end / DEFAULT_POINTS;
    let exponent = ideal.log10().floor() as i32 - 1;
    let digits = ideal / 10f64.powi(exponent);
    let misfit = |step: &f64| (step / digits).ln().abs();
    let step =
        [10.0, 20.0, 25.0, 50.0, 100.0].into_iter().min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(digits);
    let count = (DEFAULT_POINTS * digits / step / 10.0).floor() as u32 * 10 + 10;
    // Dividing by an exact power of ten rounds once, so that 0.3 prints as 0.3.
    let power = 10f64.powi(exponent.abs());
    (0..=count)
        .map(|k| f64::from(k) * step)
        .map(|time| if exponent < 0 { time / power } else { time * power })
        .collect()
}
