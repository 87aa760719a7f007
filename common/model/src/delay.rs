//! The holding times of a semi-Markov model.

use std::sync::Arc;

use crate::{Binary, Diagnostic, Evaluator, Expr, Invariant, Layout, Model, Span, Value};

/// A distribution of time, with parameters of type `P`.
#[derive(Clone, Debug, PartialEq)]
pub enum Delay<P> {
    /// Exponential if the shape is 1, and Erlang if it is whole.
    Gamma {
        rate: P,
        shape: P,
    },
    Uniform {
        low: P,
        high: P,
    },
    Fixed(P),
    /// One of these, with probabilities that sum to 1.
    Mixture(Vec<(P, Delay<P>)>),
    /// All of these in a row.
    Sequence(Vec<Delay<P>>),
}

impl<P> Delay<P> {
    /// Visits the parameters in a fixed order.
    pub fn map<Q>(&self, f: &mut impl FnMut(&P) -> Q) -> Delay<Q> {
        match self {
            Delay::Gamma { rate, shape } => Delay::Gamma { rate: f(rate), shape: f(shape) },
            Delay::Uniform { low, high } => Delay::Uniform { low: f(low), high: f(high) },
            Delay::Fixed(time) => Delay::Fixed(f(time)),
            Delay::Mixture(parts) => Delay::Mixture(parts.iter().map(|(p, part)| (f(p), part.map(f))).collect()),
            Delay::Sequence(parts) => Delay::Sequence(parts.iter().map(|part| part.map(f)).collect()),
        }
    }
}

impl Delay<Expr> {
    /// Meaningful where the [`Delay::requirements`] hold.
    pub fn mean(&self, span: Span) -> Expr {
        let real = Expr::to_real;
        let binary = |op, a, b| Expr::binary(op, a, b, span);
        match self {
            Delay::Gamma { rate, shape } => binary(Binary::Divide, real(shape), real(rate)),
            Delay::Uniform { low, high } => {
                binary(Binary::Divide, binary(Binary::Add, real(low), real(high)), Expr::real(2.0))
            }
            Delay::Fixed(time) => real(time),
            Delay::Mixture(parts) => Expr::sum(
                parts
                    .iter()
                    .map(|(p, part)| binary(Binary::Multiply, real(p), part.mean(span)).or_zero(p.is_not_zero())),
            ),
            Delay::Sequence(parts) => Expr::sum(parts.iter().map(|part| part.mean(span))),
        }
    }

    /// Whether it takes no time at all.
    pub fn is_instant(&self) -> Expr {
        match self {
            Delay::Gamma { .. } => Expr::boolean(false),
            Delay::Uniform { high: longest, .. } | Delay::Fixed(longest) => !longest.is_not_zero(),
            Delay::Mixture(parts) => Expr::all(parts.iter().map(|(p, part)| part.is_instant().or(!p.is_not_zero()))),
            Delay::Sequence(parts) => Expr::all(parts.iter().map(Delay::is_instant)),
        }
    }

    /// What makes this a distribution. A part of a mixture with a weight of 0 may be anything.
    pub fn requirements(&self) -> Vec<Invariant> {
        let mut all = Vec::new();
        self.add_requirements(&mut all);
        all
    }

    fn add_requirements(&self, all: &mut Vec<Invariant>) {
        let positive = |value, what: &str| {
            Invariant::between(
                value,
                Expr::real(0f64.next_up()),
                f64::MAX,
                format!("{what} must be finite and above 0"),
            )
        };
        match self {
            Delay::Gamma { rate, shape } => {
                all.extend([positive(rate, "the rate of a delay"), positive(shape, "the shape of a delay")]);
            }
            Delay::Uniform { low, high } => {
                let message = "the end of a uniform delay must be finite and not before its start";
                all.push(Invariant::not_negative(low, "the start of a uniform delay"));
                all.push(Invariant::between(high, low.clone(), f64::MAX, message.into()));
            }
            Delay::Fixed(time) => all.push(Invariant::not_negative(time, "a fixed delay")),
            Delay::Mixture(parts) => {
                for (weight, part) in parts {
                    all.push(Invariant::not_negative(weight, "a weight in a mixture"));
                    all.extend(
                        part.requirements().into_iter().map(|requirement| requirement.given(weight.is_not_zero())),
                    );
                }
                let span = parts.first().map_or_else(Span::default, |(weight, _)| weight.span());
                let sum = Expr::sum(parts.iter().map(|(weight, _)| weight.to_real()));
                all.push(Invariant::weights_sum_to_one(&sum, span));
            }
            Delay::Sequence(parts) => parts.iter().for_each(|part| part.add_requirements(all)),
        }
    }
}

impl Delay<f64> {
    /// The same distribution, without the parts that never happen.
    fn pruned(self) -> Self {
        match self {
            Delay::Mixture(mut parts) => {
                parts.retain(|(weight, _)| *weight > 0.0);
                match parts.len() {
                    1 => parts.remove(0).1.pruned(),
                    _ => Delay::Mixture(parts.into_iter().map(|(weight, part)| (weight, part.pruned())).collect()),
                }
            }
            Delay::Sequence(parts) => Delay::Sequence(parts.into_iter().map(Delay::pruned).collect()),
            other => other,
        }
    }
}

/// Reads the delays of batches of states. Give each thread its own.
#[derive(Clone)]
pub struct DelayReader {
    model: Arc<Model>,
    layout: Layout,
    /// First the index into [`Model::delays`], then the parameters that depend on the state.
    evaluator: Evaluator,
    /// Where each delay's parameters start in the evaluator, and where the last end.
    starts: Vec<usize>,
    /// By the index of the delay and the bits of its parameters.
    known: foldhash::HashMap<Vec<u64>, u32>,
    distinct: Vec<Delay<f64>>,
    key: Vec<u64>,
    indices: Vec<Option<u32>>,
}

impl DelayReader {
    pub fn new(model: &Model, layout: &Layout) -> Self {
        let span = Span::default();
        let none = model.delays.len() as f64;
        let candidates = model.delays.iter().enumerate();
        let candidates = candidates
            .map(|(index, (when, _))| Expr::if_else(when.clone(), Expr::real(index as f64), Expr::real(none), span));
        let first = Expr::join(Binary::Min, &candidates.collect::<Vec<_>>(), Value::Real(none), span);
        let (mut exprs, mut starts) = (vec![first.clone()], vec![1]);
        for (index, (_, delay)) in model.delays.iter().enumerate() {
            let applies = first.equals(&Expr::real(index as f64));
            delay.map(&mut |parameter| {
                if parameter.constant_value().is_none() {
                    exprs.push(parameter.clone().or_zero(applies.clone()));
                }
            });
            starts.push(exprs.len());
        }
        Self {
            model: Arc::new(model.clone()),
            layout: layout.clone(),
            evaluator: Evaluator::new(model, layout, &exprs),
            starts,
            known: Default::default(),
            distinct: Vec::new(),
            key: Vec::new(),
            indices: Vec::new(),
        }
    }

    /// For each of 1 to [`crate::LANES`] packed states, an index into [`DelayReader::distinct`], or `None` if it is
    /// held for an exponential time at its exit rate.
    pub fn read(&mut self, states: &[u64]) -> Result<&[Option<u32>], Diagnostic> {
        self.evaluator.run(states)?;
        self.indices.clear();
        for (lane, state) in states.chunks_exact(self.layout.words()).enumerate() {
            let delay = self.evaluator.values(0)[lane] as usize;
            let index = (delay < self.model.delays.len()).then(|| self.index_of(delay, lane, state)).transpose()?;
            self.indices.push(index);
        }
        Ok(&self.indices)
    }

    /// Every delay that has been read, in the order of first appearance.
    pub fn distinct(&self) -> &[Delay<f64>] {
        &self.distinct
    }

    fn index_of(&mut self, delay: usize, lane: usize, state: &[u64]) -> Result<u32, Diagnostic> {
        let parameters = self.starts[delay]..self.starts[delay + 1];
        self.key.clear();
        self.key.push(delay as u64);
        self.key.extend(parameters.map(|parameter| self.evaluator.values(parameter)[lane].to_bits()));
        if let Some(&index) = self.known.get(&self.key) {
            return Ok(index);
        }
        let (delay, values) = (&self.model.delays[delay].1, self.layout.unpack(state));
        let checked = delay.requirements().iter().try_for_each(|requirement| requirement.check(&values));
        checked.map_err(|fault| fault.in_state(self.model.visible(), &values))?;
        let mut computed = self.key[1..].iter().map(|&bits| f64::from_bits(bits));
        let delay = delay.map(&mut |parameter| {
            parameter.constant_value().map(Value::number).or_else(|| computed.next()).expect("the key has the rest")
        });
        self.distinct.push(delay.pruned());
        let index = self.distinct.len() as u32 - 1;
        self.known.insert(self.key.clone(), index);
        Ok(index)
    }
}
