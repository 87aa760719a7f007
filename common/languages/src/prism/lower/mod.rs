//! Terms to typed expressions, within the limits.

mod arithmetic;
mod filter;
mod measure;

use sojourn_model::{Diagnostic, Expr, Operator, OperatorKind, Span, Type, Unary};

use super::scope::Scope;
use super::syntax::{Form, Name, Term};
use crate::Result;
use crate::exprs::{constant_number, placed, too_deep, type_name, within_depth};
use crate::limits::{MAX_DEPTH, MAX_EXPANDED_SIZE};

#[derive(Clone, Copy)]
pub enum Wanted {
    Bool,
    Int,
    Number,
}

impl Wanted {
    pub fn assignable_to(ty: Type) -> Self {
        match ty {
            Type::Bool => Self::Bool,
            Type::Int => Self::Int,
            Type::Real => Self::Number,
        }
    }

    fn comparable_with(ty: Type) -> Self {
        if ty == Type::Bool { Self::Bool } else { Self::Number }
    }

    fn check(self, found: Type, span: Span) -> Result<()> {
        let wanted = match (self, found) {
            (Self::Bool, Type::Bool) | (Self::Int, Type::Int) | (Self::Number, Type::Int | Type::Real) => return Ok(()),
            (Self::Bool, _) => "a Boolean",
            (Self::Int, _) => "an int",
            (Self::Number, _) => "a number",
        };
        let fault = Diagnostic::at(span, format!("expected {wanted}, but this is {}", type_name(found)));
        Err(match (self, found) {
            (Self::Int, Type::Real) => fault.note("`/` always gives a double; `floor`, `ceil` and `round` give ints"),
            (_, Type::Bool) => fault.note("`condition ? 1 : 0` turns a Boolean into a number"),
            _ => fault,
        })
    }
}

fn not(operand: Expr, span: Span) -> Expr {
    Expr::unary(Unary::Not, operand, span)
}

impl<'a> Scope<'a> {
    /// Lowers a whole property, which alone may be a range.
    pub fn lower_whole(&mut self, term: &Term<'a>) -> Result<Expr> {
        let span = term.span;
        self.grow(1, span)?;
        if self.depth >= MAX_DEPTH {
            return Err(too_deep(span));
        }
        self.depth += 1;
        let expr = self.lower_form(&term.form, span);
        self.depth -= 1;
        let expr = within_depth(expr?, span)?;
        if expr.size() > MAX_EXPANDED_SIZE {
            let message = format!("with its names expanded, this has more than {MAX_EXPANDED_SIZE} terms");
            return Err(Diagnostic::at(span, message));
        }
        Ok(expr)
    }

    pub fn lower(&mut self, term: &Term<'a>) -> Result<Expr> {
        let expr = self.lower_whole(term)?;
        if self.is_range(&expr) {
            return Err(Diagnostic::at(term.span, "a range is two numbers, so it cannot be part of an expression")
                .note("use the `min` or `max` filter"));
        }
        Ok(expr)
    }

    pub fn typed(&mut self, term: &Term<'a>, wanted: Wanted) -> Result<Expr> {
        let expr = self.lower(term)?;
        if self.numbers_are_conditions && matches!((wanted, expr.ty()), (Wanted::Bool, Type::Int)) {
            return Ok(expr.is_not_zero());
        }
        wanted.check(expr.ty(), term.span)?;
        Ok(expr)
    }

    /// Like [`Self::typed`], but the result points at `term` even if that only names a formula.
    pub fn in_place(&mut self, term: &Term<'a>, wanted: Wanted) -> Result<Expr> {
        Ok(placed(self.typed(term, wanted)?, term.span))
    }

    pub fn constant(&mut self, term: &Term<'a>, wanted: Wanted) -> Result<f64> {
        constant_number(&self.typed(term, wanted)?, term.span)
    }

    fn lower_form(&mut self, form: &Form<'a>, span: Span) -> Result<Expr> {
        match form {
            Form::Literal(value) => Ok(Expr::constant(*value, span)),
            Form::Name(text) => self.resolve(Name { text, span }),
            Form::Quoted(text) => self.resolve_quoted(Name { text, span }),
            Form::Not(operand) => Ok(not(self.typed(operand, Wanted::Bool)?, span)),
            Form::Negate(operand) => Ok(Expr::unary(Unary::Negate, self.typed(operand, Wanted::Number)?, span)),
            Form::Chain(first, rest) => self.chain(first, rest, span),
            Form::Cases(cases, otherwise) => self.cases(cases, otherwise, span),
            Form::Call(function, arguments) => self.call(*function, arguments, span),
            Form::Measure(measure) => self.measure(measure, span),
            Form::Filter(filter) => self.filter(filter, span),
            Form::Temporal(_) => Err(Diagnostic::at(span, "a path formula cannot stand here: LTL is not supported")
                .note("`P` takes one `X`, `F`, `G`, `U`, `W` or `R`, whose operands may hold further `P` operators")),
        }
    }

    fn operator(&mut self, kind: OperatorKind, ty: Type, span: Span) -> Expr {
        self.operators.push(Operator { kind, span });
        Expr::operator(self.operators.len() - 1, ty, span)
    }
}
