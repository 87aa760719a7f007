//! A model with the questions asked of it.

use serde::{Deserialize, Serialize};

use crate::{Expr, Model, Node, Reward, Span, Value};

#[derive(Clone, Debug)]
pub struct Problem {
    pub model: Model,
    /// The constants that the user set, with their values.
    pub constants: Vec<(String, Value)>,
    /// What the queries need beyond the state's own variables. An operator refers only to earlier ones.
    pub operators: Vec<Operator>,
    pub queries: Vec<Query>,
    /// The model's own labels, without `"init"` and `"deadlock"`.
    pub labels: Vec<(String, Expr)>,
    /// The model's reward structures, with their names.
    pub rewards: Vec<(Option<String>, Reward)>,
    /// A condition for each pool, or none. The first that holds owns a state.
    pub pools: Vec<Expr>,
    pub passages: Vec<Passage>,
    /// The most states that the model allows itself.
    pub max_states: Option<u64>,
    /// The unlimited queues of a network.
    pub cuts: Vec<Cut>,
    /// The stations of a network, in the file's order.
    pub stations: Vec<String>,
    /// Those with finitely many servers.
    pub bottleneck_candidates: Vec<String>,
}

impl Problem {
    /// For each operator, whether it is only ever compared with an end of its range: 0, or 1 for a probability.
    pub fn qualitative_operators(&self) -> Vec<bool> {
        let operands: Vec<Expr> = self.operators.iter().flat_map(|operator| operator.kind.operands()).collect();
        let roots: Vec<&Expr> = self.queries.iter().map(|query| &query.expr).chain(&operands).collect();
        let mut is_qualitative = vec![true; self.operators.len()];
        let mut note = |expr: &Expr, compared_with: Option<f64>| {
            if let Node::Operator(index) = *expr.node() {
                let is_probability =
                    matches!(self.operators[index].kind, OperatorKind::Next(_) | OperatorKind::Until { .. });
                is_qualitative[index] &= compared_with == Some(0.0) || (compared_with == Some(1.0) && is_probability);
            }
        };
        roots.iter().for_each(|root| note(root, None));
        Expr::for_each_node_of(roots, |node| match node {
            Node::Binary(op, left, right) if op.gives_bool() => {
                note(left, right.constant_value().map(Value::number));
                note(right, left.constant_value().map(Value::number));
            }
            _ => node.operands().for_each(|operand| note(operand, None)),
        });
        is_qualitative
    }
}

/// An unlimited queue, which the model cuts short: an arrival past the cut is lost.
#[derive(Clone, Debug)]
pub struct Cut {
    pub name: String,
    pub length: u32,
}

/// The time from some states to others. The expressions are Boolean.
#[derive(Clone, Debug)]
pub struct Passage {
    pub name: String,
    /// `None` stands for the initial state.
    pub sources: Option<Expr>,
    pub targets: Expr,
    pub avoid: Option<Expr>,
    /// The times that the model's file asks for.
    pub times: Option<Vec<f64>>,
    /// The number of moments that the model's file asks for.
    pub moments: Option<usize>,
    /// Whether the file asks for no curve.
    pub moments_only: bool,
    /// The states that form a chain of their own, the initial one among them. A transition out of them is a *probe*: it
    /// does not disturb that chain, and the passage starts where it leads, weighted by its long-run flow. Nothing leads
    /// back. If there are `sources` too, only the probes that lead into them count: the rest are other passages'.
    pub background: Option<Expr>,
    /// Whether the distribution and the moments are those of the passages that end.
    pub conditional: bool,
}

impl Passage {
    /// From the initial state, with nothing else said.
    pub fn new(name: impl Into<String>, targets: Expr) -> Self {
        let (sources, avoid, times, moments, moments_only, background, conditional) = Default::default();
        Self { name: name.into(), sources, targets, avoid, times, moments, moments_only, background, conditional }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Question {
    /// The value in the initial state.
    Property,
    /// The long-run mean; for a Boolean, the probability that it holds.
    Mean,
    /// The long-run probability of each value.
    Distribution,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub name: String,
    pub question: Question,
    /// Only a property's expression refers to operators.
    pub expr: Expr,
}

/// Something that has a value in each state, and takes the whole chain to work out.
#[derive(Clone, Debug)]
pub struct Operator {
    pub kind: OperatorKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum OperatorKind {
    /// The long-run mean of an expression; for a Boolean, the probability that it holds.
    LongRun(Expr),
    /// The probability that the next state satisfies the condition.
    Next(Expr),
    /// The probability that `goal` holds at some time in `window`, and `hold` until then; or, if `negated`, that
    /// this is not so. Negating here and not by subtraction keeps a small result accurate.
    Until { hold: Expr, goal: Expr, window: Window, negated: bool },
    /// The mean of `reward` at a time.
    Instant { reward: Expr, time: f64 },
    /// The reward earned at `rate` up to a time, which may be infinite.
    Cumulative { rate: Expr, horizon: f64 },
    /// The reward earned at `rate` until `goal` first holds.
    Reach { rate: Expr, goal: Expr },
    /// `value` over the states that satisfy `states`.
    Filter { filter: Filter, value: Expr, states: Expr },
}

impl OperatorKind {
    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            OperatorKind::LongRun(a)
            | OperatorKind::Next(a)
            | OperatorKind::Instant { reward: a, .. }
            | OperatorKind::Cumulative { rate: a, .. } => vec![a],
            OperatorKind::Until { hold: a, goal: b, .. }
            | OperatorKind::Reach { rate: a, goal: b }
            | OperatorKind::Filter { value: a, states: b, .. } => vec![a, b],
        }
    }

    pub fn operands(&self) -> Vec<Expr> {
        self.clone().operands_mut().into_iter().map(|operand| operand.clone()).collect()
    }
}

/// A closed interval of time, or of steps. `to` may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Window {
    pub from: f64,
    pub to: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Filter {
    Min,
    Max,
    Sum,
    Average,
    Count,
    ForAll,
    Exists,
    /// The value in the least state, in lexicographic order.
    First,
    /// The value in the only state.
    State,
    /// The least and the greatest value. Only a whole property can be a range.
    Range,
}
