//! A Markov chain as guarded commands, and the expressions that follow from them.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Binary, Delay, Diagnostic, Expr, Invariant, Listing, Rows, Span, Type, Unary, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ChainKind {
    /// Branches have rates.
    Continuous,
    /// A command's branches have probabilities, and the enabled combinations of commands are equally likely.
    Discrete,
}

impl ChainKind {
    /// As PRISM and `--type` spell it.
    pub fn keyword(self) -> &'static str {
        match self {
            ChainKind::Continuous => "ctmc",
            ChainKind::Discrete => "dtmc",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    /// `Bool`, with bounds 0 and 1, or `Int`.
    pub ty: Type,
    pub low: i32,
    pub high: i32,
}

#[derive(Clone, Debug)]
pub enum Initial {
    /// One value for each variable, within its bounds.
    State(Vec<i32>),
    /// Every valuation within the bounds that satisfies the condition; of a listing, every state that does.
    Where(Expr),
}

#[derive(Clone, Debug)]
pub struct Assignment {
    pub variable: usize,
    /// Reads the old state.
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub rate: Expr,
    /// At most one for each variable.
    pub assignments: Vec<Assignment>,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub guard: Expr,
    pub branches: Vec<Branch>,
    pub span: Span,
}

/// The ways in which commands fire, alone or together.
#[derive(Clone, Debug)]
pub enum Composition {
    /// An index into [`Model::commands`].
    Command(usize),
    /// Any one of these.
    Any(Vec<Composition>),
    /// One of each at once, with the product of their rates. They assign to different variables.
    All(Vec<Composition>),
}

#[derive(Clone, Debug)]
pub struct Action {
    /// `None` for the transitions without an action.
    pub name: Option<String>,
    pub composition: Composition,
}

#[derive(Clone, Debug)]
pub struct Model {
    pub kind: ChainKind,
    /// In the order that defines "lexicographic": the first is the most significant.
    pub variables: Vec<Variable>,
    pub initial: Initial,
    pub commands: Vec<Command>,
    pub actions: Vec<Action>,
    /// Commands that take no time, with weights for rates. A state in which one can fire is *vanishing*: it is left
    /// at once, by a branch chosen in proportion to its weight, and is no state of the chain. Only a CTMC with one
    /// initial state has any.
    pub immediates: Vec<Command>,
    /// Checked in vanishing states too.
    pub invariants: Vec<Invariant>,
    /// A semi-Markov state is held for the first delay whose condition holds. Its rates out are probabilities over the
    /// mean of that delay.
    pub delays: Vec<(Expr, Delay<Expr>)>,
    /// How many of the last variables are not the user's.
    pub hidden: usize,
    /// The least and greatest value that each variable without declared bounds can hold, by its index.
    pub limits: BTreeMap<usize, (i32, i32)>,
    /// The states and transitions of an explicit matrix, which has no commands.
    pub listing: Option<Listing>,
}

#[derive(Clone, Debug)]
pub struct RewardItem {
    pub guard: Expr,
    pub value: Expr,
}

/// A reward structure. All items whose guards hold add up.
#[derive(Clone, Debug, Default)]
pub struct Reward {
    /// Earned for each unit of time, or each step, in a state.
    pub states: Vec<RewardItem>,
    /// Earned each time that the action with this index fires.
    pub transitions: Vec<(usize, RewardItem)>,
    /// For the transitions of a listing: each one's reward times its rate.
    pub listed: Option<Arc<Rows>>,
}

impl Command {
    /// The sum of the branches' rates, whether or not the guard holds.
    pub(crate) fn total_rate(&self) -> Expr {
        Expr::sum(self.branches.iter().map(|branch| Expr::unary(Unary::ToReal, branch.rate.clone(), self.span)))
    }
}

impl RewardItem {
    fn earned(&self) -> Expr {
        Expr::unary(Unary::Reward, self.value.clone(), self.value.span()).or_zero(self.guard.clone())
    }
}

impl Reward {
    /// The reward of a state, without that of its transitions.
    pub fn of_state(&self) -> Expr {
        Expr::sum(self.states.iter().map(RewardItem::earned))
    }
}

impl Model {
    /// A model with nothing in it yet.
    pub fn new(kind: ChainKind) -> Self {
        Self {
            kind,
            variables: Vec::new(),
            initial: Initial::State(Vec::new()),
            commands: Vec::new(),
            actions: Vec::new(),
            immediates: Vec::new(),
            invariants: Vec::new(),
            delays: Vec::new(),
            hidden: 0,
            limits: BTreeMap::new(),
            listing: None,
        }
    }

    /// Adds an action without a name, by which each command fires on its own.
    pub fn fire_commands_alone(&mut self) {
        let composition = Composition::Any((0..self.commands.len()).map(Composition::Command).collect());
        self.actions.push(Action { name: None, composition });
    }

    /// Whether the chain may have states that no initial state leads to.
    pub fn has_unreachable_states(&self) -> bool {
        self.listing.is_some()
    }

    /// The user's variables.
    pub fn visible(&self) -> &[Variable] {
        &self.variables[..self.variables.len() - self.hidden]
    }

    /// The variables that an export names states by: all but the number of a listed state.
    pub fn distinguishing(&self) -> &[Variable] {
        if self.listing.is_some() { self.visible() } else { &self.variables }
    }

    /// Whether `composition` has a way to fire, at any rate.
    pub(crate) fn enabled(&self, composition: &Composition) -> Expr {
        let (op, parts) = match composition {
            Composition::Command(index) => return self.commands[*index].guard.clone(),
            Composition::Any(parts) => (Binary::Or, parts),
            Composition::All(parts) => (Binary::And, parts),
        };
        let terms: Vec<_> = parts.iter().map(|part| self.enabled(part)).collect();
        Expr::join(op, &terms, Value::Bool(op == Binary::And), Span::default())
    }

    /// The sum, over the enabled combinations, of the product of their commands' weights.
    fn total(&self, composition: &Composition, weight: &impl Fn(&Command) -> Expr) -> Expr {
        let totals = |parts: &[Composition]| parts.iter().map(|part| self.total(part, weight)).collect::<Vec<_>>();
        match composition {
            Composition::Command(index) => weight(&self.commands[*index]).or_zero(self.enabled(composition)),
            Composition::Any(parts) => Expr::sum(totals(parts)),
            // A blocked command's rate may be anything, even infinite, so it must not be multiplied by 0.
            Composition::All(parts) => Expr::join(Binary::Multiply, &totals(parts), Value::Real(1.0), Span::default())
                .or_zero(self.enabled(composition)),
        }
    }

    /// The number of enabled combinations of commands.
    pub(crate) fn choices(&self) -> Expr {
        Expr::sum(self.actions.iter().map(|action| self.total(&action.composition, &|_| Expr::real(1.0))))
    }

    fn choices_or_one(&self) -> Expr {
        Expr::binary(Binary::Max, self.choices(), Expr::real(1.0), Span::default())
    }

    fn total_rate(&self, action: &Action) -> Expr {
        self.total(&action.composition, &Command::total_rate)
    }

    /// The reward that a state earns for each unit of time or step, that of its transitions included.
    pub fn reward_rate(&self, reward: &Reward) -> Expr {
        let span = Span::default();
        if let Some((listing, earnings)) = self.listing.as_ref().zip(reward.listed.as_ref()) {
            return Expr::binary(Binary::Add, reward.of_state(), listing.sums(earnings), span);
        }
        let mut rates = vec![None; self.actions.len()];
        let mut from_transitions = Expr::sum(reward.transitions.iter().map(|(action, item)| {
            let rate: &Expr = rates[*action].get_or_insert_with(|| self.total_rate(&self.actions[*action]));
            let fires = Expr::binary(Binary::Less, Expr::real(0.0), rate.clone(), span);
            Expr::binary(Binary::Multiply, rate.clone(), item.earned(), span).or_zero(fires)
        }));
        if self.kind == ChainKind::Discrete && !reward.transitions.is_empty() {
            from_transitions = Expr::binary(Binary::Divide, from_transitions, self.choices_or_one(), span);
        }
        Expr::binary(Binary::Add, reward.of_state(), from_transitions, span)
    }

    /// A model with the transitions that earn some of `reward`, each at its own rate times what it earns.
    pub fn earning(&self, reward: &Reward) -> Model {
        let mut model = Model { kind: ChainKind::Continuous, actions: Vec::new(), listing: None, ..self.clone() };
        if let Some((listing, earnings)) = self.listing.as_ref().zip(reward.listed.as_ref()) {
            model.listing = Some(Listing { transitions: earnings.clone(), ..listing.clone() });
        }
        let choices = if self.kind == ChainKind::Discrete { self.choices_or_one() } else { Expr::real(1.0) };
        for (action, item) in &reward.transitions {
            let span = item.value.span();
            let rate = Expr::binary(Binary::Divide, item.earned(), choices.clone(), span);
            let parts = vec![self.actions[*action].composition.clone(), Composition::Command(model.commands.len())];
            let branches = vec![Branch { rate, assignments: Vec::new() }];
            model.commands.push(Command { guard: item.guard.clone(), branches, span });
            model.actions.push(Action { name: None, composition: Composition::All(parts) });
        }
        model
    }

    /// Whether a state has no transition at all.
    pub fn is_deadlock(&self) -> Expr {
        if let Some(listing) = &self.listing {
            return listing.is_deadlock.clone();
        }
        let rate = Expr::sum(self.actions.iter().map(|action| self.total_rate(action)));
        Expr::binary(Binary::Equal, rate, Expr::real(0.0), Span::default())
    }

    pub fn is_initial(&self) -> Expr {
        let span = Span::default();
        let values = match &self.initial {
            Initial::Where(condition) => return condition.clone(),
            Initial::State(values) => values,
        };
        if let Some((listing, &number)) = self.listing.as_ref().zip(values.last()) {
            return listing.number.equals(&Expr::int(number));
        }
        let equalities = self.visible().iter().zip(values).enumerate().map(|(index, (variable, &value))| {
            let value = Expr::constant(Value::of(variable.ty, f64::from(value)), span);
            Expr::binary(Binary::Equal, Expr::variable(index, variable.ty, span), value, span)
        });
        Expr::join(Binary::And, &equalities.collect::<Vec<_>>(), Value::Bool(true), span)
    }

    /// A state as the user would write it: `(x=1, up=true)`.
    pub fn describe(&self, values: &[i32]) -> String {
        describe(self.visible(), values)
    }
}

fn describe(variables: &[Variable], values: &[i32]) -> String {
    let pairs = variables.iter().zip(values);
    let parts: Vec<_> = pairs.map(|(of, &value)| format!("{}={}", of.name, Value::of(of.ty, value.into()))).collect();
    format!("({})", parts.join(", "))
}

impl Diagnostic {
    pub(crate) fn in_state(self, variables: &[Variable], values: &[i32]) -> Self {
        self.note(format!("in state {}", describe(variables, values)))
    }
}
