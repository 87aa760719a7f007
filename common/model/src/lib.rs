//! What every modelling language becomes: guarded commands over typed expressions, and the questions asked of them.

mod expr;
mod model;
mod problem;
mod source;

pub use expr::{Binary, Expr, MAX_DEPTH, Node, STACK_BYTES, Type, Unary, Value};
pub use model::{
    Action, Assignment, Branch, ChainKind, Command, Composition, Initial, Model, Reward, RewardItem, Variable,
};
pub use problem::{Filter, Operator, OperatorKind, Problem, Query, Question, Window};
pub use source::{Diagnostic, Inputs, Source, Span};
