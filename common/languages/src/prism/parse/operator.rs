//! What properties add to expressions: `P`, `S`, `R`, path formulas and filters.

use sojourn_model::{Diagnostic, Span};

use super::Parser;
use crate::Result;
use crate::limits::MAX_NESTING;
use crate::prism::syntax::{Bound, Earned, Filter, Form, Infix, Measure, Modality, Name, Quantity, Temporal, Term};
use crate::prism::token::Kind;

fn no_ctl(span: Span) -> Diagnostic {
    Diagnostic::at(span, "the CTL operators `A` and `E` are not supported")
        .note("`E [ F a ]` is `P>0 [ F a ]`, and `A [ G a ]` is `P>=1 [ G a ]`")
}

impl<'a> Parser<'a> {
    /// The operators of other tools are plain names here, so they are known by what follows them.
    pub(super) fn refuse_other_logics(&self) -> Result<()> {
        let (name, next) = (self.peek(), self.ahead(1));
        let is_query = next.text == "=" && self.ahead(2).text == "?";
        let has_operand = !(self.in_time_bound || next.starts_line)
            && (matches!(next.kind, Kind::Name | Kind::Quoted | Kind::OpenParen) || next.text == "!");
        let of_storm = |ours: &str| {
            Err(Diagnostic::at(name.span, format!("Storm's operator `{}` is not supported", name.text)).note(ours))
        };
        match name.text {
            "AF" | "AG" | "AX" | "EF" | "EG" | "EX" if has_operand => Err(no_ctl(name.span)),
            "Pminmin" | "Pminmax" | "Pmaxmin" | "Pmaxmax" | "Rminmin" | "Rminmax" | "Rmaxmin" | "Rmaxmax"
                if is_query =>
            {
                Err(Diagnostic::at(name.span, "the operators of interval models are not supported"))
            }
            "LRA" | "LRAmin" | "LRAmax" if is_query => of_storm("write `S=? [ a ]`"),
            "T" | "Tmin" | "Tmax" if is_query => of_storm("write `R=? [ F a ]`, with a reward of 1 in every state"),
            _ => Ok(()),
        }
    }

    pub(super) fn property_operand(&mut self) -> Result<Form<'a>> {
        if let Some(name) = self.quoted() {
            return Ok(Form::Quoted(name.text));
        }
        let token = self.peek();
        match (token.text, self.ahead(1).text) {
            ("P" | "Pmin" | "Pmax" | "R" | "Rmin" | "Rmax" | "S", _) => self.measure(),
            ("filter", _) => self.filter(),
            ("X", _) => self.temporal(Modality::Next),
            ("F", _) => self.temporal(Modality::Eventually),
            ("G", _) => self.temporal(Modality::Always),
            ("A" | "E", "[") => Err(no_ctl(token.span)),
            ("<", "<") | ("[", "[") => Err(Diagnostic::at(token.span, "strategy operators are not supported")),
            _ => Err(self.expected("an expression")),
        }
    }

    /// An expression, or two with `U`, `W` or `R` between them.
    pub(super) fn path(&mut self) -> Result<Term<'a>> {
        let left = self.expression()?;
        let start = left.span;
        let modality = match self.peek().text {
            "U" => Modality::Until(left),
            "W" => Modality::WeakUntil(left),
            "R" => Modality::Release(left),
            _ => return Ok(left),
        };
        let form = self.nested(MAX_NESTING, |parser| parser.temporal(modality))?;
        Ok(self.term(start, form))
    }

    fn temporal(&mut self, modality: Modality<'a>) -> Result<Form<'a>> {
        let keyword = self.advance();
        if self.at("{") || self.at("^") {
            return Err(Diagnostic::at(self.peek().span, "reward-bounded path formulas are not supported"));
        }
        let outer = std::mem::replace(&mut self.in_time_bound, true);
        let bound = self.bound();
        self.in_time_bound = outer;
        let bound = bound?;
        let operand = match modality {
            Modality::Next if bound.is_some() => {
                return Err(Diagnostic::at(self.since(keyword.span), "`X` takes no time bound"));
            }
            Modality::Next | Modality::Eventually | Modality::Always => self.expression()?,
            _ => self.path()?,
        };
        Ok(Form::Temporal(Box::new(Temporal { modality, bound, operand })))
    }

    fn bound(&mut self) -> Result<Option<Bound<'a>>> {
        if self.eat("[") {
            let from = self.expression()?;
            return Ok(Some(Bound::Between(from, self.enclosed(",", "]", Self::expression)?)));
        }
        let Some(relation) = self.relation() else {
            return Ok(self.optional("=", Self::expression)?.map(Bound::Exactly));
        };
        let (time, strict) = (self.expression()?, matches!(relation, Infix::Less | Infix::Greater));
        Ok(Some(match relation {
            Infix::Less | Infix::LessOrEqual => Bound::Upper { time, strict },
            _ => Bound::Lower { time, strict },
        }))
    }

    fn relation(&mut self) -> Option<Infix> {
        let relations = [Infix::Less, Infix::LessOrEqual, Infix::Greater, Infix::GreaterOrEqual];
        self.infix().filter(|infix| relations.contains(infix)).inspect(|_| self.position += 1)
    }

    fn measure(&mut self) -> Result<Form<'a>> {
        let keyword = self.advance();
        let is_reward = keyword.text.starts_with('R');
        let structure = (is_reward && self.at("{")).then(|| self.enclosed("{", "}", Self::expression)).transpose()?;
        if structure.is_some() && self.at("/") {
            return Err(Diagnostic::at(self.peek().span, "ratio rewards are not supported")
                .note("divide one `R` operator by another"));
        }
        // A chain has no choices to optimise over.
        if matches!(keyword.text, "P" | "R") && matches!(self.peek().text, "min" | "max") {
            self.advance();
        }
        let threshold = self.threshold()?;
        self.expect("[")?;
        let quantity = match keyword.text {
            "S" => Quantity::LongRun(self.path()?),
            _ if is_reward => Quantity::Reward(structure, self.earned()?),
            _ if self.at("HOA") && self.ahead(1).text == ":" => {
                return Err(Diagnostic::at(self.peek().span, "automata as path formulas are not supported"));
            }
            _ => Quantity::Probability(self.path()?),
        };
        self.close_measure(keyword.span, Form::Measure(Box::new(Measure { quantity, threshold })))
    }

    fn threshold(&mut self) -> Result<Option<(Infix, Term<'a>)>> {
        if let Some(relation) = self.relation() {
            return Ok(Some((relation, self.expression()?)));
        }
        if !(self.eat("=") && self.eat("?")) {
            return Err(self.expected("`=?` or a bound such as `>=0.5`"));
        }
        Ok(None)
    }

    fn earned(&mut self) -> Result<Earned<'a>> {
        if self.eat("S") {
            Ok(Earned::LongRun)
        } else if self.eat("I") {
            self.expect("=")?;
            self.expression().map(Earned::Instant)
        } else if self.eat("C") {
            self.optional("<=", Self::expression).map(Earned::Cumulative)
        } else if self.at("Fc") || self.at("F0") {
            Err(Diagnostic::at(self.peek().span, "the reward operators `Fc` and `F0` are not supported"))
        } else {
            self.path().map(Earned::Along)
        }
    }

    /// Takes the closing bracket, and an old-style filter before it.
    fn close_measure(&mut self, start: Span, measure: Form<'a>) -> Result<Form<'a>> {
        if !self.at("{") {
            self.expect("]")?;
            return Ok(measure);
        }
        let states = self.enclosed("{", "}", Self::expression)?;
        let mut operation = Name { text: "state", span: states.span };
        while self.eat("{") {
            operation.text = match (operation.text, self.peek().text) {
                ("state", extreme @ ("min" | "max")) => extreme,
                ("min", "max") | ("max", "min") => "range",
                _ => return Err(self.expected("`min` or `max`, once each")),
            };
            self.advance();
            self.expect("}")?;
        }
        self.expect("]")?;
        Ok(Form::Filter(Box::new(Filter { operation, value: self.term(start, measure), states: Some(states) })))
    }

    fn filter(&mut self) -> Result<Form<'a>> {
        self.advance();
        self.expect("(")?;
        let token = self.peek();
        let text = match token.text {
            "+" => "sum",
            "&" => "forall",
            "|" => "exists",
            word if token.kind == Kind::Name => word,
            _ => return Err(self.expected("a filter's operation, such as `max`")),
        };
        self.advance();
        self.expect(",")?;
        let value = self.expression()?;
        let states = self.optional(",", Self::expression)?;
        self.expect(")")?;
        Ok(Form::Filter(Box::new(Filter { operation: Name { text, span: token.span }, value, states })))
    }
}
