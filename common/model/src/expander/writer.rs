//! Writes the transitions of one combination of branches.

use super::plan::{Edit, Effect, Rate, Store};
use super::{Run, Transitions};
use crate::Interval;
use crate::batch::{CHUNK, Column, INTEGER_BIAS, Kernel, Machine, Mask, Number, SET_BITS};

/// Up to this many lanes are quicker to visit one by one than in chunks.
const FEW_LANES: usize = 6;

/// Constant rates that no DTMC's weight can take out of range.
const SAFE_RATES: Interval = Interval::new(1e-200, f64::MAX);

/// A product of rates that has overflowed or underflowed.
pub(super) struct BadProduct {
    pub lane: usize,
    pub product: f64,
}

#[derive(Clone)]
pub(super) struct Writer {
    pub transitions: Transitions,
    /// The effects of the combination at hand, merged. There is an edit for each word.
    edits: Vec<Edit>,
    stores: Vec<Store>,
    constant_rate: f64,
    computed_rates: Vec<Number>,
    weight: Option<Number>,
}

impl Writer {
    pub fn new(words: usize, weight: Option<Number>) -> Writer {
        Writer {
            transitions: Transitions::default(),
            edits: vec![Edit::NOTHING; words],
            stores: Vec::new(),
            constant_rate: 1.0,
            computed_rates: Vec::new(),
            weight,
        }
    }

    /// Sets the combination to write next.
    #[inline(always)]
    pub fn combine(&mut self, effects: &[Effect], chosen: &[u32]) {
        match &mut self.edits[..] {
            [only] => *only = Edit::NOTHING,
            edits => edits.fill(Edit::NOTHING),
        }
        self.stores.clear();
        self.computed_rates.clear();
        self.constant_rate = 1.0;
        for &index in chosen {
            let effect = &effects[index as usize];
            match effect.rate {
                Rate::Constant(rate) => self.constant_rate *= rate,
                Rate::Computed(rate) => self.computed_rates.push(rate),
            }
            for &(word, edit) in &effect.edits {
                self.edits[word] = self.edits[word].and(edit);
            }
            if !effect.stores.is_empty() {
                self.stores.extend_from_slice(&effect.stores);
            }
        }
    }

    /// Whether the product can be out of range although each factor is in range.
    #[inline(always)]
    fn needs_check(&self) -> bool {
        match self.computed_rates.len() {
            0 => !SAFE_RATES.contains(self.constant_rate),
            1 => self.constant_rate != 1.0 || self.weight.is_some(),
            _ => true,
        }
    }

    /// Adds a transition for each of `lanes`: only its target, unless `whole`.
    #[inline(always)]
    pub fn write(
        &mut self,
        kernel: impl Kernel,
        machine: &mut Machine,
        lanes: Mask,
        kind: u64,
        whole: bool,
    ) -> Result<(), BadProduct> {
        let (count, words, needs_check) = (lanes.count(), self.edits.len(), self.needs_check());
        let out = &mut self.transitions;
        let compressible = words == 1 && count > FEW_LANES;
        let sources = out.sources.room(count + CHUNK);
        if whole || needs_check || !compressible || !self.stores.is_empty() {
            list_lanes(lanes, count, sources);
        }
        let sources = &sources[..count];

        let targets = out.targets.room(count * words + CHUNK);
        if compressible {
            compress_edited(kernel, &machine.columns()[0], self.edits[0], lanes, targets);
        } else {
            gather_edited(machine.columns(), &self.edits, sources, targets);
        }
        for &Store { value, field, low } in &self.stores {
            let (values, bias) = (machine.values(kernel, value), INTEGER_BIAS - f64::from(low));
            for (index, &lane) in sources.iter().enumerate() {
                let content = (values[usize::from(lane)] + bias).to_bits() as u32;
                targets[index * words + field.word] |= u64::from(content) << field.shift;
            }
        }
        out.targets.advance(count * words);

        if whole || needs_check {
            let rates = out.rates.room(count + CHUNK);
            for chunk in rates.as_chunks_mut().0 {
                *chunk = [self.constant_rate; CHUNK];
            }
            for &factor in self.computed_rates.iter().chain(&self.weight) {
                let factors = machine.values(kernel, factor);
                for (rate, &lane) in rates.iter_mut().zip(sources) {
                    *rate *= factors[usize::from(lane)];
                }
            }
            if needs_check {
                check_products(sources, &rates[..count])?;
            }
        }
        if whole {
            out.sources.advance(count);
            out.rates.advance(count);
            out.runs.push(Run { end: out.sources.len(), kind });
        }
        Ok(())
    }
}

/// Calls `visit` with each chunk's index, its lanes, and the number of lanes before it. Skips long gaps.
#[inline(always)]
fn for_each_chunk(lanes: Mask, mut visit: impl FnMut(usize, u8, usize)) {
    let mut before = 0;
    for (index, word) in lanes.0.into_iter().enumerate() {
        if word != 0 {
            for (byte, bits) in word.to_le_bytes().into_iter().enumerate() {
                visit(8 * index + byte, bits, before);
                before += bits.count_ones() as usize;
            }
        }
    }
}

#[inline(always)]
fn chunk_at<T>(items: &mut [T], start: usize) -> &mut [T; CHUNK] {
    (&mut items[start..start + CHUNK]).try_into().expect("the range is one chunk long")
}

/// `out` has a chunk to spare.
#[inline(always)]
fn list_lanes(lanes: Mask, count: usize, out: &mut [u8]) {
    if count <= FEW_LANES {
        let mut listed = 0;
        for (index, mut word) in lanes.0.into_iter().enumerate() {
            while word != 0 {
                out[listed] = (64 * index) as u8 + word.trailing_zeros() as u8;
                listed += 1;
                word &= word - 1;
            }
        }
        return;
    }
    for_each_chunk(
        lanes,
        #[inline(always)]
        |chunk, bits, before| {
            let first_lane = u64::from_le_bytes([1; CHUNK]) * (chunk * CHUNK) as u64;
            *chunk_at(out, before) = (SET_BITS[usize::from(bits)] + first_lane).to_le_bytes();
        },
    );
}

/// `out` has a chunk to spare.
#[inline(always)]
fn compress_edited(kernel: impl Kernel, column: &Column, edit: Edit, lanes: Mask, out: &mut [u64]) {
    for_each_chunk(
        lanes,
        #[inline(always)]
        |chunk, bits, before| {
            let mut words = column.chunk(chunk);
            for word in &mut words {
                *word = edit.apply(*word);
            }
            kernel.compress(bits, words, chunk_at(out, before));
        },
    );
}

#[inline(always)]
fn gather_edited(columns: &[Column], edits: &[Edit], sources: &[u8], out: &mut [u64]) {
    for (word, (column, edit)) in columns.iter().zip(edits).enumerate() {
        for (index, &lane) in sources.iter().enumerate() {
            out[index * edits.len() + word] = edit.apply(column.0[usize::from(lane)]);
        }
    }
}

#[inline(always)]
fn check_products(sources: &[u8], rates: &[f64]) -> Result<(), BadProduct> {
    // Without an early exit, the common case vectorises.
    if rates.iter().fold(true, |all, &rate| all & Interval::POSITIVE.contains(rate)) {
        return Ok(());
    }
    let bad = sources.iter().zip(rates).find(|&(_, &rate)| !Interval::POSITIVE.contains(rate));
    bad.map_or(Ok(()), |(&lane, &product)| Err(BadProduct { lane: lane.into(), product }))
}
