//! Builds inputs, and shows problems as short texts to compare.

use std::collections::BTreeMap;

use sojourn_model::{Composition, Expr, Model, Node, OperatorKind, Problem, STACK_BYTES, Value};

pub use crate::job::Job;
use crate::job::assert_says;

pub const COUNTER: &str = r#"ctmc
const N = 3;
formula twice = 2 * x;
module counter x : [0..N]; b : bool; [up] x < N -> 2 : (x'=x+1); endmodule
label "top" = x = N;
rewards "size" true : x; [up] true : 10; endrewards
rewards true : 7; endrewards
"#;

pub fn job(model: &str) -> Job {
    Job::new("m.sm", model)
}

impl Job {
    /// The first query's value in `state`.
    pub fn value(&self, state: &[i32]) -> Value {
        let expr = &self.problem().queries[0].expr;
        Value::of(expr.ty(), expr.evaluate(state, &[]).unwrap())
    }

    #[track_caller]
    pub fn refused(&self, expected: &str) {
        assert_says(&self.refusal(Ok), &[expected]);
    }
}

pub fn on_large_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(test).unwrap().join().unwrap();
}

/// Variables are `v0`, `v1`, ... and operators `#0`, `#1`, ...
pub fn show(expr: &Expr) -> String {
    match expr.node() {
        Node::Constant(number) => Value::of(expr.ty(), *number).to_string(),
        Node::Variable(index) => format!("v{index}"),
        Node::Operator(index) => format!("#{index}"),
        Node::Unary(op, a) => format!("{op:?}({})", show(a)),
        Node::Binary(op, a, b) => format!("{op:?}({}, {})", show(a), show(b)),
        Node::If(a, b, c) => format!("If({}, {}, {})", show(a), show(b), show(c)),
        Node::Passing(weight) => format!("Passing({})", show(weight)),
        Node::Lookup(_, index) => format!("Lookup({})", show(index)),
    }
}

/// The operators and then the queries.
pub fn outline(problem: &Problem) -> String {
    let operators = problem.operators.iter().map(|operator| match &operator.kind {
        OperatorKind::LongRun(of) => format!("long-run {}", show(of)),
        OperatorKind::Next(of) => format!("next {}", show(of)),
        OperatorKind::Until { hold, goal, window, negated } => {
            let not = if *negated { "not " } else { "" };
            format!("{not}{} until[{},{}] {}", show(hold), window.from, window.to, show(goal))
        }
        OperatorKind::Instant { reward, time } => format!("{} at {time}", show(reward)),
        OperatorKind::Cumulative { rate, horizon } => format!("{} up to {horizon}", show(rate)),
        OperatorKind::Reach { rate, goal } => format!("{} before {}", show(rate), show(goal)),
        OperatorKind::Filter { filter, value, states } => format!("{filter:?} {} over {}", show(value), show(states)),
    });
    operators.chain(problem.queries.iter().map(|query| show(&query.expr))).collect::<Vec<_>>().join("; ")
}

fn firings(model: &Model, composition: &Composition, old: &[i32], new: &[i32]) -> Vec<(Vec<i32>, f64)> {
    let value = |expr: &Expr| expr.evaluate(old, &[]).unwrap();
    match composition {
        Composition::Command(index) if value(&model.commands[*index].guard) == 0.0 => Vec::new(),
        Composition::Command(index) => (model.commands[*index].branches.iter())
            .map(|branch| {
                let mut target = new.to_vec();
                branch.assignments.iter().for_each(|set| target[set.variable] = value(&set.value) as i32);
                (target, value(&branch.rate))
            })
            .collect(),
        Composition::Any(parts) => parts.iter().flat_map(|part| firings(model, part, old, new)).collect(),
        Composition::All(parts) => parts.iter().fold(vec![(new.to_vec(), 1.0)], |so_far, part| {
            let extend = |(new, rate): (Vec<i32>, f64)| {
                firings(model, part, old, &new).into_iter().map(move |(target, factor)| (target, rate * factor))
            };
            so_far.into_iter().flat_map(extend).collect()
        }),
    }
}

/// The rate from `state` by action and target.
pub fn successors<'m>(model: &'m Model, state: &[i32]) -> BTreeMap<(&'m str, Vec<i32>), f64> {
    let mut rates = BTreeMap::new();
    for action in &model.actions {
        for (target, rate) in firings(model, &action.composition, state, state) {
            *rates.entry((action.name.as_deref().unwrap_or(""), target)).or_insert(0.0) += rate;
        }
    }
    rates
}
