//! A sequence of small numbers, packed into a few variables.

use sojourn_model::{Binary, Diagnostic, Expr, Span};

use super::step::{Arithmetic, Step, Var, Variables};
use crate::Result;
use crate::limits::MAX_ORDERED_PLACES;

const WORD_BITS: i32 = 30;

/// Its owner knows the length. The places past that hold 0, so equal sequences are equal states. With only one
/// symbol it takes no variable.
pub struct Line {
    bits: i32,
    per_word: i32,
    /// The front is in the low bits of the first.
    words: Vec<Var>,
}

fn low_bits(word: Expr, bits: i32) -> Expr {
    if bits == 0 { Expr::int(0) } else { word.with(Binary::BitAnd, Expr::int((1 << bits) - 1)) }
}

fn lowered(word: Expr, bits: i32) -> Expr {
    if bits == 0 { word } else { word.with(Binary::ShiftRight, Expr::int(bits)) }
}

fn raised(word: Expr, bits: i32) -> Expr {
    word.times(Expr::int(1 << bits))
}

impl Line {
    pub fn new(name: &str, symbols: usize, places: i32, span: Span, variables: &mut Variables) -> Result<Self> {
        let bits = symbols.max(1).next_power_of_two().ilog2() as i32;
        if bits == 0 {
            return Ok(Self { bits, per_word: 1, words: Vec::new() });
        }
        if places > MAX_ORDERED_PLACES {
            let message =
                format!("the order of up to {places} customers matters here; the limit is {MAX_ORDERED_PLACES}");
            return Err(Diagnostic::at(span, message).note("give the station a smaller `capacity`"));
        }
        let per_word = WORD_BITS / bits;
        let words = (0..places)
            .step_by(per_word as usize)
            .map(|first| variables.add(format!("{name}[{first}..]"), (1 << (bits * per_word.min(places - first))) - 1));
        Ok(Self { bits, per_word, words: words.collect() })
    }

    pub fn words(&self) -> usize {
        self.words.len()
    }

    /// The variable that holds a place, and the place's lowest bit in it.
    fn locate(&self, place: i32) -> (Var, i32) {
        let word = self.words.get((place / self.per_word) as usize).copied().unwrap_or_default();
        (word, place % self.per_word * self.bits)
    }

    pub fn get(&self, step: &Step, place: i32) -> Expr {
        let (word, shift) = self.locate(place);
        low_bits(lowered(step.get(word), shift), self.bits)
    }

    pub fn increment(&self, step: &mut Step, place: i32) {
        let (word, shift) = self.locate(place);
        step.add(word, 1 << shift);
    }

    pub fn push_back(&self, step: &mut Step, length: Expr, symbol: usize) {
        for (first, &word) in (0..).step_by(self.per_word as usize).zip(&self.words).filter(|_| symbol != 0) {
            let offset = length.clone().minus(Expr::int(first));
            let is_here = match self.words.len() {
                1 => Expr::boolean(true),
                _ => Expr::int(-1).below(offset.clone()).and(offset.clone().below(Expr::int(self.per_word))),
            };
            let placed = Expr::int(symbol as i32).with(Binary::ShiftLeft, offset.times(Expr::int(self.bits)));
            step.set(word, step.get(word).plus(Expr::if_else(is_here, placed, Expr::int(0), Span::default())));
        }
    }

    pub fn push_front(&self, step: &mut Step, symbol: usize) {
        let (mut carry, last) = (Expr::int(symbol as i32), self.bits * (self.per_word - 1));
        for &word in &self.words {
            let old = step.get(word);
            step.set(word, raised(low_bits(old.clone(), last), self.bits).plus(carry));
            carry = lowered(old, last);
        }
    }

    /// Those behind move up.
    pub fn remove(&self, step: &mut Step, place: i32) {
        let mut kept = self.locate(place).1;
        for (index, &word) in self.words.iter().enumerate().skip((place / self.per_word) as usize) {
            let old = step.get(word);
            let carry = self.get(step, (index as i32 + 1) * self.per_word);
            let rest = low_bits(old.clone(), kept).plus(raised(lowered(old, kept + self.bits), kept));
            step.set(word, rest.plus(raised(carry, self.bits * (self.per_word - 1))));
            kept = 0;
        }
    }
}
