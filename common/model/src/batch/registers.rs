//! A number for each lane, in registers that are reused as soon as their last reader is done.

use super::{CHUNK, CHUNKS, LANES};

#[derive(Clone)]
#[repr(align(64))]
struct Storage([[f64; CHUNK]; CHUNKS]);

#[derive(Clone, Copy, Default)]
pub(super) struct Register {
    index: u32,
    /// Masks a chunk's index. It is 0 if all lanes are equal, and then only the first chunk is stored.
    chunk_mask: u8,
}

impl Register {
    #[inline(always)]
    pub fn varies(self) -> bool {
        self.chunk_mask != 0
    }
}

#[derive(Clone, Default)]
pub(super) struct Registers {
    storage: Vec<Storage>,
    released: Vec<u32>,
    /// How many this batch has touched.
    touched: u32,
    /// How many chunks this batch has.
    chunks: usize,
}

impl Registers {
    #[inline(always)]
    pub fn reset(&mut self, chunks: usize) {
        self.released.clear();
        (self.touched, self.chunks) = (0, chunks);
    }

    #[inline(always)]
    pub fn release(&mut self, register: Register) {
        self.released.push(register.index);
    }

    #[cold]
    fn grow(&mut self) {
        self.storage.push(Storage([[0.0; CHUNK]; CHUNKS]));
    }

    #[inline(always)]
    fn allocate(&mut self) -> u32 {
        if let Some(index) = self.released.pop() {
            return index;
        }
        if self.touched as usize == self.storage.len() {
            self.grow();
        }
        self.touched += 1;
        self.touched - 1
    }

    /// A new register, with each chunk made from its index and the same chunk of each operand.
    #[inline(always)]
    pub fn compute<const N: usize>(
        &mut self,
        varies: bool,
        operands: [Register; N],
        make: impl Fn(usize, [[f64; CHUNK]; N]) -> [f64; CHUNK],
    ) -> Register {
        let index = self.allocate();
        let storage = &mut self.storage[..];
        for chunk in 0..if varies { self.chunks.min(CHUNKS) } else { 1 } {
            let mut inputs = [[0.0; CHUNK]; N];
            for (input, operand) in inputs.iter_mut().zip(operands) {
                *input = read(storage, operand, chunk);
            }
            storage[index as usize].0[chunk] = make(chunk, inputs);
        }
        Register { index, chunk_mask: if varies { u8::MAX } else { 0 } }
    }

    /// A new register made from a word for each lane. A loop over chunks would be vectorised across them.
    #[inline(always)]
    pub fn convert(&mut self, words: &[u64; LANES], value: impl Fn(u64) -> f64) -> Register {
        let index = self.allocate();
        for (lane, &word) in self.storage[index as usize].0[..self.chunks].as_flattened_mut().iter_mut().zip(words) {
            *lane = value(word);
        }
        Register { index, chunk_mask: u8::MAX }
    }

    #[inline(always)]
    pub fn map(&mut self, a: Register, op: impl Fn(f64) -> f64) -> Register {
        self.zip(
            a,
            a,
            #[inline(always)]
            |a, _| op(a),
        )
    }

    #[inline(always)]
    pub fn zip(&mut self, a: Register, b: Register, op: impl Fn(f64, f64) -> f64) -> Register {
        self.compute(
            a.varies() || b.varies(),
            [a, b],
            #[inline(always)]
            |_, [mut a, b]| {
                for (a, b) in a.iter_mut().zip(b) {
                    *a = op(*a, b);
                }
                a
            },
        )
    }

    #[inline(always)]
    pub fn chunk(&self, register: Register, chunk: usize) -> [f64; CHUNK] {
        read(&self.storage, register, chunk)
    }

    /// Stores every chunk of the batch, as [`Registers::lanes`] needs.
    #[inline(always)]
    pub fn spread(&mut self, register: &mut Register) {
        if !register.varies() {
            let chunks = &mut self.storage[register.index as usize].0[..self.chunks];
            chunks.fill(chunks[0]);
            register.chunk_mask = u8::MAX;
        }
    }

    #[inline(always)]
    pub fn lanes(&self, register: Register) -> &[f64; LANES] {
        self.storage[register.index as usize].0.as_flattened().try_into().expect("the chunks hold all lanes")
    }
}

#[inline(always)]
fn read(storage: &[Storage], register: Register, chunk: usize) -> [f64; CHUNK] {
    storage[register.index as usize].0[(chunk & usize::from(register.chunk_mask)) % CHUNKS]
}
