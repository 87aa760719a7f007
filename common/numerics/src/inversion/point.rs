//! One point of a curve with its errors, and how good it has to be.

use super::Question;

#[derive(Clone, Copy, Debug)]
pub struct Estimate {
    pub value: f64,
    pub error: f64,
}

impl Estimate {
    pub fn exact(value: f64) -> Self {
        Self { value, error: 0.0 }
    }

    /// `whole` minus this.
    pub fn taken_from(self, whole: f64) -> Self {
        Self { value: whole - self.value, error: self.error + f64::EPSILON * whole }
    }

    /// The error allowed in a point of a curve whose typical size is `scale`.
    pub fn tolerance(self, precision: f64, scale: f64) -> f64 {
        precision * (self.value - self.error).max(scale / 20.0)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub pdf: Estimate,
    pub cdf: Estimate,
    /// The probability of arriving later, which keeps the digits that a cdf near 1 loses.
    pub tail: Estimate,
}

impl Point {
    pub fn new(pdf: Estimate, cdf: Estimate, probability: f64) -> Self {
        Self { pdf, cdf, tail: cdf.taken_from(probability) }
    }

    /// The cdf minus `p`.
    pub fn excess(&self, p: f64, probability: f64) -> Estimate {
        if self.tail.error < self.cdf.error {
            self.tail.taken_from(probability - p)
        } else {
            Estimate { value: self.cdf.value - p, error: self.cdf.error }
        }
    }

    /// The better estimate of each part.
    pub fn best_of(self, other: Self) -> Self {
        let better = |a: Estimate, b: Estimate| if a.error < b.error { a } else { b };
        Self { pdf: better(self.pdf, other.pdf), cdf: better(self.cdf, other.cdf), tail: better(self.tail, other.tail) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub time: f64,
    pub precision: f64,
    /// The probability whose quantile is being looked for; `None` for a point of the curve.
    pub level: Option<f64>,
}

/// The errors that a method should get below.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    pub pdf: f64,
    pub cdf: f64,
}

impl Request {
    pub fn allowance(&self, point: &Point, question: &Question) -> Allowance {
        let probability = question.probability;
        match self.level {
            // Scaled by the probability, so that the curve of a rare passage has digits too.
            None => Allowance {
                pdf: point.pdf.tolerance(self.precision, probability / question.unit()) / 4.0,
                cdf: point.cdf.tolerance(self.precision, probability) / 4.0,
            },
            // Far from the quantile it is enough to know on which side it lies.
            Some(p) => {
                let near = self.precision * self.time * (point.pdf.value - point.pdf.error) / 10.0;
                Allowance { pdf: f64::INFINITY, cdf: near.max(point.excess(p, probability).value.abs() / 4.0) }
            }
        }
    }
}

/// A way to find points of a curve.
pub trait Method {
    type Error;

    /// The points at finite times from 0 up: each within its allowance, or as good as the method can make it.
    fn points(&mut self, requests: &[Request]) -> Result<Vec<Point>, Self::Error>;
}
