//! What each name means. Definitions may come in any order, so each is worked out when it is first used.

use std::collections::HashMap;

use sojourn_model::{ChainKind, Diagnostic, Expr, Model, Node, Operator, Reward, Span, Type, Value};

use super::lower::Wanted;
use super::renaming::Renaming;
use super::syntax::{Definition, DefinitionKind, Name, Property, Term};
use crate::Result;
use crate::limits::Size;
use crate::settings::Settings;
use crate::suggest::with_nearest;

/// A definition's term, or the syntax error that stands in its place.
type Body<'a> = Result<&'a Term<'a>, &'a Diagnostic>;

#[derive(Clone, Copy)]
pub enum Meaning<'a> {
    Variable(usize, Type),
    Value(Value),
    /// A constant whose value has not been worked out yet.
    Constant(Type, Body<'a>),
    /// A constant whose value is being worked out.
    Evaluating,
    /// A constant that has no value, with its declaration.
    Unset(Span),
    Formula(Body<'a>),
    /// A formula of another language, as an index into [`Scope::given`].
    Given(usize),
}

/// What a name in double quotes can be.
#[derive(Clone, Copy)]
enum Quotable<'a> {
    Initial,
    Deadlock,
    Label(Body<'a>),
    /// A label of another language, as an index into [`Scope::given`].
    Given(usize),
    Property(Body<'a>),
    /// The name of several properties, with the place of the last.
    Ambiguous(Span),
}

/// Expressions by name; `None` while one is being worked out.
type Memo<'a> = HashMap<&'a str, Option<Expr>>;

/// The renaming in force, and the formulas as they read under it.
#[derive(Default)]
struct View<'a> {
    renaming: Option<Renaming<'a>>,
    formulas: Memo<'a>,
}

pub struct RewardStructure<'a> {
    pub name: Option<&'a str>,
    pub reward: Reward,
    pub span: Span,
    /// [`Model::reward_rate`], once something has needed it.
    pub rate: Option<Expr>,
}

pub struct Scope<'a> {
    pub model: Model,
    pub rewards: Vec<RewardStructure<'a>>,
    /// The labels, in the order of their declarations.
    pub labels: Vec<Name<'a>>,
    /// Every operator met so far, needed or not.
    pub operators: Vec<Operator>,
    /// How many terms are being lowered, one inside the other.
    pub depth: u32,
    /// Whether an int may stand for a condition, as in C.
    pub numbers_are_conditions: bool,
    size: Size,
    given: Vec<Expr>,
    names: HashMap<&'a str, Meaning<'a>>,
    view: View<'a>,
    quotables: HashMap<&'a str, Quotable<'a>>,
    quoted: Memo<'a>,
}

impl<'a> Scope<'a> {
    /// A scope with an empty model, for a language to fill.
    pub fn new(kind: ChainKind, size: Size) -> Self {
        Self {
            model: Model::new(kind),
            rewards: Vec::new(),
            labels: Vec::new(),
            operators: Vec::new(),
            depth: 0,
            numbers_are_conditions: false,
            size,
            given: Vec::new(),
            names: HashMap::new(),
            view: View::default(),
            quotables: HashMap::from([("init", Quotable::Initial), ("deadlock", Quotable::Deadlock)]),
            quoted: Memo::new(),
        }
    }

    pub fn grow(&mut self, nodes: usize, span: Span) -> Result<()> {
        self.size.grow(nodes, span)
    }

    /// Declares a name that another language has defined.
    pub fn declare_given(&mut self, name: Name<'a>, expr: Expr) -> Result<()> {
        let meaning = match (expr.node(), expr.constant_value()) {
            (_, Some(value)) => Meaning::Value(value),
            (Node::Variable(index), _) => Meaning::Variable(*index, expr.ty()),
            _ => {
                self.given.push(expr);
                Meaning::Given(self.given.len() - 1)
            }
        };
        self.declare(name, meaning)
    }

    /// Declares a name that another language could not work out. The fault counts only if the name is used.
    pub fn declare_faulty(&mut self, name: Name<'a>, fault: &'a Diagnostic) -> Result<()> {
        self.declare(name, Meaning::Formula(Err(fault)))
    }

    pub fn declare(&mut self, name: Name<'a>, meaning: Meaning<'a>) -> Result<()> {
        let earlier = match self.names.insert(name.text, meaning) {
            None => return Ok(()),
            Some(Meaning::Variable(..)) => "variable",
            Some(Meaning::Formula(_) | Meaning::Given(_)) => "formula",
            Some(_) => "constant",
        };
        Err(Diagnostic::at(name.span, format!("`{}` is already the name of a {earlier}", name.text)))
    }

    pub fn define(&mut self, definition: &'a Definition<'a>, settings: &Settings) -> Result<()> {
        let name = definition.name;
        let Some(body) = definition.body.as_ref().map(Option::as_ref).transpose() else {
            return self.declare(name, settings.get(name.text).map_or(Meaning::Unset(name.span), Meaning::Value));
        };
        match definition.kind {
            DefinitionKind::Constant(ty) => {
                self.declare(name, settings.get(name.text).map_or(Meaning::Constant(ty, body), Meaning::Value))
            }
            DefinitionKind::Formula => self.declare(name, Meaning::Formula(body)),
            DefinitionKind::Label => self.declare_label(name, Quotable::Label(body)),
        }
    }

    /// Declares a label that another language has defined.
    pub fn declare_given_label(&mut self, name: Name<'a>, holds: Expr) -> Result<()> {
        self.given.push(holds);
        self.declare_label(name, Quotable::Given(self.given.len() - 1))
    }

    fn declare_label(&mut self, name: Name<'a>, label: Quotable<'a>) -> Result<()> {
        self.labels.push(name);
        let reason = match self.quotables.insert(name.text, label) {
            None => return Ok(()),
            Some(Quotable::Initial | Quotable::Deadlock) => "is built in and cannot be redefined",
            Some(_) => "is already defined",
        };
        Err(Diagnostic::at(name.span, format!("the label \"{}\" {reason}", name.text)))
    }

    /// Lets other properties refer to this one, unless a label has its name.
    pub fn name_property(&mut self, property: &'a Property<'a>) {
        let Some(name) = property.name else { return };
        let meaning = match self.quotables.get(name.text) {
            None => Quotable::Property(property.body.as_ref()),
            Some(Quotable::Property(_)) => Quotable::Ambiguous(name.span),
            Some(_) => return,
        };
        self.quotables.insert(name.text, meaning);
    }

    pub fn meaning(&self, name: &str) -> Option<Meaning<'a>> {
        self.names.get(name).copied()
    }

    /// Runs `work` with the names in terms, and in the formulas that they use, read through `renaming`.
    pub fn renamed<T>(&mut self, renaming: &Renaming<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        if renaming.is_empty() {
            return work(self);
        }
        self.viewed(View { renaming: Some(renaming.clone()), formulas: Memo::new() }, work)
    }

    fn viewed<T>(&mut self, view: View<'a>, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.view, view);
        let result = work(self);
        self.view = outer;
        result
    }

    fn rename(&self, written: Name<'a>) -> Name<'a> {
        self.view.renaming.as_ref().map_or(written, |renaming| renaming.apply(written))
    }

    pub fn unknown(&self, written: Name<'a>) -> Diagnostic {
        let name = self.rename(written);
        let fault = Diagnostic::at(name.span, format!("unknown name `{}`", name.text));
        if self.quotables.contains_key(name.text) {
            return fault.note(format!(
                "a label takes double quotes, \"{}\"; in a shell, put single quotes around the whole property",
                name.text
            ));
        }
        with_nearest(fault, name.text, self.names.keys().copied())
    }

    pub fn resolve(&mut self, written: Name<'a>) -> Result<Expr> {
        let name = self.rename(written).text;
        let span = written.span;
        match self.meaning(name).ok_or_else(|| self.unknown(written))? {
            Meaning::Variable(index, ty) => Ok(Expr::variable(index, ty, span)),
            Meaning::Value(value) => Ok(Expr::constant(value, span)),
            Meaning::Constant(ty, body) => {
                Ok(Expr::constant(self.evaluate_constant(name, ty, body.map_err(Clone::clone)?)?, span))
            }
            Meaning::Given(index) => Ok(self.given[index].clone()),
            Meaning::Evaluating => Err(circular(name, span)),
            Meaning::Unset(declaration) => Err(self.unset(name, declaration)),
            Meaning::Formula(body) => self.memoised(
                |scope| &mut scope.view.formulas,
                Name { text: name, span },
                |scope| scope.lower(body.map_err(Clone::clone)?),
            ),
        }
    }

    pub fn resolve_quoted(&mut self, name: Name<'a>) -> Result<Expr> {
        let Some(&quotable) = self.quotables.get(name.text) else {
            let fault = Diagnostic::at(name.span, format!("unknown label \"{}\"", name.text));
            return Err(match self.meaning(name.text) {
                Some(_) => fault.note(format!("`{}` is not a label: write it without the quotes", name.text)),
                None => with_nearest(fault, name.text, self.quotables.keys().copied()),
            });
        };
        let work_out = |scope: &mut Self| match quotable {
            Quotable::Initial => Ok(scope.model.is_initial()),
            Quotable::Deadlock => Ok(scope.model.is_deadlock()),
            Quotable::Label(body) => scope.typed(body.map_err(Clone::clone)?, Wanted::Bool),
            Quotable::Given(index) => Ok(scope.given[index].clone()),
            Quotable::Property(body) => scope.lower_whole(body.map_err(Clone::clone)?),
            Quotable::Ambiguous(span) => {
                Err(Diagnostic::at(span, format!("more than one property is named \"{}\"", name.text)))
            }
        };
        self.memoised(|scope| &mut scope.quoted, name, work_out)
    }

    fn memoised(
        &mut self,
        memo: fn(&mut Self) -> &mut Memo<'a>,
        name: Name<'a>,
        work_out: impl FnOnce(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        if let Some(known) = memo(self).get(name.text) {
            return known.clone().ok_or_else(|| circular(name.text, name.span));
        }
        memo(self).insert(name.text, None);
        let expr = work_out(self)?;
        memo(self).insert(name.text, Some(expr.clone()));
        Ok(expr)
    }

    fn evaluate_constant(&mut self, name: &'a str, ty: Type, term: &Term<'a>) -> Result<Value> {
        self.names.insert(name, Meaning::Evaluating);
        let evaluate = |scope: &mut Self| scope.constant(term, Wanted::assignable_to(ty));
        // Renaming swaps one constant for another; it does not reach into their definitions.
        let number = if self.view.renaming.is_some() { self.viewed(View::default(), evaluate) } else { evaluate(self) };
        let value = Value::of(ty, number?);
        self.names.insert(name, Meaning::Value(value));
        Ok(value)
    }

    fn unset(&self, name: &str, declaration: Span) -> Diagnostic {
        let mut unset: Vec<_> = (self.names.iter())
            .filter_map(|(name, meaning)| match meaning {
                Meaning::Unset(span) if span.source == declaration.source => Some((span.start, format!("{name}=..."))),
                _ => None,
            })
            .collect();
        unset.sort();
        let flags: Vec<_> = unset.into_iter().map(|(_, flag)| flag).collect();
        Diagnostic::at(declaration, format!("the constant `{name}` has no value"))
            .note(format!("set it with --const {}", flags.join(",")))
    }
}

fn circular(name: &str, span: Span) -> Diagnostic {
    Diagnostic::at(span, format!("`{name}` is defined in terms of itself"))
}
