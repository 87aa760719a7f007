//! What is stored, and its payload of 64-bit words. Written out by hand: a kind's number and layout must never change.

const OUTLINE: u32 = 1;
const MOMENTS: u32 = 2;
const STEPS: u32 = 3;
const TRANSFORMS: u32 = 4;

const MARKOV: u64 = 1;
const SMOOTH: u64 = 2;
const CERTAIN: u64 = 4;
const HAS_DENSITY: u64 = 8;
const HAS_GRAIN: u64 = 16;

#[derive(Clone, Debug, PartialEq)]
pub enum Record {
    /// What a run must know of the chain in order to skip generating it.
    Outline {
        pools: Vec<[u64; 5]>,
        sources: u64,
        between: u64,
        entries: u64,
        rate: f64,
        markov: bool,
        smooth: bool,
        grain: Option<f64>,
        density_at_zero: Option<f64>,
        certain: bool,
    },
    /// E[T^k; the passage ends] for k from 0, each with its absolute error.
    Moments(Vec<[f64; 2]>),
    /// Steps of uniformization from index `first` on: arrived, remaining.
    Steps { first: u64, steps: Vec<[f64; 2]> },
    /// s (re, im), L(s) (re, im), error.
    Transforms(Vec<[f64; 5]>),
}

impl Record {
    /// The kind and the payload.
    pub(super) fn encode(&self) -> (u32, Vec<u8>) {
        match *self {
            Self::Outline {
                ref pools,
                sources,
                between,
                entries,
                rate,
                markov,
                smooth,
                grain,
                density_at_zero,
                certain,
            } => {
                let flags = (u64::from(markov) * MARKOV)
                    | (u64::from(smooth) * SMOOTH)
                    | (u64::from(certain) * CERTAIN)
                    | (u64::from(density_at_zero.is_some()) * HAS_DENSITY)
                    | (u64::from(grain.is_some()) * HAS_GRAIN);
                let head = [sources, between, entries, rate.to_bits(), density_at_zero.map_or(0, f64::to_bits), flags];
                let head: Vec<u64> = head.into_iter().chain(grain.map(f64::to_bits)).collect();
                (OUTLINE, payload(&head, pools, u64::from))
            }
            Self::Moments(ref moments) => (MOMENTS, payload(&[], moments, f64::to_bits)),
            Self::Steps { first, ref steps } => (STEPS, payload(&[first], steps, f64::to_bits)),
            Self::Transforms(ref values) => (TRANSFORMS, payload(&[], values, f64::to_bits)),
        }
    }

    /// Nothing if the kind is unknown or the payload does not fit it.
    pub(super) fn decode(kind: u32, payload: &[u8]) -> Option<Self> {
        let words: Vec<u64> = rows(payload, u8::from)?.into_iter().map(u64::from_le_bytes).collect();
        Some(match kind {
            OUTLINE => {
                let (&[sources, between, entries, rate, density, flags], rest) = words.split_first_chunk()?;
                let (grain, pools) = rest.split_at_checked(usize::from(flags & HAS_GRAIN != 0))?;
                Self::Outline {
                    pools: rows(pools, u64::from)?,
                    sources,
                    between,
                    entries,
                    rate: f64::from_bits(rate),
                    markov: flags & MARKOV != 0,
                    smooth: flags & SMOOTH != 0,
                    grain: grain.first().copied().map(f64::from_bits),
                    density_at_zero: (flags & HAS_DENSITY != 0).then_some(f64::from_bits(density)),
                    certain: flags & CERTAIN != 0,
                }
            }
            MOMENTS => Self::Moments(rows(&words, f64::from_bits)?),
            STEPS => {
                let (&first, steps) = words.split_first()?;
                Self::Steps { first, steps: rows(steps, f64::from_bits)? }
            }
            TRANSFORMS => Self::Transforms(rows(&words, f64::from_bits)?),
            _ => return None,
        })
    }
}

fn payload<T: Copy, const WIDTH: usize>(head: &[u64], rows: &[[T; WIDTH]], word: impl Fn(T) -> u64) -> Vec<u8> {
    let body = rows.as_flattened().iter().copied().map(word);
    head.iter().copied().chain(body).flat_map(u64::to_le_bytes).collect()
}

/// Nothing unless the items fill whole rows.
fn rows<S: Copy, T, const WIDTH: usize>(items: &[S], convert: impl Fn(S) -> T) -> Option<Vec<[T; WIDTH]>> {
    let (rows, rest) = items.as_chunks();
    rest.is_empty().then(|| rows.iter().map(|row| row.map(&convert)).collect())
}
