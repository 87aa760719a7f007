//! Finds quantiles by a safeguarded Newton search, all of them advancing together.
//!
//! The cdf's error over the density only suggests a quantile's error. It is then confirmed at a time on either side
//! where the cdf is surely below and surely above the level, which flat stretches and atoms cannot fake.

use super::point::{Method, Point, Request};
use super::{Quantile, Question};

const MOST_NEWTON_ROUNDS: u32 = 200;
/// How far one step may go while only one side of the quantile has been seen.
const LONGEST_STRIDE: f64 = 8.0;
/// The search does not follow a quantile below this share of the mean.
const EARLIEST: f64 = 1e-30;

pub fn find<M: Method>(
    method: &mut M,
    question: &Question,
    levels: &[f64],
    precision: f64,
) -> Result<Vec<Quantile>, M::Error> {
    let mut searches: Vec<_> = levels.iter().map(|&p| Search::new(p, precision, question)).collect();
    loop {
        let (open, requests): (Vec<_>, Vec<_>) =
            searches.iter_mut().filter_map(|search| search.request().map(|request| (search, request))).unzip();
        if open.is_empty() {
            return Ok(searches.iter().map(Search::quantile).collect());
        }
        for ((search, request), point) in open.into_iter().zip(&requests).zip(method.points(&requests)?) {
            search.advance(request.time, &point);
        }
    }
}

#[derive(Clone, Copy)]
enum Stage {
    Newton {
        round: u32,
        last_step: f64,
    },
    /// Looking for sure bounds within this distance.
    Confirming(f64),
    Done,
}

struct Search<'a> {
    question: &'a Question,
    p: f64,
    precision: f64,
    stage: Stage,
    time: f64,
    /// Where the estimated cdf was last below and above the level.
    likely: [f64; 2],
    /// The same, by more than its error.
    sure: [f64; 2],
}

impl<'a> Search<'a> {
    fn new(p: f64, precision: f64, question: &'a Question) -> Self {
        let (stage, time, bounds) = if p >= question.probability {
            (Stage::Done, f64::INFINITY, [0.0; 2])
        } else if p > 0.0 {
            // Cantelli's inequality, with room for errors in the moments.
            let slack = 0.01 * question.unit();
            let odds = p / (question.probability - p);
            let latest = question.unit() + slack + (1.01 * question.deviation + slack) * odds.sqrt();
            (Stage::Newton { round: 0, last_step: f64::INFINITY }, question.unit(), [0.0, latest])
        } else {
            (Stage::Done, 0.0, [0.0; 2])
        };
        Self { question, p, precision, stage, time, likely: bounds, sure: bounds }
    }

    fn request(&self) -> Option<Request> {
        let time = match self.stage {
            Stage::Newton { .. } => self.time,
            Stage::Confirming(distance) if self.time - distance > self.sure[0] => self.time - distance,
            Stage::Confirming(distance) if self.time + distance < self.sure[1] => self.time + distance,
            _ => return None,
        };
        Some(Request { time, precision: self.precision, level: Some(self.p) })
    }

    fn advance(&mut self, time: f64, point: &Point) {
        let excess = point.excess(self.p, self.question.probability);
        let side = usize::from(excess.value >= 0.0);
        let is_sure = excess.value.abs() > excess.error;
        if is_sure {
            self.sure[side] = time;
        }
        match self.stage {
            Stage::Newton { round, last_step } => {
                self.likely[side] = time;
                let next = self.next_time(point, excess.value, last_step);
                let step = (next - time).abs();
                let resolution = (1e-3 * self.precision).max(4.0 * f64::EPSILON) * time;
                self.time = next;
                self.stage =
                    if step > resolution && round < MOST_NEWTON_ROUNDS && next > EARLIEST * self.question.unit() {
                        Stage::Newton { round: round + 1, last_step: step }
                    } else {
                        let suggested = 2.0 * excess.error / point.pdf.value.abs();
                        Stage::Confirming(suggested.min(self.precision * time / 2.0).max(2.0 * resolution))
                    };
            }
            Stage::Confirming(distance) if !is_sure || side != usize::from(time > self.time) => {
                self.stage = Stage::Confirming(1.9 * distance);
            }
            _ => {}
        }
    }

    /// Newton's step where it stays in the bracket and converges, or else the bracket's geometric middle.
    fn next_time(&self, point: &Point, excess: f64, last_step: f64) -> f64 {
        let (time, [low, high]) = (self.time, self.likely);
        let later = self.question.probability - self.p;
        // Tails are nearly exponential, and the start of a cdf is nearly a power of the time.
        let newton = if later < self.p {
            time + (-excess / later).ln_1p() * point.tail.value / point.pdf.value
        } else {
            time * (-(excess / self.p).ln_1p() * point.cdf.value / (time * point.pdf.value)).exp()
        };
        let converges = (low..=high).contains(&newton) && (newton - time).abs() < 0.7 * last_step;
        let next = if converges && point.pdf.value > 0.0 { newton } else { low.sqrt() * high.sqrt() };
        next.clamp(time / LONGEST_STRIDE, time * LONGEST_STRIDE)
    }

    fn quantile(&self) -> Quantile {
        let [low, high] = self.sure;
        let error = if self.time.is_finite() { (self.time - low).abs().max((high - self.time).abs()) } else { 0.0 };
        Quantile { p: self.p, time: self.time, error }
    }
}
