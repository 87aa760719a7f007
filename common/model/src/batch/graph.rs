//! Operations on whole batches, each stored once however often it is asked for.

use std::ops::Not;
use std::sync::Arc;

use crate::{Binary, Field, Interval, Table, Unary};

/// A Boolean node or its negation, which is free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Literal(u32);

impl Literal {
    pub const TRUE: Literal = Literal(0);
    pub const FALSE: Literal = Literal(1);

    pub fn constant(value: bool) -> Literal {
        if value { Literal::TRUE } else { Literal::FALSE }
    }

    #[inline(always)]
    pub(super) fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline(always)]
    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 != 0
    }
}

impl Not for Literal {
    type Output = Literal;

    fn not(self) -> Literal {
        Literal(self.0 ^ 1)
    }
}

/// A numeric node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Number(u32);

impl Number {
    #[inline(always)]
    pub(super) fn node(self) -> usize {
        self.0 as usize
    }
}

/// Whether some bits of a packed word, left in place, lie in a range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BitTest {
    pub word: usize,
    pub mask: u64,
    pub low: u64,
    pub high: u64,
}

impl BitTest {
    #[inline(always)]
    pub fn passes(self, word: u64) -> bool {
        (word & self.mask).wrapping_sub(self.low) <= self.high - self.low
    }

    /// The narrowest test that passes whenever either does, if they read the same bits.
    pub fn hull(self, other: BitTest) -> Option<BitTest> {
        let hull = BitTest { low: self.low.min(other.low), high: self.high.max(other.high), ..self };
        ((self.word, self.mask) == (other.word, other.mask)).then_some(hull)
    }

    /// About the logarithm of the share of all words that pass.
    fn breadth(self) -> i32 {
        let spread = (self.high - self.low).unbounded_shr(self.mask.trailing_zeros());
        (u64::BITS - spread.leading_zeros()) as i32 - self.mask.count_ones() as i32
    }

    fn is_equality(self) -> bool {
        self.low == self.high
    }

    fn implies(self, other: BitTest) -> bool {
        let fixes_its_bits = self.is_equality() && self.word == other.word && other.mask & !self.mask == 0;
        self.hull(other) == Some(other) || (fixes_its_bits && other.passes(self.low))
    }
}

/// A field's content, which is at most `last`, plus `offset`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Unpack {
    pub field: Field,
    pub last: u32,
    pub offset: i64,
}

/// Floats are held as their bits, to be hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    True,
    Test(BitTest),
    /// The second is not computed if the first holds in no lane.
    And(Literal, Literal),
    Within {
        value: Number,
        low: u64,
        high: u64,
    },
    Less(Number, Number),
    LessOrEqual(Number, Number),
    Equal(Number, Number),
    Constant(u64),
    Unpack(Unpack),
    /// The float whose bits are this word, which follows those of the state.
    Input(usize),
    /// An entry of one of [`Graph::tables`].
    Lookup(usize, Number),
    Unary(Unary, Number),
    Binary(Binary, Number, Number),
    /// A side that no lane takes is not computed.
    Select(Literal, Number, Number),
}

impl Op {
    #[inline(always)]
    pub fn numeric_operands(self) -> [Option<Number>; 2] {
        match self {
            Op::True | Op::Test(_) | Op::And(..) | Op::Constant(_) | Op::Unpack(_) | Op::Input(_) => [None, None],
            Op::Within { value, .. } | Op::Unary(_, value) | Op::Lookup(_, value) => [Some(value), None],
            Op::Less(a, b) | Op::LessOrEqual(a, b) | Op::Equal(a, b) | Op::Binary(_, a, b) | Op::Select(_, a, b) => {
                [Some(a), Some(b)]
            }
        }
    }
}

pub(super) struct Instruction {
    pub op: Op,
    /// How many reads a number's register has to last for.
    pub readers: u32,
}

pub(crate) struct Graph {
    pub(super) instructions: Vec<Instruction>,
    pub(super) tables: Vec<Arc<Table>>,
    nodes: foldhash::HashMap<Op, u32>,
}

impl Graph {
    /// How much of a conjunction is searched for a fact, which keeps compilation linear.
    const MOST_CONJUNCTS: usize = 64;

    pub(super) fn new() -> Graph {
        let mut graph = Graph { instructions: Vec::new(), tables: Vec::new(), nodes: Default::default() };
        graph.add(Op::True);
        graph
    }

    fn add(&mut self, op: Op) -> u32 {
        *self.nodes.entry(op).or_insert_with(|| {
            for operand in op.numeric_operands().into_iter().flatten() {
                self.instructions[operand.node()].readers += 1;
            }
            self.instructions.push(Instruction { op, readers: 0 });
            self.instructions.len() as u32 - 1
        })
    }

    pub(super) fn boolean(&mut self, op: Op) -> Literal {
        Literal(self.add(op) << 1)
    }

    pub(super) fn numeric(&mut self, op: Op) -> Number {
        Number(self.add(op))
    }

    /// Lets `number` be read from outside the graph, by keeping its register until the batch ends.
    pub fn keep(&mut self, number: Number) -> Number {
        self.instructions[number.node()].readers += 1;
        number
    }

    pub fn constant(&mut self, value: f64) -> Number {
        self.numeric(Op::Constant(value.to_bits()))
    }

    pub(super) fn lookup(&mut self, table: &Arc<Table>, index: Number) -> Number {
        self.tables.push(table.clone());
        self.numeric(Op::Lookup(self.tables.len() - 1, index))
    }

    pub fn as_constant(&self, number: Number) -> Option<f64> {
        match self.instructions[number.node()].op {
            Op::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub(super) fn as_unpack(&self, number: Number) -> Option<Unpack> {
        match self.instructions[number.node()].op {
            Op::Unpack(unpack) => Some(unpack),
            _ => None,
        }
    }

    /// By how much `number` exceeds the content of `field`, if that is the same in every state.
    pub fn offset_from(&self, number: Number, field: Field) -> Option<i64> {
        self.as_unpack(number).filter(|unpack| unpack.field == field).map(|unpack| unpack.offset)
    }

    fn as_test(&self, literal: Literal) -> Option<BitTest> {
        match self.instructions[literal.node()].op {
            Op::Test(test) if !literal.is_negated() => Some(test),
            _ => None,
        }
    }

    pub fn test(&mut self, test: BitTest) -> Literal {
        self.boolean(Op::Test(test))
    }

    pub fn and(&mut self, a: Literal, b: Literal) -> Literal {
        if a == Literal::FALSE || b == Literal::FALSE || a == !b {
            return Literal::FALSE;
        }
        match (self.as_test(a), self.as_test(b)) {
            _ if a == Literal::TRUE || a == b => b,
            _ if b == Literal::TRUE => a,
            (Some(a), Some(b)) if a.is_equality() && b.is_equality() && a.word == b.word && a.mask & b.mask == 0 => {
                self.test(BitTest { word: a.word, mask: a.mask | b.mask, low: a.low | b.low, high: a.low | b.low })
            }
            _ => self.boolean(Op::And(a, b)),
        }
    }

    pub fn or(&mut self, a: Literal, b: Literal) -> Literal {
        !self.and(!a, !b)
    }

    pub fn all(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        literals.into_iter().fold(Literal::TRUE, |all, literal| self.and(all, literal))
    }

    pub fn any(&mut self, literals: impl IntoIterator<Item = Literal>) -> Literal {
        !self.all(literals.into_iter().map(Literal::not))
    }

    pub(super) fn choose(&mut self, condition: Literal, yes: Literal, no: Literal) -> Literal {
        let (yes, no) = (self.and(condition, yes), self.and(!condition, no));
        self.or(yes, no)
    }

    /// Some of what holds whenever `literal` does, from left to right.
    fn conjuncts(&self, literal: Literal) -> impl Iterator<Item = Literal> {
        let mut pending = vec![literal];
        let next = move || {
            let literal = pending.pop()?;
            if let (Op::And(a, b), false) = (self.instructions[literal.node()].op, literal.is_negated()) {
                pending.extend([b, a]);
            }
            Some(literal)
        };
        std::iter::from_fn(next).take(Self::MOST_CONJUNCTS)
    }

    /// True only if `conclusion` holds whenever `premise` does.
    pub fn implies(&self, premise: Literal, conclusion: Literal) -> bool {
        let test_implies = |known| self.as_test(known).zip(self.as_test(conclusion)).is_some_and(|(a, b)| a.implies(b));
        conclusion == Literal::TRUE || self.conjuncts(premise).any(|known| known == conclusion || test_implies(known))
    }

    /// The narrowest test to be found that passes whenever `literal` holds.
    pub fn necessary_test(&self, literal: Literal) -> Option<BitTest> {
        self.conjuncts(literal).filter_map(|known| self.as_test(known)).min_by_key(|test| test.breadth())
    }

    /// False for NaN.
    pub(super) fn within(&mut self, value: Number, range: Interval) -> Literal {
        let Some(Unpack { field, last, offset }) = self.as_unpack(value) else {
            return self.boolean(Op::Within { value, low: range.low.to_bits(), high: range.high.to_bits() });
        };
        let low = (range.low.ceil() - offset as f64).max(0.0);
        let high = (range.high.floor() - offset as f64).min(last.into());
        if low > high {
            return Literal::FALSE;
        }
        let [low, high] = [low, high].map(|end| (end as u64) << field.shift);
        self.test(BitTest { word: field.word, mask: field.mask(), low, high })
    }

    /// `op` gives a number.
    pub fn arithmetic(&mut self, op: Binary, a: Number, b: Number) -> Number {
        match (self.as_constant(a), self.as_constant(b)) {
            (Some(a), Some(b)) => self.constant(op.apply(a, b)),
            _ => self.numeric(Op::Binary(op, a, b)),
        }
    }

    pub fn select(&mut self, condition: Literal, yes: Number, no: Number) -> Number {
        match condition {
            Literal::FALSE => no,
            _ if condition == Literal::TRUE || yes == no => yes,
            _ => self.numeric(Op::Select(condition, yes, no)),
        }
    }

    /// `value` where `condition` holds, and 0 elsewhere.
    pub fn or_zero(&mut self, condition: Literal, value: Number) -> Number {
        let zero = self.constant(0.0);
        self.select(condition, value, zero)
    }
}
