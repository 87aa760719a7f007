//! How a state's variables are packed into words.

use crate::Variable;

/// Where a variable lives. It holds the value minus the variable's lower bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Field {
    pub word: usize,
    pub shift: u32,
    pub bits: u32,
}

impl Field {
    /// The field's bits, in place.
    pub fn mask(self) -> u64 {
        ((1 << self.bits) - 1) << self.shift
    }
}

/// A state is [`Layout::words`] words. Comparing states as slices compares their variables lexicographically.
#[derive(Clone, Debug)]
pub struct Layout {
    fields: Vec<Field>,
    lows: Vec<i32>,
    used_bits: Vec<u32>,
}

impl Layout {
    /// `order` is a permutation of the variables' indices, with the most significant first.
    pub fn new(variables: &[Variable], order: &[usize]) -> Layout {
        assert_eq!(order.len(), variables.len(), "the order names every variable once");
        let mut fields = vec![Field::default(); variables.len()];
        let mut used_bits = Vec::new();
        let mut shift = 0;
        for &index in order.iter().rev() {
            let bits = u32::BITS - variables[index].high.abs_diff(variables[index].low).leading_zeros();
            if shift + bits > u64::BITS {
                used_bits.push(std::mem::take(&mut shift));
            }
            // An empty field at the top of a full word would need a shift by 64.
            fields[index] = Field { word: used_bits.len(), shift: shift % u64::BITS, bits };
            shift += bits;
        }
        used_bits.push(shift);
        used_bits.reverse();
        for field in &mut fields {
            field.word = used_bits.len() - 1 - field.word;
        }
        Layout { fields, lows: variables.iter().map(|variable| variable.low).collect(), used_bits }
    }

    pub fn declared(variables: &[Variable]) -> Layout {
        Layout::new(variables, &(0..variables.len()).collect::<Vec<_>>())
    }

    /// At least 1.
    pub fn words(&self) -> usize {
        self.used_bits.len()
    }

    /// How many of a word's low bits are in use.
    pub fn bits_in(&self, word: usize) -> u32 {
        self.used_bits[word]
    }

    pub fn field(&self, variable: usize) -> Field {
        self.fields[variable]
    }

    /// `values` are in declared order and within their bounds.
    pub fn pack(&self, values: &[i32], state: &mut [u64]) {
        state[..self.words()].fill(0);
        for ((field, &low), &value) in self.fields.iter().zip(&self.lows).zip(values) {
            state[field.word] |= u64::from(value.abs_diff(low)) << field.shift;
        }
    }

    /// The values, in declared order.
    pub fn unpack(&self, state: &[u64]) -> Vec<i32> {
        let stored = |field: &Field| ((state[field.word] & field.mask()) >> field.shift) as u32;
        self.fields.iter().zip(&self.lows).map(|(field, low)| low.wrapping_add_unsigned(stored(field))).collect()
    }
}
