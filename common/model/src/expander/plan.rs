//! Compiles a model's commands into choices to walk.
//!
//! A way through the choices is one combination of branches. Synchronised commands follow one another and share what
//! comes after them, so the plan is linear in the model however many combinations there are.

use crate::batch::{BitTest, Graph, Literal, Lowering, Number};
use crate::invariant::PROBABILITY_SUM;
use crate::{
    Assignment, Binary, Branch, ChainKind, Command, Composition, Field, Interval, Layout, Model, Span, Variable,
};

/// A range of [`Plan::alternatives`], all of which are tried.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Alternative {
    pub when: Literal,
    /// An index into [`Plan::effects`], unless this only filters lanes.
    pub effect: Option<u32>,
    /// `None` completes a combination.
    pub then: Option<Choice>,
}

/// Turns a word into `(word & keep) + add`. That covers assigning constants and adding them.
#[derive(Clone, Copy)]
pub(super) struct Edit {
    pub keep: u64,
    pub add: u64,
}

impl Edit {
    pub const NOTHING: Edit = Edit { keep: u64::MAX, add: 0 };

    /// For edits of different fields.
    #[inline(always)]
    pub fn and(self, other: Edit) -> Edit {
        Edit { keep: self.keep & other.keep, add: self.add.wrapping_add(other.add) }
    }

    #[inline(always)]
    pub fn apply(self, word: u64) -> u64 {
        (word & self.keep).wrapping_add(self.add)
    }
}

/// Puts a computed value into a field that an edit has cleared.
#[derive(Clone, Copy)]
pub(super) struct Store {
    pub value: Number,
    pub field: Field,
    pub low: i32,
}

#[derive(Clone, Copy)]
pub(super) enum Rate {
    Constant(f64),
    Computed(Number),
}

/// What one branch does.
pub(super) struct Effect {
    pub rate: Rate,
    pub rate_span: Span,
    /// At most one for each word.
    pub edits: Vec<(usize, Edit)>,
    pub stores: Vec<Store>,
}

pub(super) struct Plan {
    pub root: Choice,
    pub alternatives: Vec<Alternative>,
    pub effects: Vec<Effect>,
    /// Holds in a state with any fault but that of a product of rates.
    pub faults: Literal,
    /// In a DTMC, 1 over the number of enabled combinations of commands.
    pub weight: Option<Number>,
}

/// A compiled [`Composition`]. Its faults count only if the parts that it synchronises with do not block it.
struct Part {
    alternatives: Vec<Alternative>,
    /// The guards hold, or cannot be evaluated.
    unblocked: Literal,
    /// There is a combination of branches with rates above 0.
    fires: Literal,
    /// A guard faults, or a rate of an enabled command.
    rate_faults: Literal,
    /// The update of a branch that fires faults.
    update_faults: Literal,
    /// In a DTMC, the number of enabled combinations of commands.
    choices: Number,
    /// Passes whenever `unblocked` holds.
    filter: Option<BitTest>,
}

struct Planner<'a> {
    model: &'a Model,
    layout: &'a Layout,
    lowering: Lowering<'a>,
    alternatives: Vec<Alternative>,
    effects: Vec<Effect>,
}

impl Plan {
    pub fn new(model: &Model, layout: &Layout) -> (Plan, Graph) {
        let lowering = Lowering::new(&model.variables, layout);
        let mut planner = Planner { model, layout, lowering, alternatives: Vec::new(), effects: Vec::new() };
        let whole = planner.any(model.actions.iter().map(|action| &action.composition), None);
        let root = planner.choice(&whole.alternatives);
        let mut faults = vec![whole.rate_faults, whole.update_faults];
        for invariant in &model.invariants {
            let holds = planner.lowering.lower(&invariant.holds);
            faults.extend([holds.faults, !planner.lowering.holds(holds)]);
        }
        let mut graph = planner.lowering.graph;
        let faults = graph.any(faults);
        let weight = (model.kind == ChainKind::Discrete).then(|| {
            let one = graph.constant(1.0);
            let weight = graph.arithmetic(Binary::Divide, one, whole.choices);
            graph.keep(weight)
        });
        (Plan { root, alternatives: planner.alternatives, effects: planner.effects, faults, weight }, graph)
    }
}

impl Planner<'_> {
    /// How many parts share a filter, so that a long list such as `s=0`, `s=1`, ... is searched as a tree.
    const GROUP: usize = 8;

    /// With more commands, they are grouped by their filters, and not by their actions and their order in the file.
    const MOST_IN_ORDER: usize = 1_000;

    fn choice(&mut self, alternatives: &[Alternative]) -> Choice {
        let start = self.alternatives.len() as u32;
        self.alternatives.extend(alternatives.iter().filter(|alternative| alternative.when != Literal::FALSE));
        Choice { start, end: self.alternatives.len() as u32 }
    }

    /// The same alternatives, skipped at once if `when` holds in no lane.
    fn gated(&mut self, when: Literal, alternatives: &[Alternative]) -> Vec<Alternative> {
        vec![Alternative { when, effect: None, then: Some(self.choice(alternatives)) }]
    }

    fn composition(&mut self, composition: &Composition, then: Option<Choice>) -> Part {
        match composition {
            Composition::Command(index) => self.command(&self.model.commands[*index], then),
            Composition::Any(parts) => self.any(parts.iter(), then),
            Composition::All(parts) if parts.len() == 1 => self.composition(&parts[0], then),
            Composition::All(parts) => self.all(parts, then),
        }
    }

    /// Sums or multiplies the parts' choices. A CTMC needs none.
    fn count_choices(&mut self, op: Binary, parts: &[Part]) -> Number {
        let graph = &mut self.lowering.graph;
        let counts = parts.iter().map(|part| part.choices).filter(|_| self.model.kind == ChainKind::Discrete);
        let total = counts.reduce(|total, count| graph.arithmetic(op, total, count));
        total.unwrap_or_else(|| graph.constant(f64::from(op == Binary::Multiply)))
    }

    fn choices_if(&mut self, condition: Literal, choices: Number) -> Number {
        match self.model.kind {
            ChainKind::Discrete => self.lowering.graph.or_zero(condition, choices),
            ChainKind::Continuous => choices,
        }
    }

    fn any<'c>(&mut self, compositions: impl Iterator<Item = &'c Composition>, then: Option<Choice>) -> Part {
        let is_large = self.model.commands.len() > Self::MOST_IN_ORDER;
        let compositions = compositions.flat_map(|composition| match composition {
            Composition::Any(inner) if is_large => &inner[..],
            other => std::slice::from_ref(other),
        });
        let mut parts: Vec<_> = compositions.map(|composition| self.composition(composition, then)).collect();
        parts.retain(|part| part.unblocked != Literal::FALSE);
        if is_large {
            parts.sort_by_key(|part| part.filter.map(|test| (test.word, test.mask, test.low)));
        }
        while parts.len() > 2 * Self::GROUP {
            let groups = parts.chunks(Self::GROUP).map(|group| {
                let group = self.union(group);
                self.filtered(group)
            });
            parts = groups.collect();
        }
        self.union(&parts)
    }

    fn union(&mut self, parts: &[Part]) -> Part {
        let choices = self.count_choices(Binary::Add, parts);
        let graph = &mut self.lowering.graph;
        Part {
            alternatives: parts.iter().flat_map(|part| &part.alternatives).copied().collect(),
            unblocked: graph.any(parts.iter().map(|part| part.unblocked)),
            fires: graph.any(parts.iter().map(|part| part.fires)),
            rate_faults: graph.any(parts.iter().map(|part| part.rate_faults)),
            update_faults: graph.any(parts.iter().map(|part| part.update_faults)),
            choices,
            filter: parts.iter().map(|part| part.filter).reduce(|a, b| a?.hull(b?)).flatten(),
        }
    }

    /// The same part, with nothing else computed in a batch that fails its filter.
    fn filtered(&mut self, part: Part) -> Part {
        let Some(filter) = part.filter else { return part };
        let graph = &mut self.lowering.graph;
        let passes = graph.test(filter);
        Part {
            unblocked: graph.and(passes, part.unblocked),
            fires: graph.and(passes, part.fires),
            rate_faults: graph.and(passes, part.rate_faults),
            update_faults: graph.and(passes, part.update_faults),
            choices: self.choices_if(passes, part.choices),
            alternatives: self.gated(passes, &part.alternatives),
            filter: part.filter,
        }
    }

    fn all(&mut self, compositions: &[Composition], mut then: Option<Choice>) -> Part {
        let mut parts = Vec::new();
        for composition in compositions.iter().rev() {
            let part = self.composition(composition, then);
            then = Some(self.choice(&part.alternatives));
            parts.push(part);
        }
        parts.reverse();
        let choices = self.count_choices(Binary::Multiply, &parts);
        let graph = &mut self.lowering.graph;
        let unblocked = graph.all(parts.iter().map(|part| part.unblocked));
        let fires = graph.all(parts.iter().map(|part| part.fires));
        let rate_faults = graph.any(parts.iter().map(|part| part.rate_faults));
        let update_faults = graph.any(parts.iter().map(|part| part.update_faults));
        Part {
            // Testing all parts first means that the walk meets no dead end.
            alternatives: vec![Alternative { when: fires, effect: None, then }],
            unblocked,
            fires,
            rate_faults: graph.and(unblocked, rate_faults),
            update_faults: graph.and(fires, update_faults),
            choices: self.choices_if(unblocked, choices),
            filter: parts.iter().find_map(|part| part.filter),
        }
    }

    fn command(&mut self, command: &Command, then: Option<Choice>) -> Part {
        let guard = self.lowering.lower(&command.guard);
        let enabled = self.lowering.holds(guard);
        let (mut alternatives, mut bad_rates, mut bad_updates) = (Vec::new(), Vec::new(), Vec::new());
        for branch in &command.branches {
            let rate = self.lowering.lower(&branch.rate);
            bad_rates.push(self.lowering.faults_or_leaves(rate, Interval::NOT_NEGATIVE));
            let when = self.lowering.within(rate, Interval::POSITIVE);
            let rate = self.lowering.number(rate);
            let (effect, bad_update) = self.effect(branch, rate, enabled);
            bad_updates.push(self.lowering.graph.and(when, bad_update));
            alternatives.push(Alternative { when, effect: Some(self.effects.len() as u32), then });
            self.effects.push(effect);
        }
        if self.model.kind == ChainKind::Discrete {
            let sum = self.lowering.lower(&command.total_rate());
            bad_rates.push(!self.lowering.within(sum, PROBABILITY_SUM));
        }
        let graph = &mut self.lowering.graph;
        let some_rate = graph.any(alternatives.iter().map(|alternative| alternative.when));
        let (bad_rate, bad_update) = (graph.any(bad_rates), graph.any(bad_updates));
        let bad_rate = graph.and(enabled, bad_rate);
        let (unblocked, fires) = (graph.or(enabled, guard.faults), graph.and(enabled, some_rate));
        let one = graph.constant(1.0);
        Part {
            unblocked,
            fires,
            rate_faults: graph.or(guard.faults, bad_rate),
            update_faults: graph.and(enabled, bad_update),
            filter: graph.necessary_test(unblocked),
            choices: self.choices_if(enabled, one),
            alternatives: match alternatives[..] {
                [only] => vec![Alternative { when: fires, ..only }],
                _ => self.gated(enabled, &alternatives),
            },
        }
    }

    /// Also returns where the update faults, given that `enabled` holds.
    fn effect(&mut self, branch: &Branch, rate: Number, enabled: Literal) -> (Effect, Literal) {
        let graph = &mut self.lowering.graph;
        let rate = graph.as_constant(rate).map_or_else(|| Rate::Computed(graph.keep(rate)), Rate::Constant);
        let mut effect = Effect { rate, rate_span: branch.rate.span(), edits: Vec::new(), stores: Vec::new() };
        let mut faults = Literal::FALSE;
        for assignment in &branch.assignments {
            let bad_value = self.assign(assignment, &mut effect);
            if !self.lowering.graph.implies(enabled, !bad_value) {
                faults = self.lowering.graph.or(faults, bad_value);
            }
        }
        (effect, faults)
    }

    /// Adds an assignment to `effect`, and returns where it faults.
    fn assign(&mut self, assignment: &Assignment, effect: &mut Effect) -> Literal {
        let Variable { low, high, .. } = self.model.variables[assignment.variable];
        let field = self.layout.field(assignment.variable);
        let lowered = self.lowering.lower(&assignment.value);
        let value = self.lowering.number(lowered);
        let graph = &mut self.lowering.graph;
        let in_place = |number: i64| (number.wrapping_sub(low.into()) as u64) << field.shift;
        let edit = if let Some(constant) = graph.as_constant(value) {
            Edit { keep: !field.mask(), add: in_place(constant as i64) }
        } else if let Some(offset) = graph.offset_from(value, field) {
            Edit { keep: u64::MAX, add: in_place(offset) }
        } else {
            effect.stores.push(Store { value: graph.keep(value), field, low });
            Edit { keep: !field.mask(), add: 0 }
        };
        match effect.edits.iter_mut().find(|(word, _)| *word == field.word) {
            Some((_, earlier)) => *earlier = earlier.and(edit),
            None => effect.edits.push((field.word, edit)),
        }
        self.lowering.faults_or_leaves(lowered, Interval::of_ints(low, high))
    }
}
