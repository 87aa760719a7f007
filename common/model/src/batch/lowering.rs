//! From expressions to a graph, with a node for every fault that interval analysis cannot rule out.

use super::graph::{Op, Unpack};
use super::{Graph, Literal, Number};
use crate::{Binary, Expr, Interval, Layout, Node, Type, Unary, Variable};

#[derive(Clone, Copy)]
enum Term {
    Bool(Literal),
    Number(Number),
}

/// A compiled expression. In a lane where it faults, its value may be anything.
#[derive(Clone, Copy)]
pub(crate) struct Lowered {
    term: Term,
    range: Interval,
    pub faults: Literal,
}

pub(crate) struct Lowering<'a> {
    pub graph: Graph,
    /// The operands of the [`Node::Passing`] met so far. Their values have to be loaded after each state.
    pub passing: Vec<Expr>,
    variables: &'a [Variable],
    layout: &'a Layout,
    /// By identity. Holding the expression keeps that from being reused.
    lowered: foldhash::HashMap<usize, (Expr, Lowered)>,
}

impl<'a> Lowering<'a> {
    pub fn new(variables: &'a [Variable], layout: &'a Layout) -> Self {
        Self { graph: Graph::new(), passing: Vec::new(), variables, layout, lowered: Default::default() }
    }

    pub fn lower(&mut self, expr: &Expr) -> Lowered {
        if let Some((_, known)) = self.lowered.get(&expr.identity()) {
            return *known;
        }
        let mut result = match expr.node() {
            Node::Constant(number) => {
                let term = self.constant(expr.ty(), *number);
                return Lowered { term, range: Interval::point(*number), faults: Literal::FALSE };
            }
            Node::Variable(index) => self.variable(*index),
            Node::Operator(_) => panic!("an operator's value does not follow from the state alone"),
            Node::Passing(weight) => {
                let number = self.graph.numeric(Op::Input(self.layout.words() + self.passing.len()));
                self.passing.push(weight.clone());
                Lowered { term: Term::Number(number), range: Interval::UNKNOWN, faults: Literal::FALSE }
            }
            Node::Lookup(table, index) => {
                let index = self.lower(index);
                let number = self.number(index);
                Lowered { term: Term::Number(self.graph.lookup(table, number)), range: table.range(), ..index }
            }
            Node::Unary(op, operand) => {
                let a = self.lower(operand);
                self.unary(expr, *op, a)
            }
            Node::Binary(op, left, right) => {
                let (a, b) = (self.lower(left), self.lower(right));
                self.binary(expr, *op, a, b)
            }
            Node::If(condition, yes, no) => {
                let (condition, yes, no) = (self.lower(condition), self.lower(yes), self.lower(no));
                self.if_else(expr.ty(), condition, yes, no)
            }
        };
        if let Some(number) = result.range.single() {
            result.term = self.constant(expr.ty(), number);
        }
        if let Some(domain) = expr.result_domain() {
            result.faults = self.faults_or_leaves(result, domain);
            result.range = result.range.intersection(domain).unwrap_or(domain);
        }
        self.lowered.insert(expr.identity(), (expr.clone(), result));
        result
    }

    /// A Boolean becomes 0 or 1.
    pub fn number(&mut self, value: Lowered) -> Number {
        match value.term {
            Term::Number(number) => number,
            Term::Bool(literal) => {
                let one = self.graph.constant(1.0);
                self.graph.or_zero(literal, one)
            }
        }
    }

    pub fn holds(&mut self, value: Lowered) -> Literal {
        match value.term {
            Term::Bool(literal) => literal,
            Term::Number(_) => !self.within(value, Interval::FALSE),
        }
    }

    pub fn within(&mut self, value: Lowered, range: Interval) -> Literal {
        match value.range.intersection(range) {
            None => Literal::FALSE,
            Some(_) if value.range.is_inside(range) => Literal::TRUE,
            // Asking only about possible values makes `x+y<=n` and the range check on `x+y` one node.
            Some(possible) => {
                let number = self.number(value);
                self.graph.within(number, possible)
            }
        }
    }

    pub fn faults_or_leaves(&mut self, value: Lowered, range: Interval) -> Literal {
        let inside = self.within(value, range);
        self.graph.or(value.faults, !inside)
    }

    fn constant(&mut self, ty: Type, number: f64) -> Term {
        match ty {
            Type::Bool => Term::Bool(Literal::constant(number != 0.0)),
            _ => Term::Number(self.graph.constant(number)),
        }
    }

    fn variable(&mut self, index: usize) -> Lowered {
        let Variable { low, high, .. } = self.variables[index];
        let unpack = Unpack { field: self.layout.field(index), last: high.abs_diff(low), offset: low.into() };
        let number = self.graph.numeric(Op::Unpack(unpack));
        let term = match self.variables[index].ty {
            Type::Bool => Term::Bool(self.graph.within(number, Interval::TRUE)),
            _ => Term::Number(number),
        };
        Lowered { term, range: Interval::of_ints(low, high), faults: Literal::FALSE }
    }

    fn faults_of_last_operand(&mut self, expr: &Expr, operand: Lowered) -> Literal {
        match expr.operand_domain() {
            Some(domain) => self.faults_or_leaves(operand, domain),
            None => operand.faults,
        }
    }

    fn unary(&mut self, expr: &Expr, op: Unary, a: Lowered) -> Lowered {
        let term = match op {
            Unary::Not => Term::Bool(!self.holds(a)),
            Unary::ToReal | Unary::Reward | Unary::Narrow(_) => Term::Number(self.number(a)),
            _ => {
                let operand = self.number(a);
                Term::Number(self.graph.numeric(Op::Unary(op, operand)))
            }
        };
        Lowered { term, range: Interval::unary(op, a.range), faults: self.faults_of_last_operand(expr, a) }
    }

    fn binary(&mut self, expr: &Expr, op: Binary, a: Lowered, b: Lowered) -> Lowered {
        let mut reads_b = Literal::TRUE;
        let term = match op {
            Binary::And | Binary::Or => {
                let (a, b) = (self.holds(a), self.holds(b));
                reads_b = if op == Binary::And { a } else { !a };
                Term::Bool(if op == Binary::And { self.graph.and(a, b) } else { self.graph.or(a, b) })
            }
            Binary::NotEqual => Term::Bool(!self.compare(Binary::Equal, a, b)),
            _ if op.gives_bool() => Term::Bool(self.compare(op, a, b)),
            _ => Term::Number(self.arithmetic(op, expr.ty(), a, b)),
        };
        let b_faults = self.faults_of_last_operand(expr, b);
        let b_faults = self.graph.and(reads_b, b_faults);
        let range = Interval::binary(op, expr.ty(), a.range, b.range);
        Lowered { term, range, faults: self.graph.or(a.faults, b_faults) }
    }

    /// `op` is `Less`, `LessOrEqual` or `Equal`.
    fn compare(&mut self, op: Binary, a: Lowered, b: Lowered) -> Literal {
        if let (Binary::Equal, Term::Bool(a), Term::Bool(b)) = (op, a.term, b.term) {
            return self.graph.choose(a, b, !b);
        }
        let finite = |value: Lowered| value.range.single().filter(|number| number.is_finite());
        let (value, low, high) = match (op, finite(a), finite(b)) {
            (Binary::Less, _, Some(limit)) => (a, f64::NEG_INFINITY, limit.next_down()),
            (Binary::Less, Some(limit), _) => (b, limit.next_up(), f64::INFINITY),
            (Binary::LessOrEqual, _, Some(limit)) => (a, f64::NEG_INFINITY, limit),
            (Binary::LessOrEqual, Some(limit), _) => (b, limit, f64::INFINITY),
            (_, _, Some(only)) => (a, only, only),
            (_, Some(only), _) => (b, only, only),
            (_, None, None) => {
                let (a, b) = (self.number(a), self.number(b));
                return self.graph.boolean(match op {
                    Binary::Less => Op::Less(a, b),
                    Binary::LessOrEqual => Op::LessOrEqual(a, b),
                    _ => Op::Equal(a, b),
                });
            }
        };
        self.within(value, Interval::new(low, high))
    }

    /// A variable plus a constant stays a field, so that it is tested and assigned without being unpacked.
    fn arithmetic(&mut self, op: Binary, ty: Type, a: Lowered, b: Lowered) -> Number {
        let (a, b) = (self.number(a), self.number(b));
        let shifted = |variable: Number, constant: Number, sign: i64| {
            let (unpack, step) = (self.graph.as_unpack(variable)?, self.graph.as_constant(constant)?);
            Some(Unpack { offset: unpack.offset + sign * i64::from(step as i32), ..unpack })
        };
        let unpack = match (op, ty) {
            (Binary::Add, Type::Int) => shifted(a, b, 1).or_else(|| shifted(b, a, 1)),
            (Binary::Subtract, Type::Int) => shifted(a, b, -1),
            _ => None,
        };
        match unpack {
            Some(unpack) => self.graph.numeric(Op::Unpack(unpack)),
            None => self.graph.arithmetic(op, a, b),
        }
    }

    fn if_else(&mut self, ty: Type, condition: Lowered, yes: Lowered, no: Lowered) -> Lowered {
        let holds = self.holds(condition);
        let term = if ty == Type::Bool {
            let (yes, no) = (self.holds(yes), self.holds(no));
            Term::Bool(self.graph.choose(holds, yes, no))
        } else {
            let (yes, no) = (self.number(yes), self.number(no));
            Term::Number(self.graph.select(holds, yes, no))
        };
        let branch_faults = self.graph.choose(holds, yes.faults, no.faults);
        let range = Interval::if_else(ty, condition.range, yes.range, no.range);
        Lowered { term, range, faults: self.graph.or(condition.faults, branch_faults) }
    }
}
