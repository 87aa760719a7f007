//! Random variables, states and well-typed expressions, rich in edge cases.

use crate::{Binary, Expr, LANES, Layout, Span, Type, Unary, Value, Variable};

const INTS: [i32; 12] = [0, 0, 1, 1, 1, 2, 3, -1, -2, 7, i32::MAX, i32::MIN];
const REALS: [f64; 12] = [0.0, -0.0, 0.5, 1.0, 2.0, 2.5, -1.5, 0.1, 1e300, 1e-300, f64::INFINITY, f64::NAN];

pub struct Random {
    pub rng: fastrand::Rng,
    pub variables: Vec<Variable>,
    made: Vec<Expr>,
    spans: u32,
}

impl Random {
    pub fn new(seed: u64) -> Random {
        let mut random = Random::narrow(seed);
        for _ in 0..random.pick(&[0, 0, 1, 6]) {
            let (low, high) = random.pick(&[(i32::MIN, i32::MAX), (0, i32::MAX), (-5, 1_000_000)]);
            random.declare(Type::Int, low, high);
        }
        random
    }

    /// With few enough valuations to try them all.
    pub fn narrow(seed: u64) -> Random {
        let mut random = Random { rng: fastrand::Rng::with_seed(seed), variables: vec![], made: vec![], spans: 0 };
        random.declare(Type::Bool, 0, 1);
        for _ in 0..random.rng.usize(2..5) {
            let low = random.rng.i32(-2..2);
            let high = low + random.pick(&[0, 1, 2, 3, 4, 7, 12]);
            random.declare(Type::Int, low, high);
        }
        random
    }

    fn declare(&mut self, ty: Type, low: i32, high: i32) {
        self.variables.push(Variable { name: format!("x{}", self.variables.len()), ty, low, high });
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    /// A new one each time, so that faults can be told apart.
    pub fn span(&mut self) -> Span {
        self.spans += 1;
        Span { source: 0, start: self.spans, end: self.spans }
    }

    pub fn layout(&mut self) -> Layout {
        let mut order: Vec<_> = (0..self.variables.len()).collect();
        self.rng.shuffle(&mut order);
        Layout::new(&self.variables, &order)
    }

    pub fn between(&mut self, low: i32, high: i32) -> i32 {
        let options = [low, high, self.rng.i32(low..=high), self.rng.i32(-3..4).clamp(low, high)];
        self.pick(&options)
    }

    pub fn state(&mut self) -> Vec<i32> {
        (0..self.variables.len())
            .map(|index| self.between(self.variables[index].low, self.variables[index].high))
            .collect()
    }

    pub fn batch(&mut self) -> Vec<Vec<i32>> {
        let sizes = [1, self.rng.usize(1..20), self.rng.usize(1..=LANES), LANES];
        (0..self.pick(&sizes)).map(|_| self.state()).collect()
    }

    pub fn any_expr(&mut self, depth: u32) -> Expr {
        let ty = self.pick(&[Type::Bool, Type::Int, Type::Real]);
        self.expr(ty, depth)
    }

    fn numeric(&mut self, depth: u32) -> Expr {
        let ty = self.pick(&[Type::Int, Type::Int, Type::Real]);
        self.expr(ty, depth)
    }

    fn leaf(&mut self, ty: Type) -> Expr {
        let span = self.span();
        match (ty, self.rng.u8(..8)) {
            (Type::Bool, 0) => Expr::constant(Value::Bool(self.rng.bool()), span),
            (Type::Bool, 1..4) => Expr::variable(0, ty, span),
            (Type::Bool, _) => self.comparison(0),
            (Type::Int, 0..3) => Expr::constant(Value::Int(self.pick(&INTS)), span),
            (Type::Int, _) => Expr::variable(self.rng.usize(1..self.variables.len()), ty, span),
            (Type::Real, _) => Expr::constant(Value::Real(self.pick(&REALS)), span),
        }
    }

    fn comparison(&mut self, depth: u32) -> Expr {
        let op = self.pick(&[Binary::Less, Binary::LessOrEqual, Binary::Equal, Binary::NotEqual]);
        Expr::binary(op, self.numeric(depth), self.numeric(depth), self.span())
    }

    pub fn expr(&mut self, ty: Type, depth: u32) -> Expr {
        use Binary::*;
        if depth == 0 {
            return self.leaf(ty);
        }
        let (span, depth) = (self.span(), self.rng.u32(depth / 2..depth));
        let expr = match (ty, self.rng.u8(..10)) {
            (_, 0) => {
                let earlier = self.rng.choice(&self.made).filter(|expr| expr.ty() == ty).cloned();
                earlier.unwrap_or_else(|| self.leaf(ty))
            }
            (_, 1) => Expr::if_else(self.expr(Type::Bool, depth), self.expr(ty, depth), self.expr(ty, depth), span),
            (Type::Bool, 2) => Expr::unary(Unary::Not, self.expr(ty, depth), span),
            (Type::Bool, 3..6) => self.comparison(depth),
            (Type::Bool, _) => {
                let op = self.pick(&[And, And, And, Or, Or, Equal, NotEqual]);
                Expr::binary(op, self.expr(ty, depth), self.expr(ty, depth), span)
            }
            (_, 2) => Expr::unary(Unary::Negate, self.expr(ty, depth), span),
            (Type::Int, 3) => Expr::unary(
                self.pick(&[Unary::Floor, Unary::Ceil, Unary::Round, Unary::Truncate]),
                self.numeric(depth),
                span,
            ),
            (Type::Int, 4) if self.rng.bool() => {
                Expr::unary(Unary::Narrow(self.pick(&[2, 8, 16])), self.expr(ty, depth), span)
            }
            (Type::Int, 4..6) => {
                let op = self.pick(&[Quotient, Remainder, BitAnd, BitOr, BitXor, ShiftLeft, ShiftRight]);
                Expr::binary(op, self.expr(ty, depth), self.expr(ty, depth), span)
            }
            (Type::Real, 3) if self.rng.bool() => {
                Expr::unary(self.pick(&[Unary::Sqrt, Unary::Exp]), self.numeric(depth), span)
            }
            (Type::Real, 4) if self.rng.bool() => {
                let ops = [Unary::Sin, Unary::Cos, Unary::Tan, Unary::Asin, Unary::Acos, Unary::Atan, Unary::Factorial];
                Expr::unary(self.pick(&ops), self.numeric(depth), span)
            }
            (Type::Int, _) => {
                let op = self.pick(&[Add, Add, Subtract, Multiply, Power, Modulo, Min, Max]);
                Expr::binary(op, self.expr(ty, depth), self.expr(ty, depth), span)
            }
            (Type::Real, 3) => Expr::unary(self.pick(&[Unary::ToReal, Unary::Reward]), self.any_expr(depth), span),
            (Type::Real, 4..6) => Expr::binary(
                self.pick(&[Divide, Divide, Divide, Log, Binomial]),
                self.numeric(depth),
                self.numeric(depth),
                span,
            ),
            (Type::Real, _) => {
                let op = self.pick(&[Add, Subtract, Multiply, Power, Remainder, Min, Max]);
                let (a, b) = (self.expr(ty, depth), self.numeric(depth));
                if self.rng.bool() { Expr::binary(op, a, b, span) } else { Expr::binary(op, b, a, span) }
            }
        };
        self.made.push(expr.clone());
        expr
    }
}
