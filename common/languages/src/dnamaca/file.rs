//! What a file says, with its names resolved.

use std::collections::HashMap;

use sojourn_model::{Assignment, ChainKind, Delay, Expr, Model, Passage, Span, Type};

pub struct File<'a> {
    /// The variables, the initial state and the invariants.
    pub model: Model,
    pub constants: Vec<(&'a str, Type)>,
    pub transitions: Vec<Transition<'a>>,
    /// Indices into `transitions`, by name. Several may share one.
    pub named: HashMap<String, Vec<usize>>,
    pub measures: Vec<(String, Measure)>,
    pub passages: Vec<Passage>,
    pub max_states: Option<u64>,
}

impl File<'_> {
    pub fn new() -> Self {
        let (constants, transitions, named, measures, passages, max_states) = Default::default();
        Self { model: Model::new(ChainKind::Continuous), constants, transitions, named, measures, passages, max_states }
    }
}

pub struct Transition<'a> {
    pub condition: Expr,
    pub assignments: Vec<Assignment>,
    /// The rate or the weight.
    pub amount: Expr,
    pub priority: Expr,
    pub timing: Timing<'a>,
    pub span: Span,
}

pub enum Timing<'a> {
    Exponential,
    Immediate,
    /// With the text of its transform.
    Delayed(Delay<Expr>, &'a str),
}

#[derive(Clone)]
pub enum Measure {
    State(Estimator, Expr),
    Count { transitions: Vec<usize>, before: Expr, after: Expr, span: Span },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Estimator {
    Mean,
    Variance,
    Deviation,
    Distribution,
}
