//! Which commands may fire, and how often they do.

use crate::{Assignment, Binary, Command, Expr, Model, Node, Span, Type, Value};

/// Up to this many constant priorities are told apart by logic, which is quicker than comparing numbers.
const MOST_LEVELS: usize = 32;

/// Given whether each of some rivals is enabled, and its priority: whether it is, and no other outranks it.
pub fn by_priority(rivals: &[(Expr, Expr)]) -> Vec<Expr> {
    let constant = |(_, priority): &(Expr, Expr)| priority.constant_value().map(Value::number);
    let levels = rivals.iter().map(constant).collect::<Option<Vec<_>>>().map(|mut levels| {
        levels.sort_by(|a, b| b.total_cmp(a));
        levels.dedup();
        levels
    });
    let Some(levels) = levels.filter(|levels| levels.len() <= MOST_LEVELS) else {
        let (span, none) = (Span::default(), Expr::real(f64::NEG_INFINITY));
        let bid =
            |(enabled, priority): &(Expr, Expr)| Expr::if_else(enabled.clone(), priority.clone(), none.clone(), span);
        let highest = Expr::join(Binary::Max, &rivals.iter().map(bid).collect::<Vec<_>>(), Value::Real(0.0), span);
        return rivals.iter().map(|(enabled, priority)| enabled.clone().and(priority.equals(&highest))).collect();
    };
    let mut guards: Vec<_> = rivals.iter().map(|(enabled, _)| enabled.clone()).collect();
    let mut unrivalled = Expr::boolean(true);
    for level in levels {
        let mut peers = Vec::new();
        for (guard, _) in guards.iter_mut().zip(rivals).filter(|(_, rival)| constant(rival) == Some(level)) {
            peers.push(guard.clone());
            *guard = guard.clone().and(unrivalled.clone());
        }
        unrivalled = unrivalled.and(!Expr::any(peers));
    }
    guards
}

/// Some firings: those of these commands, from a state that meets `before` to one that meets `after`. Either state
/// may be vanishing.
pub struct Counted {
    /// Indices into [`Model::commands`], of commands that fire alone.
    pub timed: Vec<usize>,
    /// Indices into [`Model::immediates`].
    pub immediate: Vec<usize>,
    pub before: Expr,
    pub after: Expr,
}

impl Command {
    /// Whether it has a branch to take.
    pub fn can_fire(&self) -> Expr {
        self.guard.clone().and(Expr::any(self.branches.iter().map(|branch| branch.rate.is_not_zero())))
    }
}

impl Model {
    pub fn is_vanishing(&self) -> Expr {
        Expr::any(self.immediates.iter().map(Command::can_fire))
    }

    /// An expression whose long-run mean is the number of these firings in each unit of time.
    pub fn firing_rate(&self, counted: &Counted) -> Expr {
        let rate_of = |command: &Command| {
            Expr::sum(command.branches.iter().map(|branch| {
                let after = Update::new(&branch.assignments).read(&counted.after);
                let counts = [command.guard.clone(), branch.rate.is_not_zero(), counted.before.clone(), after];
                branch.rate.to_real().or_zero(Expr::all(counts))
            }))
        };
        let timed = counted.timed.iter().map(|&index| rate_of(&self.commands[index]));
        let weight = Expr::sum(counted.immediate.iter().map(|&index| rate_of(&self.immediates[index])));
        let passing =
            (!counted.immediate.is_empty()).then(|| Expr::new(Node::Passing(weight), Type::Real, Span::default()));
        Expr::sum(timed.chain(passing))
    }
}

/// Turns an expression over the state after some assignments into one over the state before.
struct Update<'a> {
    values: foldhash::HashMap<usize, &'a Expr>,
    /// By identity.
    read: foldhash::HashMap<usize, Expr>,
}

impl<'a> Update<'a> {
    fn new(assignments: &'a [Assignment]) -> Self {
        Self { values: assignments.iter().map(|set| (set.variable, &set.value)).collect(), read: Default::default() }
    }

    fn read(&mut self, expr: &Expr) -> Expr {
        match (expr.node(), self.read.get(&expr.identity())) {
            (Node::Variable(index), _) => self.values.get(index).copied().unwrap_or(expr).clone(),
            (Node::Constant(_), _) => expr.clone(),
            (_, Some(known)) => known.clone(),
            (_, None) => {
                let before = expr.rebuilt(expr.span(), |operand| self.read(operand));
                self.read.insert(expr.identity(), before.clone());
                before
            }
        }
    }
}
