//! The curve of a Markov chain's passage time, as a Poisson mixture over the steps of the uniformized chain.

use super::point::{Estimate, Method, Point, Request};
use super::{Curve, Question, Step, Steps, curve, poisson};

/// The Poisson probability that is left out.
const NEGLECTED: f64 = 1e-40;
const LEAST_GROWTH: usize = 16;

/// The curve from one run of steps, or `None` if it needs more than `max_steps`.
pub fn uniformization<S: Steps>(
    steps: &mut S,
    question: &Question,
    max_steps: usize,
) -> Result<Option<Curve>, S::Error> {
    let totals = vec![Total { arrived: 0.0, remaining: 1.0 }];
    let mut run = Run { rate: steps.rate(), steps, question, max_steps, arrivals: Vec::new(), totals, ended: false };
    match curve::trace(&mut run, question) {
        Ok(curve) => Ok(Some(curve)),
        Err(Stop::TooLong) => Ok(None),
        Err(Stop::Failed(error)) => Err(error),
    }
}

/// Roughly how many steps `uniformization` will take, supposing the tail of a gamma distribution.
pub fn expected_steps(rate: f64, question: &Question) -> f64 {
    let &Question { mean, deviation, probability, precision, .. } = question;
    let time_leaving = |share: f64| {
        let decades = -share.ln();
        mean + deviation * decades.sqrt() + (decades - 1.0).max(0.0) * deviation * deviation / question.unit()
    };
    let last_time = match &question.times {
        Some(times) => times.iter().copied().fold(0.0, f64::max).min(time_leaving(precision / 100.0)),
        None => time_leaving(1e-3),
    };
    let reached = question.quantiles.iter().filter(|&&p| p > 0.0 && p < probability);
    let count = rate * reached.map(|p| time_leaving(1.0 - p / probability)).fold(last_time, f64::max);
    count + 6.0 * count.sqrt() + LEAST_GROWTH as f64
}

enum Stop<E> {
    TooLong,
    Failed(E),
}

/// The state of affairs after some number of steps.
#[derive(Clone, Copy)]
struct Total {
    arrived: f64,
    remaining: f64,
}

struct Run<'a, S> {
    steps: &'a mut S,
    question: &'a Question,
    rate: f64,
    max_steps: usize,
    /// In each step.
    arrivals: Vec<f64>,
    /// After each number of steps, from none.
    totals: Vec<Total>,
    ended: bool,
}

impl<S: Steps> Run<'_, S> {
    fn grow(&mut self) -> Result<(), Stop<S::Error>> {
        let known = self.arrivals.len();
        if known >= self.max_steps {
            return Err(Stop::TooLong);
        }
        let wanted = (known + (known / 10).max(LEAST_GROWTH)).min(self.max_steps);
        let steps = self.steps.first(wanted).map_err(Stop::Failed)?;
        self.ended = steps.len() < wanted;
        let mut so_far = self.totals[known].arrived;
        // Steps beyond those asked for wait their turn, so that the answer does not depend on what was cached.
        for &Step { arrived, remaining } in steps.iter().take(wanted).skip(known) {
            so_far += arrived;
            self.arrivals.push(arrived);
            self.totals.push(Total { arrived: so_far, remaining });
        }
        Ok(())
    }

    /// The point that the steps so far give, and whether more steps would be of no use to it.
    fn point(&self, request: &Request) -> (Point, bool) {
        let known = self.arrivals.len();
        let last = self.totals[known];
        let mean_count = self.rate * request.time;
        let (mut density, mut arrived, mut remaining) = (0.0, 0.0, 0.0);
        // The sum and the largest of the weights of steps not yet taken.
        let (mut beyond, mut peak) = (0.0, 0.0);
        if poisson::least_count(mean_count, NEGLECTED) > known as f64 {
            (beyond, peak) = (1.0, mean_count.sqrt().recip());
        } else {
            let weights = poisson::weights(mean_count, NEGLECTED);
            for (count, weight) in (weights.first..).zip(weights.values) {
                if count < known {
                    density += weight * self.arrivals[count];
                    arrived += weight * self.totals[count].arrived;
                    remaining += weight * self.totals[count].remaining;
                } else {
                    beyond += weight;
                    peak = weight.max(peak);
                }
            }
        }

        let rounding = f64::EPSILON * (16.0 + 2.0 * mean_count.min(known as f64));
        let estimate = |value: f64, unseen: f64| Estimate { value, error: unseen + rounding * value + NEGLECTED };
        let (unseen_density, unseen) = (peak * last.remaining, beyond * last.remaining);
        let per_step = estimate(density, unseen_density);
        let pdf = Estimate { value: self.rate * per_step.value, error: self.rate * per_step.error };
        let mut point = Point::new(pdf, estimate(arrived + beyond * last.arrived, unseen), self.question.probability);
        if self.question.probability == 1.0 {
            point.tail = estimate(remaining + unseen, unseen);
        }

        // The last digits cost few steps here, so the allowance is not used up.
        let allowance = request.allowance(&point, self.question);
        let cdf_error = request.level.map_or(point.cdf.error, |_| point.cdf.error.min(point.tail.error));
        let settled = |unseen: f64, error: f64, allowed: f64| error <= allowed / 10.0 || unseen <= error / 2.0;
        let is_final =
            settled(self.rate * unseen_density, pdf.error, allowance.pdf) && settled(unseen, cdf_error, allowance.cdf);
        (point, is_final || self.ended)
    }
}

impl<S: Steps> Method for Run<'_, S> {
    type Error = Stop<S::Error>;

    fn points(&mut self, requests: &[Request]) -> Result<Vec<Point>, Self::Error> {
        for request in requests {
            while !self.point(request).1 {
                self.grow()?;
            }
        }
        Ok(requests.iter().map(|request| self.point(request).0).collect())
    }
}
