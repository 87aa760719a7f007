//! Short ways to build expressions that cannot fault themselves, and so need no place of their own.

use crate::{Binary, Expr, Span, Unary, Value};

impl Expr {
    pub fn real(number: f64) -> Self {
        Expr::constant(Value::Real(number), Span::default())
    }

    pub fn int(number: i32) -> Self {
        Expr::constant(Value::Int(number), Span::default())
    }

    pub fn boolean(holds: bool) -> Self {
        Expr::constant(Value::Bool(holds), Span::default())
    }

    /// `terms` are reals.
    pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Self {
        Expr::join(Binary::Add, &terms.into_iter().collect::<Vec<_>>(), Value::Real(0.0), Span::default())
    }

    pub fn any(terms: impl IntoIterator<Item = Expr>) -> Self {
        Expr::join(Binary::Or, &terms.into_iter().collect::<Vec<_>>(), Value::Bool(false), Span::default())
    }

    pub fn and(self, other: Expr) -> Self {
        let span = self.span();
        Expr::binary(Binary::And, self, other, span)
    }

    pub fn or(self, other: Expr) -> Self {
        let span = self.span();
        Expr::binary(Binary::Or, self, other, span)
    }

    /// This as a real where `condition` holds, and 0 elsewhere.
    pub fn or_zero(self, condition: Expr) -> Self {
        let span = self.span();
        Expr::if_else(condition, self, Expr::real(0.0), span)
    }
}

impl std::ops::Not for Expr {
    type Output = Expr;

    fn not(self) -> Expr {
        let span = self.span();
        Expr::unary(Unary::Not, self, span)
    }
}
