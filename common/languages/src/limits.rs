//! What loading refuses, so that no text can exhaust the stack, the memory or the user's patience.

pub use sojourn_model::MAX_DEPTH;

/// The longest file or flag.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// How deeply an expression may nest as written. A chain such as `a | b | c` is one level, however long.
pub const MAX_NESTING: u32 = 10_000;

/// How deeply the operators of `system ... endsystem` may nest.
pub const MAX_SYSTEM_NESTING: u32 = 1_000;

/// The longest line of modules in which each is a renamed copy of the next.
pub const MAX_COPIES_OF_COPIES: usize = 1_000;

/// The most tokens in all modules, with each renamed one written out.
pub const MAX_MODULE_TOKENS: usize = 32_000_000;

/// The most nodes in one expression, counting a formula in full at each use.
pub const MAX_EXPANDED_SIZE: u64 = 10_000_000;

/// The most nodes in a whole problem, counting a formula once in each renamed module that uses it.
pub const MAX_TOTAL_SIZE: usize = 16_000_000;
