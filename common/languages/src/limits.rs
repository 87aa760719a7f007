//! What loading refuses, so that no text can exhaust the stack, the memory or the user's patience.

pub use sojourn_model::MAX_DEPTH;
use sojourn_model::{Diagnostic, Inputs, Span};

use crate::Result;

/// The longest file or flag.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// An explicit matrix with all other texts of its job. They travel to each slave in one message of at most 256 MiB.
pub const MAX_MATRIX_BYTES: usize = 240 << 20;

/// The most states of an explicit matrix. Its header alone can claim any number, and each takes memory.
pub const MAX_MATRIX_STATES: usize = 30_000_000;

/// How deeply an expression may nest as written. A chain such as `a | b | c` is one level, however long.
pub const MAX_NESTING: u32 = 10_000;

/// How deeply the operators of `system ... endsystem` may nest.
pub const MAX_SYSTEM_NESTING: u32 = 1_000;

/// The longest line of modules in which each is a renamed copy of the next.
pub const MAX_COPIES_OF_COPIES: usize = 1_000;

/// The most attributes of one XML element, and the most namespaces in one file.
pub const MAX_XML_ATTRIBUTES: usize = 1_000;

/// The most tokens in all modules, with each renamed one written out.
pub const MAX_MODULE_TOKENS: usize = 32_000_000;

/// The most nodes in one expression, counting a formula in full at each use.
pub const MAX_EXPANDED_SIZE: u64 = 10_000_000;

/// The most nodes in a whole problem, counting a formula once in each renamed module that uses it.
pub const MAX_TOTAL_SIZE: usize = 16_000_000;

/// The most delays in the transform of one semi-Markov transition.
pub const MAX_DELAY_PARTS: usize = 256;

/// The most times at which a model's file may ask for a curve.
pub const MAX_TIMES: usize = 1_000_000;

/// The most stations, classes, response times and constants of a queueing network.
pub const MAX_STATIONS: usize = 256;
pub const MAX_CLASSES: usize = 64;
pub const MAX_RESPONSE_TIMES: usize = 64;
pub const MAX_CONSTANTS: usize = 10_000;

/// The greatest population, capacity, number of servers or length of a cut.
pub const MAX_CUSTOMERS: i32 = 1_000_000;

/// The most phases of one service.
pub const MAX_PHASES: usize = 1_000;

/// The longest line of customers whose order is part of the state.
pub const MAX_ORDERED_PLACES: i32 = 2_048;

/// A line of open customers may have 2 to this power of orders, unless it is only simulated.
pub const MAX_ORDER_BITS: u32 = 40;

/// The longest chain of unblockings that may end with the start of a response time.
pub const MAX_TAGGED_UNBLOCKINGS: usize = 256;

/// The most variables in the state of a network.
pub const MAX_NETWORK_VARIABLES: usize = 4_096;

/// Counts nodes against [`MAX_TOTAL_SIZE`].
#[derive(Default)]
pub(crate) struct Size(usize);

impl Size {
    pub fn grow(&mut self, nodes: usize, span: Span) -> Result<()> {
        self.0 = self.0.saturating_add(nodes);
        if self.0 > MAX_TOTAL_SIZE {
            return Err(Diagnostic::at(span, format!("the model expands to more than {MAX_TOTAL_SIZE} terms")));
        }
        Ok(())
    }
}

pub(crate) fn text_of(inputs: &Inputs, source: usize) -> Result<&str> {
    let source = inputs.sources.get(source).ok_or_else(|| Diagnostic::new("a text of the job is missing"))?;
    if source.text.len() > MAX_SOURCE_BYTES {
        let limit = MAX_SOURCE_BYTES >> 20;
        return Err(Diagnostic::new(format!("{} is larger than the limit of {limit} MiB", source.name)));
    }
    Ok(&source.text)
}

pub(crate) fn check_nesting(levels: u32, limit: u32, span: Span) -> Result<()> {
    if levels > limit {
        return Err(Diagnostic::at(span, format!("this is nested more than {limit} levels deep")));
    }
    Ok(())
}
