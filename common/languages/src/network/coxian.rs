//! Every service time as a Coxian: phases in a row, after each of which the service may end.
//!
//! All services then start in their first phase, so that starting one involves no choice.

/// What rounding may leave of a probability that is meant to be 0.
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq)]
pub struct Phase {
    /// The rate of going on to the next phase.
    pub onward: f64,
    /// The rate of ending.
    pub ending: f64,
}

/// Each phase but the last has a way on.
#[derive(Clone, PartialEq)]
pub struct Coxian {
    pub phases: Vec<Phase>,
}

impl Phase {
    pub fn rate(self) -> f64 {
        self.onward + self.ending
    }
}

impl Coxian {
    /// The service goes on from each phase with the probability in `proceed`, or ends if there is none.
    pub fn new(rates: &[f64], proceed: &[f64]) -> Self {
        let reached = proceed.iter().take_while(|&&probability| probability > 0.0).count() + 1;
        let phase = |(index, rate): (usize, &f64)| {
            let onward = proceed.get(index).copied().unwrap_or(0.0);
            Phase { onward: rate * onward, ending: rate * (1.0 - onward) }
        };
        Self { phases: rates.iter().enumerate().take(reached).map(phase).collect() }
    }

    pub fn erlang(stages: usize, mean: f64) -> Self {
        Self::new(&vec![stages as f64 / mean; stages], &vec![1.0; stages - 1])
    }

    /// The same distribution in as many phases. An exponential is a faster one and then, with some probability,
    /// itself again; so the fastest branch serves as the first phase of all, and the others remain a mixture.
    pub fn hyperexponential(rates: &[f64], weights: &[f64]) -> Self {
        let mut branches: Vec<_> = rates.iter().copied().zip(weights.iter().copied()).collect();
        branches.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut phases = Vec::new();
        while let Some(&(fastest, _)) = branches.iter().find(|(_, weight)| *weight > 0.0) {
            let total: f64 = branches.iter().map(|(_, weight)| weight).sum();
            let ending = branches.iter().map(|(rate, weight)| rate * weight / total).sum();
            branches.iter_mut().for_each(|(rate, weight)| *weight *= (fastest - *rate).max(0.0) / total);
            phases.push(Phase { onward: branches.iter().map(|(_, weight)| weight).sum(), ending });
        }
        Self { phases }
    }

    /// How many phases [`Coxian::fitted`] takes for an `scv` below 1.
    pub fn stages_for(scv: f64) -> f64 {
        ((1.0 - ROUNDING) / scv).ceil()
    }

    /// With this mean and squared coefficient of variation.
    pub fn fitted(mean: f64, scv: f64) -> Self {
        if scv == 1.0 {
            return Self::erlang(1, mean);
        }
        if scv >= 0.5 {
            return Self::new(&[2.0 / mean, 1.0 / (mean * scv)], &[0.5 / scv]);
        }
        let stages = Self::stages_for(scv);
        let one_fewer = (stages * scv - (stages * (1.0 - (stages - 1.0) * scv)).sqrt()) / (1.0 + scv);
        let one_fewer = if one_fewer < ROUNDING { 0.0 } else { one_fewer };
        let mut proceed = vec![1.0; stages as usize - 2];
        proceed.push(1.0 - one_fewer);
        Self::new(&vec![(stages - one_fewer) / mean; stages as usize], &proceed)
    }

    pub fn is_exponential(&self) -> bool {
        self.phases.len() == 1
    }

    pub fn mean(&self) -> f64 {
        self.phases.iter().rev().fold(0.0, |rest, phase| (1.0 + phase.onward * rest) / phase.rate())
    }

    pub fn slowest_rate(&self) -> f64 {
        self.phases.iter().map(|phase| phase.rate()).fold(f64::INFINITY, f64::min)
    }

    /// The mean of `exp(exponent * time)`, for an exponent below the slowest rate.
    pub fn generating_function(&self, exponent: f64) -> f64 {
        let from = |rest: f64, phase: &Phase| (phase.ending + phase.onward * rest) / (phase.rate() - exponent);
        self.phases.iter().rev().fold(0.0, from)
    }
}
