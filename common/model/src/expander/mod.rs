//! The transitions out of batches of packed states.

mod faults;
mod listed;
mod plan;
mod reduction;
mod stepper;
mod tangle;
mod transitions;
mod vanishing;
mod writer;

use self::listed::Reader;
use self::stepper::Stepper;
pub use self::transitions::{Buffer, Run, Transitions};
use self::vanishing::Resolver;
use crate::batch::Isa;
use crate::{Diagnostic, Expr, Layout, Model};

/// The most words of targets out of one batch. Synchronisation can multiply branches beyond any memory.
pub const MAX_BATCH_TARGET_WORDS: usize = 1 << 27;

/// The most states that immediate commands may pass through or reach on the ways out of one tangible state.
pub const MAX_VANISHING_STATES: usize = 1 << 20;

/// The most steps between those states, counting the ones that take the place of cycles.
pub const MAX_VANISHING_STEPS: usize = 1 << 24;

/// A model's compiled commands, with registers of its own. Clones share the program, so give each thread one.
///
/// A guard or rate faults only in a combination of commands that no guard blocks, and an update only in a combination
/// of branches with no rate of 0.
#[derive(Clone)]
pub struct Expander {
    timed: Timed,
    resolver: Option<Box<Resolver>>,
    pub(crate) isa: Isa,
}

/// Where the transitions that take time come from.
#[derive(Clone)]
enum Timed {
    Commands(Box<Stepper>),
    Listed(Box<Reader>),
}

impl Expander {
    pub fn new(model: &Model, layout: &Layout) -> Expander {
        Expander::tallying(model, layout, &[])
    }

    /// Also able to give [`Expander::tallies`], with the operands of some [`crate::Node::Passing`] as `weights`.
    pub(crate) fn tallying(model: &Model, layout: &Layout, weights: &[Expr]) -> Expander {
        let resolver = (!model.immediates.is_empty()).then(|| Box::new(Resolver::new(model, layout, weights)));
        Expander { resolver, ..Expander::unresolved(model, layout) }
    }

    /// Stops in vanishing states too.
    pub(crate) fn unresolved(model: &Model, layout: &Layout) -> Expander {
        let timed = match &model.listing {
            Some(listing) => {
                Timed::Listed(Box::new(Reader::new(listing, layout, layout.field(model.variables.len() - 1))))
            }
            None => Timed::Commands(Box::new(Stepper::new(model.clone(), layout))),
        };
        Expander { timed, resolver: None, isa: Isa::best() }
    }

    /// The transitions out of 1 to [`crate::LANES`] packed tangible states, given end to end, to tangible states.
    pub fn expand(&mut self, states: &[u64]) -> Result<&Transitions, Diagnostic> {
        self.run(states, true)
    }

    /// Only the targets that [`Expander::expand`] gives, with the same checks.
    pub fn successors(&mut self, states: &[u64]) -> Result<&[u64], Diagnostic> {
        Ok(&self.run(states, false)?.targets)
    }

    /// The value for each of the weights in the first state, then in the second, and so on.
    pub(crate) fn tallies(&mut self, states: &[u64]) -> Result<&[f64], Diagnostic> {
        self.expand(states)?;
        Ok(self.resolver.as_ref().map_or(&[], |resolver| resolver.tallies()))
    }

    fn run(&mut self, states: &[u64], whole: bool) -> Result<&Transitions, Diagnostic> {
        let timed = match &mut self.timed {
            Timed::Commands(stepper) => stepper.run(self.isa, states, whole || self.resolver.is_some())?,
            Timed::Listed(reader) => reader.run(states)?,
        };
        match &mut self.resolver {
            Some(resolver) => resolver.resolve(self.isa, states, timed),
            None => Ok(timed),
        }
    }
}

/// The ways from any one state to the tangible states that it is or leads to, with probabilities for rates.
pub(crate) fn ways_out_of(model: &Model, layout: &Layout, state: &[u64]) -> Result<Transitions, Diagnostic> {
    let mut entry = Transitions::default();
    entry.push(0, state, 1.0, 0);
    Resolver::new(model, layout, &[]).resolve(Isa::best(), state, &entry).cloned()
}
