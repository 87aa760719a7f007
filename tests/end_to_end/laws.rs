//! Passage times in closed form.

use crate::harness::{DEFAULT_PRECISION, Outcome};

/// A sum of Erlang densities, each with its weight, stages and rate. The weights add up to the chance of arriving.
pub struct Law(pub Vec<(f64, u32, f64)>);

impl Law {
    pub fn erlang(stages: u32, rate: f64) -> Self {
        Law(vec![(1.0, stages, rate)])
    }

    pub fn pdf(&self, time: f64) -> f64 {
        self.sum(|stages, rate| rate * poisson(stages - 1, rate * time))
    }

    pub fn cdf(&self, time: f64) -> f64 {
        self.sum(|stages, rate| 1.0 - (0..stages).map(|count| poisson(count, rate * time)).sum::<f64>())
    }

    /// Over the passages that end, not divided by their probability.
    pub fn moment(&self, order: u32) -> f64 {
        self.sum(|stages, rate| (stages..stages + order).map(|factor| f64::from(factor) / rate).product())
    }

    pub fn quantile(&self, p: f64) -> f64 {
        let (mut low, mut high) = (0.0, 1e3 * self.moment(1));
        for _ in 0..100 {
            let middle = f64::midpoint(low, high);
            *(if self.cdf(middle) < p { &mut low } else { &mut high }) = middle;
        }
        high
    }

    /// The run succeeded, and all that it says of its first passage follows this law.
    #[track_caller]
    pub fn check<'a>(&self, outcome: &'a Outcome) -> &'a Outcome {
        let probability = self.moment(0);
        outcome.exits(0).has_about("/passages/0/probability", probability);
        let times = outcome.numbers("/passages/0/times");
        assert!(!times.is_empty(), "expected a curve\n{outcome}");
        let unit = probability / self.moment(1);
        for (index, time) in times.into_iter().enumerate() {
            outcome.has_point(&format!("/passages/0/pdf/{index}"), self.pdf(time), unit, DEFAULT_PRECISION);
            outcome.has_point(&format!("/passages/0/cdf/{index}"), self.cdf(time), 1.0, DEFAULT_PRECISION);
        }
        let check = |pointer: String, finite: Option<f64>| match finite {
            Some(expected) => outcome.has_about(&pointer, expected),
            None => outcome.has(&pointer, "Infinity"),
        };
        for (order, index) in (1..).zip(0..outcome.length("/passages/0/moments")) {
            check(format!("/passages/0/moments/{index}"), (probability > 1.0 - 1e-12).then(|| self.moment(order)));
        }
        for index in 0..outcome.length("/passages/0/quantiles") {
            let p = outcome.number(&format!("/passages/0/quantiles/{index}/p"));
            check(format!("/passages/0/quantiles/{index}/time"), (p < probability).then(|| self.quantile(p)));
        }
        outcome
    }

    fn sum(&self, term: impl Fn(u32, f64) -> f64) -> f64 {
        self.0.iter().map(|&(weight, stages, rate)| weight * term(stages, rate)).sum()
    }
}

fn poisson(count: u32, mean: f64) -> f64 {
    (1..=count).fold((-mean).exp(), |probability, factor| probability * mean / f64::from(factor))
}
