//! One firing of a model's commands from each state of a batch.

use std::sync::Arc;

use super::plan::{Choice, Plan};
use super::writer::{BadProduct, Writer};
use super::{MAX_BATCH_TARGET_WORDS, Transitions, faults};
use crate::batch::{Isa, Kernel, Machine, Mask, with_kernel};
use crate::mixing::mix;
use crate::{Diagnostic, Layout, Model};

struct Compiled {
    plan: Plan,
    model: Model,
    layout: Layout,
}

/// A choice that the walk is in the middle of.
#[derive(Clone, Copy)]
struct Frame {
    lanes: Mask,
    untried: Choice,
    /// How many effects were chosen on the way here.
    depth: usize,
    /// Identifies the way here.
    kind: u64,
}

/// Why a batch was given up.
enum Stop {
    Fault { lane: usize },
    BadProduct(BadProduct),
    TooManyTransitions { lane: usize },
}

#[derive(Clone)]
struct Walk {
    machine: Machine,
    writer: Writer,
    suspended: Vec<Frame>,
    /// The effects on the way to the current alternative.
    chosen: Vec<u32>,
}

#[derive(Clone)]
pub(super) struct Stepper {
    compiled: Arc<Compiled>,
    walk: Walk,
}

impl Stepper {
    /// Fires only the commands of the model's actions.
    pub fn new(model: Model, layout: &Layout) -> Stepper {
        let (plan, graph) = Plan::new(&model, layout);
        let walk = Walk {
            machine: Machine::new(graph, layout.words()),
            writer: Writer::new(layout.words(), plan.weight),
            suspended: Vec::new(),
            chosen: Vec::new(),
        };
        Stepper { compiled: Arc::new(Compiled { plan, model, layout: layout.clone() }), walk }
    }

    /// Places `fault` in a state, at the first command that is enabled there unless it has a place.
    #[cold]
    pub fn fault_in(&self, state: &[u64], mut fault: Diagnostic) -> Diagnostic {
        let Compiled { model, layout, .. } = &*self.compiled;
        let values = layout.unpack(state);
        let enabled = || model.commands.iter().find(|command| command.guard.evaluate(&values, &[]) == Ok(1.0));
        fault.span = fault.span.or_else(|| Some(enabled()?.span));
        fault.in_state(model.visible(), &values)
    }

    /// Gives only the targets, unless `whole`.
    pub fn run(&mut self, isa: Isa, states: &[u64], whole: bool) -> Result<&Transitions, Diagnostic> {
        match with_kernel!(isa, |kernel| self.walk.run(kernel, &self.compiled.plan, states, whole)) {
            Ok(()) => Ok(&self.walk.writer.transitions),
            Err(stop) => Err(self.explain(stop)),
        }
    }

    #[cold]
    fn explain(&self, stop: Stop) -> Diagnostic {
        let Compiled { plan, model, layout } = &*self.compiled;
        let (Stop::Fault { lane } | Stop::BadProduct(BadProduct { lane, .. }) | Stop::TooManyTransitions { lane }) =
            stop;
        let values = layout.unpack(&self.walk.machine.state(lane));
        let noun = faults::rate_noun(model, &values);
        let at_rate = |message: String| Diagnostic {
            span: self.walk.chosen.first().map(|&effect| plan.effects[effect as usize].rate_span),
            ..Diagnostic::new(message)
        };
        let fault = match stop {
            Stop::Fault { .. } => {
                faults::first_fault(model, &values).expect("compiled commands fault only where they are defined to")
            }
            Stop::BadProduct(BadProduct { product, .. }) => at_rate(format!(
                "the product of this {noun} and those that it is combined with is too {} for a double",
                if product == 0.0 { "small" } else { "large" },
            )),
            Stop::TooManyTransitions { .. } => at_rate(format!(
                "too many combinations of branches: a batch of at most {} states has over {} transitions",
                crate::LANES,
                MAX_BATCH_TARGET_WORDS / layout.words(),
            )),
        };
        fault.in_state(model.visible(), &values)
    }
}

impl Walk {
    #[inline(always)]
    fn run(&mut self, kernel: impl Kernel, plan: &Plan, states: &[u64], whole: bool) -> Result<(), Stop> {
        self.machine.load(states);
        self.writer.transitions.clear();
        self.suspended.clear();
        if let Some(lane) = self.machine.mask(kernel, plan.faults).lowest() {
            return Err(Stop::Fault { lane });
        }
        let mut moving = Mask::EMPTY;
        let mut frame = Frame { lanes: self.machine.active(), untried: plan.root, depth: 0, kind: 0 };
        loop {
            if frame.untried.start == frame.untried.end {
                let Some(outer) = self.suspended.pop() else { break };
                frame = outer;
                continue;
            }
            let alternative = &plan.alternatives[frame.untried.start as usize];
            frame.untried.start += 1;
            let lanes = frame.lanes & self.machine.mask(kernel, alternative.when);
            if lanes.is_empty() {
                continue;
            }
            self.chosen.truncate(frame.depth);
            if let Some(effect) = alternative.effect {
                self.chosen.push(effect);
            }
            let kind = mix(frame.kind.wrapping_add(frame.untried.start.into()));
            if let Some(untried) = alternative.then {
                if frame.untried.start != frame.untried.end {
                    self.suspended.push(frame);
                }
                frame = Frame { lanes, untried, depth: self.chosen.len(), kind };
                continue;
            }
            if self.writer.transitions.targets.len() > MAX_BATCH_TARGET_WORDS {
                return Err(Stop::TooManyTransitions { lane: lanes.lowest().unwrap_or_default() });
            }
            self.writer.combine(&plan.effects, &self.chosen);
            self.writer.write(kernel, &mut self.machine, lanes, kind, whole).map_err(Stop::BadProduct)?;
            moving = moving | lanes;
        }
        self.writer.transitions.deadlocks = self.machine.lanes() - moving.count();
        Ok(())
    }
}
