//! Builds a guarded command by running ordinary statements on a state of expressions.

use std::collections::BTreeMap;

use sojourn_model::{Assignment, Binary, Branch, Command, Expr, Node, Span, Type, Value, Variable};

/// A variable of the model, from 0 up. The default is none at all: it reads as 0, and writing it does nothing.
#[derive(Clone, Copy, Default)]
pub struct Var(Option<usize>);

#[derive(Default)]
pub struct Variables(pub Vec<Variable>);

impl Variables {
    /// A quantity that can only be 0 gets no variable.
    pub fn add(&mut self, name: String, high: i32) -> Var {
        if high <= 0 {
            return Var::default();
        }
        self.0.push(Variable { name, ty: Type::Int, low: 0, high });
        Var(Some(self.0.len() - 1))
    }

    /// Those added since there were `count`.
    pub fn since(&self, count: usize) -> Vec<Var> {
        (count..self.0.len()).map(|index| Var(Some(index))).collect()
    }
}

#[derive(Clone)]
pub struct Step {
    pub guard: Expr,
    /// The product of the rates, shares and probabilities so far.
    pub weight: Expr,
    /// The values that the guard fixes, which spares the tests on them.
    known: BTreeMap<usize, i32>,
    /// In terms of the state before the step.
    written: BTreeMap<usize, Expr>,
}

impl Step {
    /// Does nothing, in any state.
    pub fn new() -> Self {
        Self { guard: Expr::boolean(true), weight: Expr::real(1.0), known: BTreeMap::new(), written: BTreeMap::new() }
    }

    pub fn get(&self, var: Var) -> Expr {
        var.0.map_or_else(|| Expr::int(0), |index| self.read(index))
    }

    fn read(&self, index: usize) -> Expr {
        self.written.get(&index).cloned().unwrap_or_else(|| self.before(index))
    }

    fn before(&self, index: usize) -> Expr {
        self.known.get(&index).map_or_else(|| Expr::variable(index, Type::Int, Span::default()), |&n| Expr::int(n))
    }

    pub fn total(&self, vars: impl IntoIterator<Item = Var>) -> Expr {
        total(vars.into_iter().map(|var| self.get(var)))
    }

    pub fn set(&mut self, var: Var, value: Expr) {
        self.written.extend(var.0.map(|index| (index, value)));
    }

    pub fn add(&mut self, var: Var, amount: i32) {
        self.set(var, self.get(var).plus(Expr::int(amount)));
    }

    pub fn clear(&mut self, vars: &[Var]) {
        vars.iter().for_each(|&var| self.set(var, Expr::int(0)));
    }

    /// Runs statements that count only where `condition` holds.
    pub fn when(&mut self, condition: Expr, statements: impl FnOnce(&mut Self)) {
        if condition.is_always(false) {
            return;
        }
        let mut inner = self.clone();
        statements(&mut inner);
        for (index, value) in inner.written {
            let old = self.read(index);
            if !is_same(&value, &old) {
                self.written.insert(index, Expr::if_else(condition.clone(), value, old, Span::default()));
            }
        }
    }

    /// The same step, only where `condition` holds.
    pub fn given(&self, condition: Expr) -> Self {
        Self { guard: self.guard.clone().and(condition), ..self.clone() }
    }

    /// The same step, only where a variable now has this value.
    pub fn given_value(&self, var: Var, value: i32) -> Self {
        self.given(self.get(var).is(value)).knowing(var, value)
    }

    /// The same step, for use only where a variable now has this value.
    pub fn knowing(mut self, var: Var, value: i32) -> Self {
        match var.0 {
            Some(index) if !self.written.contains_key(&index) => self.known.extend([(index, value)]),
            _ => self.set(var, Expr::int(value)),
        }
        self
    }

    pub fn weighted(&self, factor: Expr) -> Self {
        Self { weight: self.weight.clone().times(factor), ..self.clone() }
    }

    pub fn is_possible(&self) -> bool {
        !self.guard.is_always(false) && self.weight.constant_value().is_none_or(|weight| weight.number() > 0.0)
    }

    /// The weight where the guard holds, and 0 elsewhere.
    pub fn flow(&self) -> Expr {
        self.weight.to_real().or_zero(self.guard.clone())
    }

    pub fn writes(&self) -> usize {
        self.written.len()
    }

    /// `None` if it never changes a state.
    pub fn command(&self, span: Span) -> Option<Command> {
        let changes = self.written.iter().filter(|&(&index, value)| !is_same(value, &self.before(index)));
        let assignments: Vec<_> =
            changes.map(|(&variable, value)| Assignment { variable, value: value.clone(), span }).collect();
        (self.is_possible() && !assignments.is_empty()).then(|| Command {
            guard: self.guard.clone(),
            branches: vec![Branch { rate: self.weight.clone(), assignments }],
            span,
        })
    }
}

fn is_same(a: &Expr, b: &Expr) -> bool {
    match (a.node(), b.node()) {
        (Node::Constant(a), Node::Constant(b)) => a == b,
        (Node::Variable(a), Node::Variable(b)) => a == b,
        (a, b) => std::ptr::eq(a, b),
    }
}

pub fn total(terms: impl IntoIterator<Item = Expr>) -> Expr {
    terms.into_iter().fold(Expr::int(0), Arithmetic::plus)
}

/// An int expression as something and a constant that is added to it.
fn split(expr: Expr) -> (Option<Expr>, i32) {
    let int = |expr: &Expr| if let Some(Value::Int(number)) = expr.constant_value() { Some(number) } else { None };
    match (expr.node(), int(&expr)) {
        (_, Some(number)) => (None, number),
        (Node::Binary(Binary::Add, base, offset), _) if int(offset).is_some() => {
            (Some(base.clone()), int(offset).unwrap_or(0))
        }
        _ => (Some(expr), 0),
    }
}

fn joined(base: Option<Expr>, offset: i32) -> Expr {
    match base {
        None => Expr::int(offset),
        Some(base) if offset == 0 => base,
        Some(base) => base.with(Binary::Add, Expr::int(offset)),
    }
}

/// Operations that keep expressions in the forms that compile best: a variable plus a constant, or against one.
pub trait Arithmetic: Into<Expr> {
    fn with(self, op: Binary, other: Expr) -> Expr {
        Expr::binary(op, self.into(), other, Span::default())
    }

    fn plus(self, other: Expr) -> Expr {
        let ((left, first), (right, second)) = (split(self.into()), split(other));
        joined(left.into_iter().chain(right).reduce(|left, right| left.with(Binary::Add, right)), first + second)
    }

    fn minus(self, other: Expr) -> Expr {
        match (split(self.into()), split(other)) {
            ((left, first), (None, second)) => joined(left, first - second),
            ((None, first), (Some(right), second)) => Expr::int(first - second).with(Binary::Subtract, right),
            ((Some(left), first), (Some(right), second)) => {
                joined(Some(left.with(Binary::Subtract, right)), first - second)
            }
        }
    }

    fn times(self, other: Expr) -> Expr {
        let (this, is_one) = (self.into(), |expr: &Expr| expr.constant_value().map(Value::number) == Some(1.0));
        match (is_one(&this), is_one(&other)) {
            (true, _) => other,
            (_, true) => this,
            _ => this.with(Binary::Multiply, other),
        }
    }

    fn below(self, other: Expr) -> Expr {
        let ((left, first), (right, second)) = (split(self.into()), split(other));
        match left {
            Some(left) => left.with(Binary::Less, joined(right, second - first)),
            None => Expr::int(first - second).with(Binary::Less, joined(right, 0)),
        }
    }

    fn is(self, value: i32) -> Expr {
        let (base, offset) = split(self.into());
        joined(base, 0).equals(&Expr::int(value - offset))
    }

    fn above_zero(self) -> Expr {
        let this = self.into();
        match this.node() {
            Node::Binary(Binary::Min, a, b) => a.clone().above_zero().and(b.clone().above_zero()),
            _ => Expr::int(0).below(this),
        }
    }

    /// 1 where this condition holds, and 0 elsewhere.
    fn counted(self) -> Expr {
        Expr::if_else(self.into(), Expr::int(1), Expr::int(0), Span::default())
    }
}

impl Arithmetic for Expr {}
