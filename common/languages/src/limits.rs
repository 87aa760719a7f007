//! What loading refuses, so that no text can exhaust the stack, the memory or the user's patience.

pub use sojourn_model::MAX_DEPTH;
use sojourn_model::{Diagnostic, Inputs, Span};

use crate::Result;

/// All files and flags of a job together. They travel to each slave in one message of at most 256 MiB.
pub const MAX_INPUT_BYTES: usize = 240 << 20;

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

/// The most nodes in one expression, counting a formula in full at each use.
pub const MAX_EXPANDED_SIZE: u64 = 10_000_000;

/// A problem may have this many nodes, counting a formula once in each renamed module that uses it, and
/// [`NODES_PER_BYTE`] more. So a text may be of any length, and a short one that multiplies is soon refused.
pub const FREE_NODES: usize = 1_000_000;
pub const NODES_PER_BYTE: usize = 4;

/// The most delays in the transform of one semi-Markov transition.
pub const MAX_DELAY_PARTS: usize = 256;

/// The most times that a file or a flag may ask for.
pub const MAX_TIMES: usize = 100_000;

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

/// The most nodes in the commands of a network, which are far more than its text has bytes.
pub const MAX_NETWORK_NODES: usize = 16_000_000;

/// Counts nodes against a limit.
pub(crate) struct Size {
    nodes: usize,
    limit: usize,
}

impl Size {
    pub fn up_to(limit: usize) -> Self {
        Self { nodes: 0, limit }
    }

    pub fn for_bytes(bytes: usize) -> Self {
        Self::up_to(FREE_NODES + NODES_PER_BYTE * bytes)
    }

    pub fn of(inputs: &Inputs) -> Self {
        Self::for_bytes(bytes_of(inputs))
    }

    pub fn grow(&mut self, nodes: usize, span: Span) -> Result<()> {
        self.nodes = self.nodes.saturating_add(nodes);
        if self.nodes > self.limit {
            return Err(Diagnostic::at(span, format!("the model expands to more than {} terms", self.limit)));
        }
        Ok(())
    }
}

fn bytes_of(inputs: &Inputs) -> usize {
    inputs.sources.iter().map(|source| source.text.len()).sum()
}

pub(crate) fn check_bytes(inputs: &Inputs) -> Result<()> {
    if bytes_of(inputs) > MAX_INPUT_BYTES {
        let (name, limit) = (&inputs.sources[0].name, MAX_INPUT_BYTES >> 20);
        return Err(Diagnostic::new(format!("{name} and the files that go with it are over the limit of {limit} MiB")));
    }
    Ok(())
}

pub(crate) fn text_of(inputs: &Inputs, source: usize) -> Result<&str> {
    Ok(&inputs.sources.get(source).ok_or_else(|| Diagnostic::new("a text of the job is missing"))?.text)
}

pub(crate) fn check_nesting(levels: u32, limit: u32, span: Span) -> Result<()> {
    if levels > limit {
        return Err(Diagnostic::at(span, format!("this is nested more than {limit} levels deep")));
    }
    Ok(())
}
