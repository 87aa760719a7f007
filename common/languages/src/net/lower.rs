//! A net as guarded commands: a variable for each place, and a command for each transition.

use std::collections::BTreeMap;

use sojourn_model::{
    Assignment, Binary, Branch, ChainKind, Command, Counted, Expr, Initial, Invariant, Model, Span, Type, Unary, Value,
    Variable, by_priority,
};

use super::expression::{Expressions, count, rule_of_counts};
use super::structure::{ArcKind, Editor, Net, Node, Timing, Transition};
use super::text::Text;
use crate::Result;
use crate::exprs::fixed_value;

/// The model, and the results that it gives unless others are asked for.
pub fn lower<'a>(net: &'a Net<'a>, expressions: &mut Expressions<'a>) -> Result<(Model, Vec<(String, Expr)>)> {
    let mut model = Model::new(ChainKind::Continuous);
    let capacities = add_places(net, expressions, &mut model)?;
    let (mut rivals, mut firings) = (Vec::new(), Vec::new());
    for transition in &net.transitions.list {
        let mut builder = Builder { expressions, span: transition.id.span(), demands: Vec::new() };
        let (command, demands) = (builder.command(transition, &capacities, net.editor)?, builder.demands);
        let (before, after) = (Expr::boolean(true), Expr::boolean(true));
        let mut counted = Counted { timed: Vec::new(), immediate: Vec::new(), before, after };
        if let Timing::Immediate { priority } = transition.item.timing {
            let priority = count(&expressions.number(priority)?, "a priority")?;
            rivals.push((command.can_fire(), Expr::int(priority)));
            counted.immediate.push(model.immediates.len());
            model.immediates.push(command);
        } else {
            counted.timed.push(model.commands.len());
            model.commands.push(command);
        }
        firings.push((counted, demands));
    }
    model.fire_commands_alone();
    model.immediates.iter_mut().zip(by_priority(&rivals)).for_each(|(command, guard)| command.guard = guard);

    let means = net.places.list.iter().enumerate();
    let mut results: Vec<_> = means.map(|(index, place)| (format!("{}.mean", place.name), tokens(index))).collect();
    let is_tangible = !model.is_vanishing();
    for (transition, (counted, demands)) in net.transitions.list.iter().zip(firings) {
        results.push((format!("{}.throughput", transition.name), model.firing_rate(&counted)));
        // A weight such as `#P - 1` may be anything in the markings in which its transition does not fire.
        let fires = match counted.timed.first() {
            Some(&index) => is_tangible.clone().and(model.commands[index].guard.clone()),
            None => model.immediates[counted.immediate[0]].guard.clone(),
        };
        model.invariants.extend(demands.into_iter().map(|demand| demand.given(fires.clone())));
    }
    Ok((model, results))
}

/// Returns the capacity of each place that has one.
fn add_places<'a>(net: &'a Net<'a>, expressions: &mut Expressions<'a>, model: &mut Model) -> Result<Vec<Option<i32>>> {
    let (mut marking, mut capacities) = (Vec::new(), Vec::new());
    for (index, place) in net.places.list.iter().enumerate() {
        let held = count(&expressions.amount(place.item.marking)?, "a marking")?;
        let capacity = Some(expressions.capacity(index)?).filter(|&capacity| capacity > 0);
        let high = capacity.map_or(i32::MAX, |capacity| capacity.max(held));
        model.variables.push(Variable { name: place.name.clone(), ty: Type::Int, low: 0, high });
        model.limits.insert(index, (0, high));
        marking.push(held);
        capacities.push(capacity);
    }
    model.initial = Initial::State(marking);
    Ok(capacities)
}

pub fn tokens(place: usize) -> Expr {
    Expr::variable(place, Type::Int, Span::default())
}

/// The weights of the arcs between one place and one transition.
#[derive(Default)]
struct Link {
    inputs: Vec<Expr>,
    outputs: Vec<Expr>,
    inhibitors: Vec<Expr>,
}

/// Builds the command of one transition.
struct Builder<'e, 'a> {
    expressions: &'e mut Expressions<'a>,
    span: Span,
    /// What its counts have to meet whenever it is enabled, if they depend on the marking.
    demands: Vec<Invariant>,
}

impl<'a> Builder<'_, 'a> {
    fn binary(&self, op: Binary, a: &Expr, b: &Expr) -> Expr {
        Expr::binary(op, a.clone(), b.clone(), self.span)
    }

    /// Unlike `a <= b`, this holds for a NaN, which is then reported instead of quietly disabling the transition.
    fn not_above(&self, a: &Expr, b: &Expr) -> Expr {
        match (a.ty(), b.ty()) {
            (Type::Int, Type::Int) => self.binary(Binary::LessOrEqual, a, b),
            _ => !self.binary(Binary::Less, b, a),
        }
    }

    /// An expression that counts something. It is a real only if it depends on the marking.
    fn count(&mut self, text: Text<'a>, what: &str) -> Result<Expr> {
        let expr = self.expressions.number(text)?;
        if fixed_value(&expr).is_some() {
            return count(&expr, what).map(Expr::int);
        }
        let mut demand = Invariant::between(&expr, Expr::int(0), i32::MAX.into(), rule_of_counts(what));
        if expr.ty() == Type::Real {
            demand.holds = demand.holds.and(expr.equals(&Expr::unary(Unary::Floor, expr.clone(), expr.span())));
        }
        self.demands.push(demand);
        Ok(expr)
    }

    fn links(&mut self, transition: &Transition<'a>) -> Result<BTreeMap<usize, Link>> {
        let mut links = BTreeMap::<_, Link>::new();
        for arc in &transition.arcs {
            let link = links.entry(arc.place).or_default();
            let weights = match arc.kind {
                ArcKind::Input => &mut link.inputs,
                ArcKind::Output => &mut link.outputs,
                ArcKind::Inhibitor => &mut link.inhibitors,
            };
            weights.push(self.count(arc.weight, "the weight of an arc")?);
        }
        Ok(links)
    }

    fn command(
        &mut self,
        node: &Node<'a, Transition<'a>>,
        capacities: &[Option<i32>],
        editor: Editor,
    ) -> Result<Command> {
        let (transition, span) = (&node.item, self.span);
        // The plainest conditions come first, as they may keep the others from a fault such as a division by 0.
        let (mut plain, mut others) = (Vec::new(), Vec::new());
        others.extend(transition.guard.map(|guard| self.expressions.condition(guard)).transpose()?);
        let (mut assignments, mut intake) = (Vec::new(), Vec::new());
        for (place, link) in self.links(transition)? {
            let total = |weights| Expr::join(Binary::Add, weights, Value::Int(0), span);
            let (held, taken, given) = (tokens(place), total(&link.inputs), total(&link.outputs));
            let change = self.binary(Binary::Subtract, &given, &taken);
            let mut require = |weight: &Expr, holds| match weight.constant_value() {
                Some(_) => plain.push(holds),
                None => others.push(holds),
            };
            link.inhibitors.iter().for_each(|weight| require(weight, !self.binary(Binary::LessOrEqual, weight, &held)));
            if !is_zero(&taken) {
                require(&taken, self.not_above(&taken, &held));
                intake.push((held.clone(), taken));
            }
            if let Some(capacity) = capacities[place].filter(|_| !link.outputs.is_empty()) {
                require(&change, self.not_above(&held, &self.binary(Binary::Subtract, &Expr::int(capacity), &change)));
            }
            if !is_zero(&change) {
                let change = if change.ty() == Type::Int { change } else { Expr::unary(Unary::Floor, change, span) };
                assignments.push(Assignment { variable: place, value: self.binary(Binary::Add, &held, &change), span });
            }
        }
        let rate = self.rate(transition, &intake, editor)?;
        let guard = Expr::all(plain.into_iter().chain(others));
        Ok(Command { guard, branches: vec![Branch { rate, assignments }], span })
    }

    /// `intake` has the tokens of each input place, and how many of them a firing takes.
    fn rate(&mut self, transition: &Transition<'a>, intake: &[(Expr, Expr)], editor: Editor) -> Result<Expr> {
        let mentions_before = self.expressions.mentions_of_places;
        let rate = self.expressions.amount(transition.rate)?.to_real();
        let is_whole_rate = editor == Editor::GreatSpn && self.expressions.mentions_of_places > mentions_before;
        let servers = match transition.timing {
            Timing::Timed { servers } if !is_whole_rate => servers,
            _ => return Ok(rate),
        };
        let busy = match servers.map(|servers| self.count(servers, "the number of servers")).transpose()? {
            Some(servers) if servers.constant_value() == Some(Value::Int(1)) => return Ok(rate),
            Some(servers) => self.binary(Binary::Min, &servers, &self.degree(intake)),
            None => self.degree(intake),
        };
        Ok(Expr::binary(Binary::Multiply, rate.clone(), busy, rate.span()))
    }

    /// How many firings the input places could feed at once, or 1 if a firing takes nothing.
    fn degree(&self, intake: &[(Expr, Expr)]) -> Expr {
        let feeds = intake.iter().map(|(held, taken)| match taken.constant_value() {
            Some(Value::Int(1)) => held.clone(),
            _ => {
                let firings = Expr::unary(Unary::Floor, self.binary(Binary::Divide, held, taken), self.span);
                Expr::if_else(taken.is_not_zero(), firings, Expr::int(i32::MAX), self.span)
            }
        });
        let least = Expr::join(Binary::Min, &feeds.collect::<Vec<_>>(), Value::Int(1), self.span);
        Expr::if_else(Expr::any(intake.iter().map(|(_, taken)| taken.is_not_zero())), least, Expr::int(1), self.span)
    }
}

fn is_zero(count: &Expr) -> bool {
    count.constant_value() == Some(Value::Int(0))
}
