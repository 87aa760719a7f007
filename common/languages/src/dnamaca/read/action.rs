//! The statements of an action, worked out into one assignment for each variable that they write.

use sojourn_model::{Assignment, Diagnostic, Expr, Span, Type};

use super::{Frame, Reader};
use crate::Result;
use crate::dnamaca::arithmetic::{CType, infix};
use crate::exprs::within_depth;
use crate::suggest::with_nearest;

impl Reader<'_, '_> {
    pub(super) fn action(&mut self) -> Result<Vec<Assignment>> {
        self.framed(Frame { next: Some(Default::default()), ..Frame::default() }, |reader| {
            reader.repeated(|reader| reader.statement(&Expr::boolean(true)))?;
            Ok(reader.frame.next.take().unwrap_or_default().into_values().collect())
        })
    }

    /// The index and type of the variable that is named next.
    pub(super) fn variable(&mut self) -> Result<(usize, CType)> {
        let name = self.cursor.word("the name of a state variable")?;
        self.names.variables.get(name.text).copied().ok_or_else(|| {
            let fault = Diagnostic::at(name.span, format!("there is no state variable `{}`", name.text));
            with_nearest(fault, name.text, self.names.variables.keys().copied())
        })
    }

    /// The rest of `next->x` in an expression.
    pub(super) fn read_next(&mut self, start: Span) -> Result<Expr> {
        if self.frame.next.is_none() {
            return Err(Diagnostic::at(start, "`next` can be used only in an action"));
        }
        self.cursor.expect("->")?;
        let (variable, ty) = self.variable()?;
        Ok(self.written(variable, ty, self.cursor.since(start)))
    }

    fn written(&self, variable: usize, ty: CType, span: Span) -> Expr {
        match self.frame.next.as_ref().and_then(|next| next.get(&variable)) {
            Some(assignment) => ty.convert(assignment.value.clone(), assignment.span),
            None => Expr::variable(variable, Type::Int, span),
        }
    }

    /// `reached` holds in the states in which it runs.
    fn statement(&mut self, reached: &Expr) -> Result<()> {
        if self.cursor.at("{") {
            return self.nested(|reader| reader.repeated(|reader| reader.statement(reached)));
        }
        if self.cursor.eat("if") {
            let holds = self.enclosed("(", ")", Self::condition)?;
            let span = holds.span();
            let branch = |reader: &mut Self, holds: Expr| {
                let reached = within_depth(reached.clone().and(holds), span)?;
                reader.nested(|reader| reader.statement(&reached))
            };
            branch(self, holds.clone())?;
            return if self.cursor.eat("else") { branch(self, !holds) } else { Ok(()) };
        }
        if !self.cursor.at(";") {
            self.assignment(reached)?;
        }
        self.cursor.expect(";")
    }

    fn assignment(&mut self, reached: &Expr) -> Result<()> {
        let first = self.cursor.peek();
        let prefix = matches!(first.text, "++" | "--").then(|| self.cursor.advance().text);
        if !self.cursor.eat("next") {
            let fault = self.cursor.expected("a statement such as `next->x = x + 1;`");
            let is_variable = self.names.variables.contains_key(first.text);
            return Err(if is_variable { fault.note("an action writes only to `next`") } else { fault });
        }
        self.cursor.expect("->")?;
        let (variable, ty) = self.variable()?;
        let sign = match (prefix, self.cursor.peek().text) {
            (Some(sign), _) => sign,
            (None, "=" | "+=" | "-=" | "*=" | "/=" | "++" | "--") => self.cursor.advance().text,
            _ => return Err(self.cursor.expected("`=`")),
        };
        let operand = if matches!(sign, "++" | "--") { Expr::int(1) } else { self.number()? };
        let span = self.cursor.since(first.span);
        let old = self.written(variable, ty, span);
        let value = if sign == "=" { operand } else { infix(&sign[..1], old.clone(), operand, span)? };
        // The model itself checks the last value against the variable's type.
        let value = within_depth(Expr::if_else(reached.clone(), CType::INT.convert(value, span), old, span), span)?;
        self.frame.next.get_or_insert_default().insert(variable, Assignment { variable, value, span });
        Ok(())
    }
}
