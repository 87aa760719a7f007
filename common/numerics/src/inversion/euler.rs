//! Euler inversion: chooses a Fourier series for each time, and lengthens it until the time is served.

use std::collections::BTreeMap;

use num_complex::Complex64;

use super::fourier::{Series, Sums};
use super::point::{Estimate, Method, Point, Request};
use super::{Curve, Question, Transform, curve, sample};

const FIRST_TERMS: usize = 96;
/// The most s-values for one octave of times.
const MOST_TERMS: usize = 4096;
/// How often a time's period may double to lessen the noise.
const MOST_DOUBLINGS: i32 = 3;
/// Terms that show the first two harmonics of a ripple, for each of its cycles in a period.
const TERMS_PER_GRAIN: f64 = 3.0;
/// Fixed delays are found to share a lattice if the shortest is at most this many of its steps.
const HARMONICS: u32 = 32;

/// The curve by Euler inversion. Near a jump or kink it has the best values that 4096 terms give, with their error.
pub fn euler<T: Transform>(transform: &mut T, question: &Question) -> Result<Curve, T::Error> {
    curve::trace(&mut Euler { transform, question, octaves: BTreeMap::new() }, question)
}

struct Euler<'a, T> {
    transform: &'a mut T,
    question: &'a Question,
    /// By the base-2 logarithm of the period.
    octaves: BTreeMap<i32, Octave>,
}

struct Octave {
    series: Series,
    /// The curve is a staircase with steps too fine for the series.
    hides_steps: bool,
}

/// A request that is not yet served.
struct Open {
    index: usize,
    octave: i32,
    doublings: i32,
}

enum Remedy {
    MoreTerms,
    LongerPeriod,
}

impl<T: Transform> Method for Euler<'_, T> {
    type Error = T::Error;

    fn points(&mut self, requests: &[Request]) -> Result<Vec<Point>, T::Error> {
        let probability = self.question.probability;
        let unknown = Estimate { value: 0.0, error: f64::INFINITY };
        let mut points = vec![Point::new(unknown, unknown, probability); requests.len()];
        let mut open = Vec::new();
        for (index, request) in requests.iter().enumerate() {
            if request.time > 1e-100 * self.question.unit() {
                // The period is 4 to 8 times the time. At Abate and Whitt's 2, the noise would swamp the precision.
                open.push(Open { index, octave: request.time.log2().ceil() as i32 + 2, doublings: 0 });
            } else {
                points[index] = self.origin()?;
            }
        }

        while !open.is_empty() {
            let mut wanted = BTreeMap::new();
            open.retain_mut(|open| {
                let request = &requests[open.index];
                while let Some(octave) = self.octaves.get(&open.octave) {
                    let sums = octave.series.at(request.time, probability);
                    let mut point = sums.point(probability);
                    if octave.hides_steps {
                        point.cdf.error += 2.0 * point.pdf.value.abs() * self.transform.grain();
                        point.pdf.error += point.pdf.value.abs();
                        point = Point::new(point.pdf, point.cdf, probability);
                    }
                    points[open.index] = points[open.index].best_of(point);
                    let terms = octave.series.terms();
                    match self.remedy(request, &sums, open.doublings) {
                        Some(Remedy::MoreTerms) if terms < MOST_TERMS => {
                            wanted.insert(open.octave, (terms * 3 / 2).next_multiple_of(8).min(MOST_TERMS));
                            return true;
                        }
                        Some(Remedy::LongerPeriod) => {
                            (open.octave, open.doublings) = (open.octave + 1, open.doublings + 1)
                        }
                        _ => return false,
                    }
                }
                wanted.insert(open.octave, FIRST_TERMS);
                true
            });
            self.lengthen(&wanted)?;
        }
        Ok(points)
    }
}

impl<T: Transform> Euler<'_, T> {
    fn remedy(&self, request: &Request, sums: &Sums, doublings: i32) -> Option<Remedy> {
        let allowance = request.allowance(&sums.point(self.question.probability), self.question);
        let mut remedy = None;
        for (sum, allowed) in [(sums.pdf, allowance.pdf), (sums.cdf, allowance.cdf)] {
            if sum.truncation + sum.noise <= allowed {
                continue;
            }
            // Noise alone makes the compared sums differ about this much.
            if sum.truncation > 2.0 * sum.noise {
                return Some(Remedy::MoreTerms);
            }
            // An allowance is a fraction of the precision, which a longer period should still be able to reach.
            let could_help = doublings == 0 || sum.noise < 8.0 * sums.amplification * allowed;
            if could_help && doublings < MOST_DOUBLINGS {
                remedy = Some(Remedy::LongerPeriod);
            }
        }
        remedy
    }

    /// Brings octaves to the numbers of terms wanted, with one list of s-values.
    fn lengthen(&mut self, wanted: &BTreeMap<i32, usize>) -> Result<(), T::Error> {
        let (question, grain) = (self.question, self.transform.grain());
        let mut s_values = Vec::new();
        let mut counts = Vec::new();
        for (&key, &terms) in wanted {
            let new = || Octave { series: Series::new(2f64.powi(key), question), hides_steps: false };
            let series = &self.octaves.entry(key).or_insert_with(new).series;
            let grains = series.period() / grain;
            let resolving = (TERMS_PER_GRAIN * grains) as usize;
            let terms = if resolving <= MOST_TERMS { terms.max(resolving) } else { terms };
            let harmonics = if series.terms() == 0 && grain.is_finite() { HARMONICS } else { 0 };
            s_values.extend((series.terms()..terms).map(|k| series.s_value(k as f64)));
            s_values.extend((1..=harmonics).map(|harmonic| series.s_value(f64::from(harmonic) * grains)));
            counts.push((terms - series.terms(), harmonics as usize));
        }
        if s_values.is_empty() {
            return Ok(());
        }

        let mut samples = sample(self.transform, &s_values, question.mean)?.into_iter();
        let lengthened = self.octaves.iter_mut().filter(|(key, _)| wanted.contains_key(key));
        for ((_, octave), (terms, harmonics)) in lengthened.zip(counts) {
            octave.series.extend(samples.by_ref().take(terms));
            // On a lattice the transform comes back, at the lattice's frequency, to its value on the real axis.
            let first = octave.series.first_sample();
            let grains = octave.series.period() / grain;
            for (harmonic, echo) in (1..=harmonics).zip(samples.by_ref().take(harmonics)) {
                let is_unseen = TERMS_PER_GRAIN * harmonic as f64 * grains > 2.0 * octave.series.terms() as f64;
                let misfit = (echo.value - first.value).norm() + echo.error + first.error;
                octave.hides_steps |= is_unseen && misfit < 1e-3 * first.value.norm();
            }
        }
        Ok(())
    }

    /// The point at time 0, where the cdf is the limit of L(s) for large s and the density that of s L(s).
    fn origin(&mut self) -> Result<Point, T::Error> {
        let unit = self.question.unit().log2().round().exp2();
        let s_values: Vec<_> = (1..=32).map(|power| Complex64::from(4f64.powi(power) / unit)).collect();
        let samples = sample(self.transform, &s_values, self.question.mean)?;
        let (earlier, last) = (samples[samples.len() - 2], samples[samples.len() - 1]);
        let cdf = Estimate { value: last.value.re, error: last.error + 16.0 * (last.value - earlier.value).norm() };

        let scaled = s_values.iter().zip(&samples);
        let mut limits: Vec<_> =
            scaled.map(|(s, sample)| Estimate { value: s.re * sample.value.re, error: s.re * sample.error }).collect();
        // Richardson's extrapolation removes the terms in 1/s to 1/s^3.
        for ratio in [4.0, 16.0, 64.0] {
            let extrapolate = |pair: &[Estimate]| Estimate {
                value: (ratio * pair[1].value - pair[0].value) / (ratio - 1.0),
                error: (ratio * pair[1].error + pair[0].error) / (ratio - 1.0),
            };
            limits = limits.windows(2).map(extrapolate).collect();
        }
        // A limit is only as good as its agreement with all those from larger s.
        let judged = (1..limits.len() - 1).map(|index| {
            let Estimate { value, error } = limits[index];
            let gaps = limits[index + 1..].iter().map(|later| (later.value - value).abs() - later.error);
            Estimate { value, error: error + (value - limits[index - 1].value).abs() + 2.0 * gaps.fold(0.0, f64::max) }
        });
        let pdf = judged.min_by(|a, b| a.error.total_cmp(&b.error)).unwrap_or(limits[0]);
        Ok(Point::new(pdf, cdf, self.question.probability))
    }
}
