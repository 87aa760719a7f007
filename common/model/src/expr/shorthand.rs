//! Short ways to build expressions that cannot fault themselves, and so need no place of their own.

use crate::{Binary, Expr, Span, Type, Unary, Value};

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

    /// Unlike `Or`, this may skip the faults of a term when another is a constant that decides.
    pub fn any(terms: impl IntoIterator<Item = Expr>) -> Self {
        Expr::connect(Binary::Or, true, terms)
    }

    /// Unlike `And`, this may skip the faults of a term when another is a constant that decides.
    pub fn all(terms: impl IntoIterator<Item = Expr>) -> Self {
        Expr::connect(Binary::And, false, terms)
    }

    fn connect(op: Binary, decisive: bool, terms: impl IntoIterator<Item = Expr>) -> Self {
        let open: Vec<_> = terms.into_iter().filter(|term| !term.is_always(!decisive)).collect();
        match open.iter().any(|term| term.is_always(decisive)) {
            true => Expr::boolean(decisive),
            false => Expr::join(op, &open, Value::Bool(!decisive), open.first().map(Expr::span).unwrap_or_default()),
        }
    }

    pub fn and(self, other: Expr) -> Self {
        Expr::all([self, other])
    }

    pub fn or(self, other: Expr) -> Self {
        Expr::any([self, other])
    }

    /// Whether this is that Boolean constant.
    pub fn is_always(&self, truth: bool) -> bool {
        self.constant_value() == Some(Value::Bool(truth))
    }

    pub fn equals(&self, other: &Expr) -> Self {
        Expr::binary(Binary::Equal, self.clone(), other.clone(), self.span())
    }

    /// This as a condition, as C reads a number.
    pub fn is_not_zero(&self) -> Self {
        match self.ty() {
            Type::Bool => self.clone(),
            _ => Expr::binary(Binary::NotEqual, self.clone(), Expr::int(0), self.span()),
        }
    }

    pub fn to_real(&self) -> Self {
        if self.ty() == Type::Real { self.clone() } else { Expr::unary(Unary::ToReal, self.clone(), self.span()) }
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
