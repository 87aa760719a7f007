//! The transitions out of batches of packed states.

mod faults;
mod plan;
mod transitions;
mod writer;

use std::sync::Arc;

use self::plan::{Choice, Plan};
pub use self::transitions::{Buffer, Run, Transitions};
use self::writer::{BadProduct, Writer};
use crate::batch::{Isa, Kernel, Machine, Mask, with_kernel};
use crate::{Diagnostic, Layout, Model};

/// The most words of targets out of one batch. Synchronisation can multiply branches beyond any memory.
pub const MAX_BATCH_TARGET_WORDS: usize = 1 << 27;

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

/// A model's compiled commands, with registers of its own. Clones share the program, so give each thread one.
///
/// A guard or rate faults only in a combination of commands that no guard blocks, and an update only in a combination
/// of branches with no rate of 0.
#[derive(Clone)]
pub struct Expander {
    compiled: Arc<Compiled>,
    walk: Walk,
    pub(crate) isa: Isa,
}

impl Expander {
    pub fn new(model: &Model, layout: &Layout) -> Expander {
        let (plan, graph) = Plan::new(model, layout);
        let walk = Walk {
            machine: Machine::new(graph, layout.words()),
            writer: Writer::new(layout.words(), plan.weight),
            suspended: Vec::new(),
            chosen: Vec::new(),
        };
        let compiled = Arc::new(Compiled { plan, model: model.clone(), layout: layout.clone() });
        Expander { compiled, walk, isa: Isa::best() }
    }

    /// The transitions out of 1 to [`crate::LANES`] packed states, given end to end.
    pub fn expand(&mut self, states: &[u64]) -> Result<&Transitions, Diagnostic> {
        self.run(states, true)
    }

    /// Only the targets that [`Expander::expand`] gives, with the same checks.
    pub fn successors(&mut self, states: &[u64]) -> Result<&[u64], Diagnostic> {
        Ok(&self.run(states, false)?.targets)
    }

    fn run(&mut self, states: &[u64], whole: bool) -> Result<&Transitions, Diagnostic> {
        match with_kernel!(self.isa, |kernel| self.walk.run(kernel, &self.compiled.plan, states, whole)) {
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
        let at_rate = |message: String| Diagnostic {
            span: self.walk.chosen.first().map(|&effect| plan.effects[effect as usize].rate_span),
            ..Diagnostic::new(message)
        };
        let fault = match stop {
            Stop::Fault { .. } => {
                faults::first_fault(model, &values).expect("compiled commands fault only where they are defined to")
            }
            Stop::BadProduct(BadProduct { product, .. }) => at_rate(format!(
                "the product of this {} and those that it is combined with is too {} for a double",
                faults::rate_noun(model.kind),
                if product == 0.0 { "small" } else { "large" },
            )),
            Stop::TooManyTransitions { .. } => at_rate(format!(
                "too many combinations of branches: a batch of at most {} states has over {} transitions",
                crate::LANES,
                MAX_BATCH_TARGET_WORDS / layout.words(),
            )),
        };
        fault.in_state(&model.variables, &values)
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

/// The finaliser of SplitMix64.
#[inline(always)]
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}
