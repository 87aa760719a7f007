//! The `\model` block.

use std::collections::HashMap;

use sojourn_model::{Diagnostic, Expr, Initial, Invariant, Type, Value, Variable};

use super::{Command, Frame, Reader, required};
use crate::Result;
use crate::dnamaca::arithmetic::CType;
use crate::dnamaca::file::{File, Timing, Transition};
use crate::exprs::{constant_number, distinct_nodes, within_depth};
use crate::prism::Name;
use crate::settings::value_for;

const DECLARATIONS: &[&str] = &[
    "\\transition",
    "\\constant",
    "\\statevector",
    "\\initial",
    "\\initialstate",
    "\\helpvalue",
    "\\invariant",
    "\\header",
    "\\output",
    "\\primaryhash",
    "\\secondaryhash",
];

const TRANSITION: &[&str] = &["\\condition", "\\action", "\\rate", "\\weight", "\\priority", "\\sojourntimeLT"];

impl<'a> Reader<'a, '_> {
    /// `settings` are the texts that `--const` gives.
    pub(super) fn model(&mut self, file: &mut File<'a>, settings: &HashMap<&str, &str>) -> Result<()> {
        self.block(DECLARATIONS, |reader, command| match command.0 {
            "\\transition" => reader.transition(command, file),
            "\\constant" => reader.constant_declaration(file, settings),
            "\\statevector" => reader.block(&["\\type"], |reader, _| reader.variables(file)),
            "\\initial" | "\\initialstate" => reader.repeated(|reader| reader.initial_value(file)),
            "\\helpvalue" => {
                let (ty, name) = (reader.braced(Self::c_type)?, reader.braced(Self::new_name)?);
                let value = reader.braced(Self::value)?;
                let span = value.span();
                reader.declare(name, within_depth(ty.convert(value, span), span)?)
            }
            "\\invariant" => {
                let holds = reader.braced(Self::condition)?;
                file.model.invariants.push(Invariant::new(holds.clone(), "this invariant does not hold", holds.span()));
                Ok(())
            }
            "\\header" => reader.header(),
            _ => reader.cursor.pass_braces(),
        })
    }

    fn new_name(&mut self) -> Result<Name<'a>> {
        let name = self.cursor.word("a name")?;
        if CType::named(name.text, None).is_some() || matches!(name.text, "true" | "false" | "const" | "if" | "else") {
            return Err(Diagnostic::at(
                name.span,
                format!("`{}` is a keyword of C, so it cannot be a name", name.text),
            ));
        }
        Ok(name)
    }

    fn declare(&mut self, name: Name<'a>, value: Expr) -> Result<()> {
        match self.names.values.insert(name.text, (name, value)) {
            Some(_) => Err(Diagnostic::at(name.span, format!("`{}` is already declared", name.text))),
            None => Ok(()),
        }
    }

    fn constant_declaration(&mut self, file: &mut File<'a>, settings: &HashMap<&str, &str>) -> Result<()> {
        let (name, written) = (self.braced(Self::new_name)?, self.braced(Self::number)?);
        let value = match settings.get(name.text) {
            None => Value::of(written.ty(), constant_number(&written, written.span())?),
            // An integer may be replaced by a real, as it could be in the file.
            Some(text) if written.ty() == Type::Int && text.parse::<i128>().is_ok() => {
                value_for(name.text, Type::Int, text)?
            }
            Some(text) => value_for(name.text, Type::Real, text)?,
        };
        file.constants.push((name.text, value.ty()));
        self.declare(name, Expr::constant(value, name.span))
    }

    fn variables(&mut self, file: &mut File<'a>) -> Result<()> {
        let (start, ty) = self.braced(|reader| Ok((reader.cursor.peek().span, reader.c_type()?)))?;
        let CType::Integer(bits) = ty else {
            return Err(Diagnostic::at(start, "a state variable is an `int`, a `short`, a `char` or a `long`"));
        };
        let (model, low, high) = (&mut file.model, i32::MIN >> (32 - bits), i32::MAX >> (32 - bits));
        for name in self.braced(|reader| reader.listed(Self::new_name))? {
            let index = model.variables.len();
            self.declare(name, Expr::variable(index, Type::Int, name.span))?;
            self.names.variables.insert(name.text, (index, ty));
            model.variables.push(Variable { name: name.text.to_owned(), ty: Type::Int, low, high });
            model.limits.insert(index, (low, high));
            if let Initial::State(values) = &mut model.initial {
                values.push(0);
            }
        }
        Ok(())
    }

    /// A variable on the right has the value that it has been given so far.
    fn initial_value(&mut self, file: &mut File<'a>) -> Result<()> {
        if self.cursor.eat(";") {
            return Ok(());
        }
        let (variable, ty) = self.variable()?;
        let value = self.enclosed("=", ";", Self::number)?;
        let span = value.span();
        self.names.size.grow(distinct_nodes(&value), span)?;
        if let Initial::State(values) = &mut file.model.initial {
            values[variable] = ty.convert(value, span).evaluate(values, &[])? as i32;
        }
        Ok(())
    }

    fn transition(&mut self, command: Command, file: &mut File<'a>) -> Result<()> {
        let (name, _) = self.cursor.title()?;
        let span = self.cursor.since(command.1);
        let (mut condition, mut assignments, mut rate, mut weight, mut priority, mut delay) = Default::default();
        self.fields(TRANSITION, |reader, (field, _)| {
            match field {
                "\\condition" => condition = Some(reader.braced(Self::condition)?),
                "\\action" => assignments = Some(reader.action()?),
                "\\rate" => rate = Some(reader.braced(Self::number)?),
                "\\weight" => weight = Some(reader.braced(Self::number)?),
                "\\priority" => priority = Some(reader.braced(Self::number)?),
                _ => delay = Some(reader.sojourn_time()?),
            }
            Ok(())
        })?;
        let (amount, timing) = match (rate, weight, delay) {
            (Some(rate), None, None) => (rate, Timing::Exponential),
            (None, Some(weight), delay) => (weight, delay.unwrap_or(Timing::Immediate)),
            _ => {
                let message = "a transition takes a `\\rate`, or a `\\weight`, or a `\\weight` and a `\\sojourntimeLT`";
                return Err(Diagnostic::at(span, message));
            }
        };
        file.named.entry(name).or_default().push(file.transitions.len());
        file.transitions.push(Transition {
            condition: required(condition, "\\condition", command)?,
            assignments: required(assignments, "\\action", command)?,
            amount,
            priority: priority.unwrap_or_else(|| Expr::int(1)),
            timing,
            span,
        });
        Ok(())
    }

    fn sojourn_time(&mut self) -> Result<Timing<'a>> {
        let start = self.cursor.peek().span;
        let delay = self.framed(Frame::default(), Self::body)?.transform().into_delay();
        Ok(Timing::Delayed(delay, self.cursor.text_of(self.cursor.since(start))))
    }
}
