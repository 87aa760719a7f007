//! A model's declarations.

use sojourn_model::{ChainKind, Diagnostic, Inputs, Type, Value};

use super::{Dialect, Parser};
use crate::Result;
use crate::prism::syntax::{
    Assignment, Command, Definition, DefinitionKind, Earner, Form, ModelFile, Module, ModuleBody, ModuleContent, Name,
    RewardItem, Rewards, Term, Update, Variable,
};
use crate::prism::token::Kind;

const ONLY_CHAINS: &str = "sojourn solves Markov chains: the model's type must be `ctmc` or `dtmc`";

pub fn model(inputs: &Inputs) -> Result<ModelFile<'_>> {
    let mut parser = Parser::new(inputs, 0, Dialect::Model)?;
    let start = parser.peek().span;
    let mut kind = None;
    let (mut definitions, mut globals, mut modules) = (Vec::new(), Vec::new(), Vec::new());
    let (mut rewards, mut systems, mut initial) = (Vec::new(), Vec::new(), None);
    while !parser.at_end() {
        let token = parser.peek();
        let repeated = |what| Err(Diagnostic::at(token.span, format!("the model already has {what}")));
        match token.text {
            "ctmc" | "stochastic" | "dtmc" | "probabilistic" => {
                let continuous = matches!(parser.advance().text, "ctmc" | "stochastic");
                if kind.replace(if continuous { ChainKind::Continuous } else { ChainKind::Discrete }).is_some() {
                    return repeated("a type");
                }
            }
            "global" => {
                parser.advance();
                globals.push(parser.variable()?);
            }
            "module" => modules.push(parser.module()?),
            "rewards" => rewards.push(parser.rewards()?),
            "system" => systems.push(parser.system()?),
            "init" if initial.is_some() => return repeated("an `init ... endinit`"),
            "init" => initial = Some(parser.enclosed("init", "endinit", Parser::expression)?),
            _ if parser.at_definition() => {
                let (kind, name) = parser.definition_head()?;
                definitions.push(Definition { kind, name, body: Ok(parser.definition_body(kind)?) });
            }
            word => {
                return Err(match other_model_type(word) {
                    Some(what) => Diagnostic::at(token.span, format!("this model is {what}")).note(ONLY_CHAINS),
                    None => parser.expected("a declaration, such as `const`, `formula`, `module` or `rewards`"),
                });
            }
        }
    }
    if modules.is_empty() {
        return Err(Diagnostic::at(start, format!("{} has no module", inputs.sources[0].name)));
    }
    let untyped =
        || Diagnostic::at(start, "this model does not state its type, which makes it an MDP").note(ONLY_CHAINS);
    Ok(ModelFile { kind: kind.ok_or_else(untyped)?, definitions, globals, modules, rewards, initial, systems })
}

fn other_model_type(keyword: &str) -> Option<&'static str> {
    Some(match keyword {
        "mdp" | "nondeterministic" => "an MDP",
        "ctmdp" => "a CTMDP",
        "pta" => "a PTA",
        "pomdp" | "observables" | "observable" => "a POMDP",
        "popta" => "a POPTA",
        "lts" => "an LTS",
        "ma" => "a Markov automaton",
        "smg" | "csg" | "tptg" | "player" => "a stochastic game",
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    pub(super) fn at_definition(&self) -> bool {
        matches!(self.peek().text, "const" | "rate" | "prob" | "formula" | "label")
    }

    pub(super) fn definition_head(&mut self) -> Result<(DefinitionKind, Name<'a>)> {
        let kind = match self.advance().text {
            "label" => {
                let name = self.quoted().ok_or_else(|| self.expected("a name in double quotes"))?;
                return Ok((DefinitionKind::Label, name));
            }
            "formula" => DefinitionKind::Formula,
            "rate" | "prob" => DefinitionKind::Constant(Type::Real),
            _ if self.eat("double") || self.eat("rate") || self.eat("prob") => DefinitionKind::Constant(Type::Real),
            _ if self.eat("bool") => DefinitionKind::Constant(Type::Bool),
            _ => {
                self.eat("int");
                DefinitionKind::Constant(Type::Int)
            }
        };
        Ok((kind, self.name("a name")?))
    }

    pub(super) fn definition_body(&mut self, kind: DefinitionKind) -> Result<Option<Term<'a>>> {
        if matches!(kind, DefinitionKind::Constant(_)) && self.eat(";") {
            return Ok(None);
        }
        self.enclosed("=", ";", Self::expression).map(Some)
    }

    fn variable(&mut self) -> Result<Variable<'a>> {
        let name = self.name("the name of a variable")?;
        self.expect(":")?;
        let (ty, range) = if self.eat("bool") {
            (Type::Bool, None)
        } else if self.eat("int") {
            (Type::Int, None)
        } else if self.eat("[") {
            (Type::Int, Some((self.expression()?, self.enclosed("..", "]", Self::expression)?)))
        } else if self.at("clock") {
            return Err(Diagnostic::at(self.peek().span, "a clock makes this model a PTA").note(ONLY_CHAINS));
        } else {
            return Err(self.expected("a range such as `[0..9]`, `bool` or `int`"));
        };
        let initial = self.optional("init", Self::expression)?;
        self.expect(";")?;
        Ok(Variable { name, ty, range, initial })
    }

    fn module(&mut self) -> Result<Module<'a>> {
        self.advance();
        let name = self.name("the name of a module")?;
        if self.eat("=") {
            let base = self.name("the name of a module")?;
            let pairs = self.enclosed("[", "]", |parser| parser.separated(",", Self::renamed_pair))?;
            self.expect("endmodule")?;
            return Ok(Module { name, content: ModuleContent::Renamed { base, pairs } });
        }
        let (mut variables, mut commands) = (Vec::new(), Vec::new());
        while !self.eat("endmodule") {
            if self.at("[") {
                commands.push(self.command()?);
            } else if self.ahead(1).text == ":" {
                variables.push(self.variable()?);
            } else if self.at("invariant") {
                return Err(Diagnostic::at(self.peek().span, "an invariant makes this model a PTA").note(ONLY_CHAINS));
            } else {
                return Err(self.expected("a variable, a command or `endmodule`"));
            }
        }
        Ok(Module { name, content: ModuleContent::Own(ModuleBody { variables, commands }) })
    }

    fn renamed_pair(&mut self) -> Result<(Name<'a>, Name<'a>)> {
        let old = self.name("a name to replace")?;
        self.expect("=")?;
        Ok((old, self.name("a new name")?))
    }

    fn action(&mut self) -> Result<Option<Name<'a>>> {
        self.enclosed("[", "]", |parser| (!parser.at("]")).then(|| parser.name("an action or `]`")).transpose())
    }

    fn command(&mut self) -> Result<Command<'a>> {
        let start = self.peek().span;
        let action = self.action()?;
        let guard = self.expression()?;
        let updates = self.enclosed("->", ";", |parser| parser.separated("+", Self::update))?;
        Ok(Command { action, guard, updates, span: self.since(start) })
    }

    fn update(&mut self) -> Result<Update<'a>> {
        let span = self.peek().span;
        let rate = match [0, 1, 2].map(|distance| self.ahead(distance).text) {
            ["(", _, "'"] | ["true", ";" | "+", _] => Term { form: Form::Literal(Value::Int(1)), span },
            ["[", ..] => return Err(Diagnostic::at(span, "intervals of probabilities are not supported")),
            _ => {
                let rate = self.expression()?;
                if !self.eat(":") {
                    return Err(self.expected("`:` after the rate").note("an update looks like `2.5 : (x'=x+1)`"));
                }
                rate
            }
        };
        let assignments = if self.eat("true") { Vec::new() } else { self.separated("&", Self::assignment)? };
        Ok(Update { rate, assignments })
    }

    fn assignment(&mut self) -> Result<Assignment<'a>> {
        let start = self.peek().span;
        if !self.eat("(") {
            return Err(self.expected("an assignment in parentheses, such as `(x'=1)`"));
        }
        let variable = self.name("the name of a variable")?;
        self.expect("'")?;
        let value = self.enclosed("=", ")", Self::expression)?;
        Ok(Assignment { variable, value, span: self.since(start) })
    }

    fn rewards(&mut self) -> Result<Rewards<'a>> {
        let span = self.advance().span;
        let name = self.quoted();
        let mut items = Vec::new();
        while !self.eat("endrewards") {
            if matches!(self.peek().kind, Kind::End | Kind::Keyword)
                && !matches!(self.peek().text, "true" | "false" | "func")
            {
                return Err(self.expected("a reward or `endrewards`"));
            }
            let earner = if self.at("[") { Earner::Transition(self.action()?) } else { Earner::State };
            let guard = self.expression()?;
            items.push(RewardItem { earner, guard, value: self.enclosed(":", ";", Self::expression)? });
        }
        Ok(Rewards { name, items, span })
    }
}
