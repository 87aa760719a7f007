//! A vectorised interpreter, which pays for decoding an operation once for a whole batch of states.
//!
//! [`Lowering`] turns expressions into one [`Graph`] without repeated nodes. A [`Machine`] computes a node the first
//! time that a batch needs it. Nothing stops at a fault: whether a state faults is just one more Boolean node.

mod graph;
mod kernel;
mod lowering;
mod machine;
mod mask;
mod registers;

pub(crate) use graph::{BitTest, Graph, Literal, Number};
pub(crate) use kernel::{Isa, Kernel, SET_BITS, with_kernel};
pub(crate) use lowering::Lowering;
pub(crate) use machine::{Column, Machine};
pub(crate) use mask::Mask;

/// The most states in one batch.
pub const LANES: usize = 256;

/// The lanes that are computed together.
pub(crate) const CHUNK: usize = 8;
const CHUNKS: usize = LANES / CHUNK;

/// Between this and its double, the low bits of an `f64` are an integer's. That converts faster than `as`.
pub(crate) const INTEGER_BIAS: f64 = (1u64 << 52) as f64;
