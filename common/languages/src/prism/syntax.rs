//! Models and properties as written, before names and types are checked.

use sojourn_model::{ChainKind, Diagnostic, Question, Span, Type, Value};

use crate::Result;

/// An identifier, or what stands between double quotes.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

pub struct Term<'a> {
    pub form: Form<'a>,
    pub span: Span,
}

pub enum Form<'a> {
    Literal(Value),
    Name(&'a str),
    /// A label or a named property.
    Quoted(&'a str),
    Not(Box<Term<'a>>),
    Negate(Box<Term<'a>>),
    /// Operators of one precedence in a row. A list, so that a long row costs no stack.
    Chain(Box<Term<'a>>, Vec<(Infix, Term<'a>)>),
    /// `a ? b : c ? d : e`: conditions with their values, and the value if none holds.
    Cases(Vec<(Term<'a>, Term<'a>)>, Box<Term<'a>>),
    Call(Function, Vec<Term<'a>>),
    Temporal(Box<Temporal<'a>>),
    Measure(Box<Measure<'a>>),
    Filter(Box<Filter<'a>>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Infix {
    Implies,
    Iff,
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Min,
    Max,
    Floor,
    Ceil,
    Round,
    Pow,
    Mod,
    Log,
}

pub struct Temporal<'a> {
    pub modality: Modality<'a>,
    pub bound: Option<Bound<'a>>,
    /// The only operand, or the right one.
    pub operand: Term<'a>,
}

/// `X`, `F`, `G`, and `U`, `W` and `R` with their left operands.
pub enum Modality<'a> {
    Next,
    Eventually,
    Always,
    Until(Term<'a>),
    WeakUntil(Term<'a>),
    Release(Term<'a>),
}

pub enum Bound<'a> {
    Upper { time: Term<'a>, strict: bool },
    Lower { time: Term<'a>, strict: bool },
    Exactly(Term<'a>),
    Between(Term<'a>, Term<'a>),
}

/// `P`, `S` or `R`.
pub struct Measure<'a> {
    pub quantity: Quantity<'a>,
    /// `None` for `=?`.
    pub threshold: Option<(Infix, Term<'a>)>,
}

pub enum Quantity<'a> {
    Probability(Term<'a>),
    LongRun(Term<'a>),
    /// With what stands in the braces of `R{...}`.
    Reward(Option<Term<'a>>, Earned<'a>),
}

pub enum Earned<'a> {
    LongRun,
    Instant(Term<'a>),
    Cumulative(Option<Term<'a>>),
    Along(Term<'a>),
}

pub struct Filter<'a> {
    pub operation: Name<'a>,
    pub value: Term<'a>,
    pub states: Option<Term<'a>>,
}

pub struct Definition<'a> {
    pub kind: DefinitionKind,
    pub name: Name<'a>,
    /// `None` for a constant without a value. A syntax error is kept until something uses the name.
    pub body: Result<Option<Term<'a>>>,
}

impl<'a> Definition<'a> {
    /// The name and type, if this is a constant.
    pub fn constant(&self) -> Option<(&'a str, Type)> {
        if let DefinitionKind::Constant(ty) = self.kind { Some((self.name.text, ty)) } else { None }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DefinitionKind {
    Constant(Type),
    Formula,
    Label,
}

pub struct ModelFile<'a> {
    pub kind: ChainKind,
    pub definitions: Vec<Definition<'a>>,
    pub globals: Vec<Variable<'a>>,
    pub modules: Vec<Module<'a>>,
    pub rewards: Vec<Rewards<'a>>,
    pub initial: Option<Term<'a>>,
    /// The first is the model's; it may refer to the others by name.
    pub systems: Vec<System<'a>>,
}

pub struct Variable<'a> {
    pub name: Name<'a>,
    pub ty: Type,
    pub range: Option<(Term<'a>, Term<'a>)>,
    pub initial: Option<Term<'a>>,
}

pub struct Module<'a> {
    pub name: Name<'a>,
    pub content: ModuleContent<'a>,
}

pub enum ModuleContent<'a> {
    Own(ModuleBody<'a>),
    /// A copy of `base`, with pairs of old and new names.
    Renamed {
        base: Name<'a>,
        pairs: Vec<(Name<'a>, Name<'a>)>,
    },
}

pub struct ModuleBody<'a> {
    pub variables: Vec<Variable<'a>>,
    pub commands: Vec<Command<'a>>,
}

pub struct Command<'a> {
    pub action: Option<Name<'a>>,
    pub guard: Term<'a>,
    pub updates: Vec<Update<'a>>,
    pub span: Span,
}

pub struct Update<'a> {
    pub rate: Term<'a>,
    pub assignments: Vec<Assignment<'a>>,
}

pub struct Assignment<'a> {
    pub variable: Name<'a>,
    pub value: Term<'a>,
    pub span: Span,
}

pub struct Rewards<'a> {
    pub name: Option<Name<'a>>,
    pub items: Vec<RewardItem<'a>>,
    pub span: Span,
}

pub struct RewardItem<'a> {
    pub earner: Earner<'a>,
    pub guard: Term<'a>,
    pub value: Term<'a>,
}

pub enum Earner<'a> {
    State,
    /// With its action, unless that is `[]`.
    Transition(Option<Name<'a>>),
}

pub struct System<'a> {
    pub name: Option<Name<'a>>,
    pub process: Process<'a>,
    pub span: Span,
}

pub enum Process<'a> {
    Module(Name<'a>),
    System(Name<'a>),
    /// `||`
    Synchronised(Vec<Process<'a>>),
    /// `|||`
    Interleaved(Vec<Process<'a>>),
    /// `|[a,b]|`
    SynchronisedOn(Box<Process<'a>>, Vec<Name<'a>>, Box<Process<'a>>),
    Hidden(Box<Process<'a>>, Vec<Name<'a>>),
    Renamed(Box<Process<'a>>, Vec<(Name<'a>, Name<'a>)>),
}

/// A property, or the expression of a flag.
pub struct Property<'a> {
    pub name: Option<Name<'a>>,
    /// Its text, on one line.
    pub text: String,
    pub question: Question,
    /// A syntax error is kept until the property is selected or referred to.
    pub body: Result<Term<'a>>,
}

#[derive(Default)]
pub struct PropertyFile<'a> {
    pub definitions: Vec<Definition<'a>>,
    pub properties: Vec<Property<'a>>,
    pub first_syntax_error: Option<Diagnostic>,
}
