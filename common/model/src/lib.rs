//! What every modelling language becomes: guarded commands over typed expressions, and the questions asked of them.

mod batch;
mod bounds;
mod counting;
mod delay;
mod evaluator;
mod expander;
mod expr;
mod firing;
mod initial;
mod interval;
mod invariant;
mod layout;
mod listing;
mod mixing;
mod model;
mod problem;
mod ranges;
mod source;
mod table;
#[cfg(test)]
mod tests;
mod walk;

pub use batch::LANES;
pub use delay::{Delay, DelayReader};
pub use evaluator::Evaluator;
pub use expander::{
    Buffer, Expander, MAX_BATCH_TARGET_WORDS, MAX_VANISHING_STATES, MAX_VANISHING_STEPS, Run, Transitions,
};
pub use expr::{Binary, Expr, MAX_DEPTH, Node, STACK_BYTES, Type, Unary, Value};
pub use firing::{Counted, by_priority};
pub use initial::{MAX_INITIAL_SEARCH_STEPS, MAX_INITIAL_STATES, initial_distribution, initial_states, search_roots};
pub use interval::Interval;
pub use invariant::Invariant;
pub use layout::{Field, Layout};
pub use listing::{Listing, Rows};
pub use model::{
    Action, Assignment, Branch, ChainKind, Command, Composition, Initial, Model, Reward, RewardItem, Variable,
};
pub use problem::{Cut, Filter, Operator, OperatorKind, Passage, Problem, Query, Question, Window};
pub use ranges::{fit_ranges, widen_ranges};
pub use source::{Diagnostic, Inputs, Outgrown, PassageFlags, Purpose, Source, Span};
pub use table::Table;
pub use walk::Sample;
