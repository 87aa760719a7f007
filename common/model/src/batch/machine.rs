//! Computes a graph's nodes for one batch, each at most once and only when it is needed.

use std::sync::Arc;

use super::graph::{Instruction, Op, Unpack};
use super::registers::{Register, Registers};
use super::{CHUNK, CHUNKS, Graph, INTEGER_BIAS, Kernel, LANES, Literal, Mask, Number};
use crate::{Binary, Table, Unary};

/// One word of every state in the batch.
#[derive(Clone)]
#[repr(align(64))]
pub(crate) struct Column(pub [u64; LANES]);

impl Column {
    #[inline(always)]
    pub fn chunk(&self, chunk: usize) -> [u64; CHUNK] {
        self.0.as_chunks().0[chunk % CHUNKS]
    }
}

/// A node's result: `mask` for a Boolean, the rest for a number.
#[derive(Clone, Copy, Default)]
struct Cell {
    mask: Mask,
    /// The batch for which it was computed.
    epoch: u64,
    register: Register,
    readers_left: u32,
}

/// A node that has to be computed first.
struct Missing(usize);

#[derive(Clone)]
pub(crate) struct Machine {
    instructions: Arc<[Instruction]>,
    tables: Arc<Vec<Arc<Table>>>,
    cells: Vec<Cell>,
    registers: Registers,
    columns: Vec<Column>,
    /// The nodes that wait for an operand. Recursion would leave the vectorised function, and could be deep.
    waiting: Vec<usize>,
    epoch: u64,
    /// The batch's lanes. No mask has others.
    active: Mask,
    lanes: usize,
}

impl Machine {
    pub fn new(graph: Graph, words: usize) -> Machine {
        Machine {
            cells: vec![Cell::default(); graph.instructions.len()],
            instructions: graph.instructions.into(),
            tables: graph.tables.into(),
            registers: Registers::default(),
            columns: vec![Column([0; LANES]); words],
            waiting: Vec::new(),
            epoch: 0,
            active: Mask::EMPTY,
            lanes: 0,
        }
    }

    /// Starts a batch.
    #[inline(always)]
    pub fn load(&mut self, states: &[u64]) {
        let words = self.columns.len();
        self.lanes = if words == 1 { states.len() } else { states.len() / words };
        assert!(self.lanes * words == states.len() && (1..=LANES).contains(&self.lanes), "a batch is 1 to 256 states");
        if let [only] = &mut self.columns[..] {
            only.0[..states.len()].copy_from_slice(states);
        } else {
            for (word, column) in self.columns.iter_mut().enumerate() {
                for (lane, state) in column.0.iter_mut().zip(states.chunks_exact(words)) {
                    *lane = state[word];
                }
            }
        }
        self.epoch += 1;
        self.active = Mask::first(self.lanes);
        self.registers.reset(self.chunks());
        self.cells[Literal::TRUE.node()] = Cell { mask: self.active, epoch: self.epoch, ..Cell::default() };
    }

    #[inline(always)]
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    #[inline(always)]
    pub fn active(&self) -> Mask {
        self.active
    }

    #[inline(always)]
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub fn state(&self, lane: usize) -> Vec<u64> {
        self.columns.iter().map(|column| column.0[lane]).collect()
    }

    /// The lanes in which `literal` holds.
    #[inline(always)]
    pub fn mask(&mut self, kernel: impl Kernel, literal: Literal) -> Mask {
        self.require(kernel, literal.node());
        self.signed(literal)
    }

    /// The values of a number that the graph was told to keep.
    #[inline(always)]
    pub fn values(&mut self, kernel: impl Kernel, number: Number) -> &[f64; LANES] {
        self.require(kernel, number.node());
        self.registers.spread(&mut self.cells[number.node()].register);
        self.last_values(number)
    }

    /// What [`Machine::values`] gave in this batch.
    #[inline(always)]
    pub fn last_values(&self, number: Number) -> &[f64; LANES] {
        self.registers.lanes(self.cells[number.node()].register)
    }

    #[inline(always)]
    fn chunks(&self) -> usize {
        self.lanes.div_ceil(CHUNK)
    }

    #[inline(always)]
    fn signed(&self, literal: Literal) -> Mask {
        let mask = self.cells[literal.node()].mask;
        if literal.is_negated() { mask ^ self.active } else { mask }
    }

    #[inline(always)]
    fn require(&mut self, kernel: impl Kernel, node: usize) {
        if self.cells[node].epoch != self.epoch {
            self.compute(kernel, node);
        }
    }

    #[inline(never)]
    fn compute(&mut self, kernel: impl Kernel, root: usize) {
        kernel.vectorize(
            #[inline(always)]
            move || {
                let mut next = Some(root);
                while let Some(node) = next {
                    next = match self.attempt(kernel, node) {
                        Ok(()) => self.waiting.pop(),
                        Err(Missing(operand)) => {
                            self.waiting.push(node);
                            Some(operand)
                        }
                    };
                }
            },
        );
    }

    #[inline(always)]
    fn known(&self, node: usize) -> Result<&Cell, Missing> {
        let cell = &self.cells[node];
        if cell.epoch == self.epoch { Ok(cell) } else { Err(Missing(node)) }
    }

    #[inline(always)]
    fn known_mask(&self, literal: Literal) -> Result<Mask, Missing> {
        self.known(literal.node())?;
        Ok(self.signed(literal))
    }

    #[inline(always)]
    fn known_register(&self, number: Number) -> Result<Register, Missing> {
        Ok(self.known(number.node())?.register)
    }

    /// Computes `node`, unless it lacks an operand.
    #[inline(always)]
    fn attempt(&mut self, kernel: impl Kernel, node: usize) -> Result<(), Missing> {
        macro_rules! compare {
            ($left:ident, $right:ident, |$a:pat_param, $b:pat_param| $bits:expr) => {{
                let (left, right) = (self.known_register($left)?, self.known_register($right)?);
                let mask = Mask::collect(
                    self.chunks(),
                    #[inline(always)]
                    |chunk| {
                        let ($a, $b) = (self.registers.chunk(left, chunk), self.registers.chunk(right, chunk));
                        $bits
                    },
                );
                self.set_mask(node, mask & self.active);
            }};
        }
        match self.instructions[node].op {
            Op::True => self.set_mask(node, self.active),
            Op::Test(test) => {
                let column = &self.columns[test.word];
                let mask = if self.lanes == 1 {
                    // A vector load would wait for the one word that was just stored.
                    Mask::first(test.passes(column.0[0]).into())
                } else {
                    Mask::collect(
                        self.chunks(),
                        #[inline(always)]
                        |chunk| kernel.test(column.chunk(chunk), test),
                    )
                };
                self.set_mask(node, mask & self.active);
                return Ok(());
            }
            Op::And(a, b) => {
                let a = self.known_mask(a)?;
                self.set_mask(node, if a.is_empty() { a } else { a & self.known_mask(b)? });
                return Ok(());
            }
            Op::Within { value, low, high } => {
                let (low, high) = ([f64::from_bits(low); CHUNK], [f64::from_bits(high); CHUNK]);
                compare!(value, value, |a, _| kernel.less_or_equal(low, a) & kernel.less_or_equal(a, high));
            }
            Op::Less(a, b) => compare!(a, b, |a, b| kernel.less(a, b)),
            Op::LessOrEqual(a, b) => compare!(a, b, |a, b| kernel.less_or_equal(a, b)),
            Op::Equal(a, b) => compare!(a, b, |a, b| kernel.less_or_equal(a, b) & kernel.less_or_equal(b, a)),
            Op::Constant(bits) => {
                let register = self.registers.compute(false, [], |_, []| [f64::from_bits(bits); CHUNK]);
                self.set_register(node, register);
            }
            Op::Unpack(unpack) => {
                let register = self.unpack(unpack);
                self.set_register(node, register);
            }
            Op::Input(word) => {
                let register = self.registers.convert(&self.columns[word].0, f64::from_bits);
                self.set_register(node, register);
            }
            Op::Lookup(table, index) => {
                let (table, index) = (&self.tables[table], self.known_register(index)?);
                let register = self.registers.map(index, |index| table.get(index));
                self.set_register(node, register);
            }
            Op::Unary(op, a) => {
                let register = self.unary(op, self.known_register(a)?);
                self.set_register(node, register);
            }
            Op::Binary(op, a, b) => {
                let register = self.binary(op, self.known_register(a)?, self.known_register(b)?);
                self.set_register(node, register);
            }
            Op::Select(condition, yes, no) => {
                let register = self.select(kernel, self.known_mask(condition)?, yes, no)?;
                self.set_register(node, register);
            }
        }
        for operand in self.instructions[node].op.numeric_operands().into_iter().flatten() {
            self.finish_reading(operand);
        }
        Ok(())
    }

    #[inline(always)]
    fn set_mask(&mut self, node: usize, mask: Mask) {
        let cell = &mut self.cells[node];
        (cell.mask, cell.epoch) = (mask, self.epoch);
    }

    #[inline(always)]
    fn set_register(&mut self, node: usize, register: Register) {
        let cell = &mut self.cells[node];
        (cell.register, cell.readers_left, cell.epoch) = (register, self.instructions[node].readers, self.epoch);
    }

    #[inline(always)]
    fn finish_reading(&mut self, number: Number) {
        let cell = &mut self.cells[number.node()];
        if cell.epoch == self.epoch {
            cell.readers_left -= 1;
            if cell.readers_left == 0 {
                self.registers.release(cell.register);
            }
        }
    }

    #[inline(always)]
    fn unpack(&mut self, Unpack { field, offset, .. }: Unpack) -> Register {
        let (column, mask, bias) = (&self.columns[field.word], field.mask(), INTEGER_BIAS - offset as f64);
        self.registers.convert(
            &column.0,
            #[inline(always)]
            |word| f64::from_bits((word & mask) >> field.shift | INTEGER_BIAS.to_bits()) - bias,
        )
    }

    #[inline(always)]
    fn unary(&mut self, op: Unary, a: Register) -> Register {
        // A loop vectorises only if its operation is fixed.
        macro_rules! loops {
            ($($op:ident)*) => {
                match op {
                    $(Unary::$op => self.registers.map(a, #[inline(always)] |a| Unary::$op.apply(a)),)*
                    _ => unreachable!("{op:?} is lowered to other operations"),
                }
            };
        }
        loops!(Negate Floor Ceil Round Truncate Sqrt Exp Sin Cos Tan Asin Acos Atan Factorial)
    }

    #[inline(always)]
    fn binary(&mut self, op: Binary, a: Register, b: Register) -> Register {
        macro_rules! loops {
            ($($op:ident)*) => {
                match op {
                    $(Binary::$op => self.registers.zip(a, b, #[inline(always)] |a, b| Binary::$op.apply(a, b)),)*
                    _ => unreachable!("{op:?} is lowered to other operations"),
                }
            };
        }
        loops!(Add Subtract Multiply Divide Power Modulo Quotient Remainder BitAnd BitOr BitXor ShiftLeft ShiftRight Log Binomial Min Max)
    }

    #[inline(always)]
    fn select(&mut self, kernel: impl Kernel, condition: Mask, yes: Number, no: Number) -> Result<Register, Missing> {
        if condition.is_empty() || condition == self.active {
            let taken = self.known_register(if condition.is_empty() { no } else { yes })?;
            return Ok(self.registers.map(taken, |value| value));
        }
        Ok(self.registers.compute(
            true,
            [self.known_register(yes)?, self.known_register(no)?],
            #[inline(always)]
            |chunk, [yes, no]| kernel.select(condition.chunk(chunk), yes, no),
        ))
    }
}
