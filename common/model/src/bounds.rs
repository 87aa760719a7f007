//! The values that an expression can take when its variables are only known to lie in intervals.

use crate::expr::Memo;
use crate::{Binary, Expr, Interval, Node, Type, Unary};

#[derive(Clone, Copy)]
pub(crate) struct Outcomes {
    /// Holds the value wherever there is no fault.
    pub values: Interval,
    pub may_fault: bool,
    /// The value is certainly NaN, which an interval cannot say.
    is_nan: bool,
}

impl Outcomes {
    fn within(values: Interval) -> Self {
        Self { values, may_fault: false, is_nan: false }
    }

    fn exactly(value: f64) -> Self {
        Self { is_nan: value.is_nan(), ..Self::within(Interval::point(value)) }
    }

    fn exact(self) -> Option<f64> {
        if self.is_nan { Some(f64::NAN) } else { self.values.single() }
    }

    fn or_fault(self, may_fault: bool) -> Self {
        Self { may_fault: self.may_fault || may_fault, ..self }
    }
}

struct Analysis<'a> {
    variable: &'a dyn Fn(usize) -> Interval,
    operator: &'a dyn Fn(usize) -> Interval,
    memo: Memo<Outcomes>,
}

impl Expr {
    /// Holds every value that the expression can take; a Boolean is [0,0], [1,1] or [0,1]. On point inputs it is the
    /// point that [`Expr::evaluate`] gives. A value that may be NaN, or a quotient by a range with 0, is unknown.
    pub fn bounds(&self, variable: &dyn Fn(usize) -> Interval, operator: &dyn Fn(usize) -> Interval) -> Interval {
        self.outcomes(variable, operator).values
    }

    pub(crate) fn outcomes(
        &self,
        variable: &dyn Fn(usize) -> Interval,
        operator: &dyn Fn(usize) -> Interval,
    ) -> Outcomes {
        Analysis { variable, operator, memo: Memo::default() }.outcomes(self)
    }

    /// Where the last operand must lie for this node not to fault.
    pub(crate) fn operand_domain(&self) -> Option<Interval> {
        match self.node() {
            Node::Unary(Unary::Reward, _) => Some(Interval::NOT_NEGATIVE),
            Node::Binary(Binary::ShiftLeft | Binary::ShiftRight, ..) => Some(Interval::SHIFTS),
            Node::Binary(Binary::Modulo, ..) => Some(Interval { high: f64::INFINITY, ..Interval::POSITIVE }),
            Node::Binary(Binary::Power, ..) if self.ty() == Type::Int => Some(Interval::NOT_NEGATIVE),
            _ => None,
        }
    }

    /// Where the result must lie for this node not to fault. Dividing an int by 0 gives no result within it.
    pub(crate) fn result_domain(&self) -> Option<Interval> {
        match self.node() {
            Node::Unary(Unary::Narrow(bits), _) => Some(Interval::of_bits(*bits)),
            _ => (self.ty() == Type::Int).then_some(Interval::INT),
        }
    }
}

impl Analysis<'_> {
    fn outcomes(&mut self, expr: &Expr) -> Outcomes {
        if let Some(known) = self.memo.get(expr) {
            return known;
        }
        let faults_as_last =
            |last: Outcomes| last.may_fault || expr.operand_domain().is_some_and(|all| !last.values.is_inside(all));
        let mut result = match expr.node() {
            Node::Constant(number) => Outcomes::exactly(*number),
            Node::Variable(index) => Outcomes::within((self.variable)(*index)),
            Node::Operator(index) => Outcomes::within((self.operator)(*index)),
            Node::Passing(_) => Outcomes::within(Interval::UNKNOWN),
            Node::Lookup(table, index) => {
                let index = self.outcomes(index);
                let exactly = |index| Outcomes::exactly(table.get(index));
                index.exact().map_or(Outcomes::within(table.range()), exactly).or_fault(index.may_fault)
            }
            Node::Unary(op, operand) => {
                let a = self.outcomes(operand);
                let result = match a.exact() {
                    Some(a) => Outcomes::exactly(op.apply(a)),
                    None => Outcomes::within(Interval::unary(*op, a.values)),
                };
                result.or_fault(faults_as_last(a))
            }
            Node::Binary(op, left, right) => match (op, self.outcomes(left)) {
                (Binary::And, a) if a.values == Interval::FALSE => a,
                (Binary::Or, a) if a.values == Interval::TRUE => a,
                (_, a) => {
                    let b = self.outcomes(right);
                    let result = match a.exact().zip(b.exact()) {
                        Some((a, b)) => Outcomes::exactly(op.apply(a, b)),
                        None => Outcomes::within(Interval::binary(*op, expr.ty(), a.values, b.values)),
                    };
                    result.or_fault(a.may_fault || faults_as_last(b))
                }
            },
            Node::If(condition, yes, no) => {
                let condition = self.outcomes(condition);
                let result = if condition.values.may_hold() && condition.values.may_fail() {
                    let (yes, no) = (self.outcomes(yes), self.outcomes(no));
                    let values = Interval::if_else(expr.ty(), condition.values, yes.values, no.values);
                    Outcomes::within(values).or_fault(yes.may_fault || no.may_fault)
                } else {
                    self.outcomes(if condition.values.may_hold() { yes } else { no })
                };
                result.or_fault(condition.may_fault)
            }
        };
        if let Some(domain) = expr.result_domain().filter(|&domain| !result.values.is_inside(domain)) {
            result = Outcomes::within(result.values.intersection(domain).unwrap_or(domain)).or_fault(true);
        }
        self.memo.set(expr, result);
        result
    }
}
