//! The few operations on a chunk of lanes that compilers do not vectorise well, for each instruction set.
//!
//! Code gets a kernel's instructions only if it is inlined into [`Kernel::vectorize`], hence `#[inline(always)]`.

use super::{BitTest, CHUNK};

/// For each byte, the positions of its set bits, ascending, as the bytes of a little-endian word.
pub(crate) static SET_BITS: [u64; 256] = {
    let mut table = [0; 256];
    let mut byte = 1;
    while byte < table.len() {
        table[byte] = table[byte & (byte - 1)] << 8 | byte.trailing_zeros() as u64;
        byte += 1;
    }
    table
};

type Numbers = [f64; CHUNK];
type Words = [u64; CHUNK];

#[inline(always)]
fn bits_where(holds: impl Fn(usize) -> bool) -> u8 {
    (0..CHUNK).fold(0, |bits, lane| bits | u8::from(holds(lane)) << lane)
}

/// A set of lanes is a byte, with the first lane in its lowest bit.
pub(crate) trait Kernel: Copy {
    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    #[inline(always)]
    fn test(self, words: Words, test: BitTest) -> u8 {
        bits_where(|lane| test.passes(words[lane]))
    }

    #[inline(always)]
    fn less(self, a: Numbers, b: Numbers) -> u8 {
        bits_where(|lane| a[lane] < b[lane])
    }

    #[inline(always)]
    fn less_or_equal(self, a: Numbers, b: Numbers) -> u8 {
        bits_where(|lane| a[lane] <= b[lane])
    }

    #[inline(always)]
    fn select(self, lanes: u8, yes: Numbers, no: Numbers) -> Numbers {
        std::array::from_fn(|lane| std::hint::select_unpredictable(lanes & 1 << lane != 0, yes[lane], no[lane]))
    }

    /// Writes the words in `lanes` to the front of `out`, and anything to the rest.
    #[inline(always)]
    fn compress(self, lanes: u8, words: Words, out: &mut Words) {
        for (out, lane) in out.iter_mut().zip(SET_BITS[usize::from(lanes)].to_le_bytes()) {
            *out = words[usize::from(lane) % CHUNK];
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Portable;

impl Kernel for Portable {}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Isa {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
}

impl Isa {
    /// What this processor can run, slowest first.
    pub fn available() -> impl Iterator<Item = Isa> {
        [
            Some(Isa::Portable(Portable)),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Isa::Avx2),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Isa::Avx512),
        ]
        .into_iter()
        .flatten()
    }

    pub fn best() -> Isa {
        Isa::available().last().unwrap_or(Isa::Portable(Portable))
    }
}

/// Compiles `$body` once for each kernel, and runs that of `$isa`.
macro_rules! with_kernel {
    ($isa:expr, |$kernel:ident| $body:expr) => {
        match $isa {
            Isa::Portable($kernel) => with_kernel!(@ $kernel, $body),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx2($kernel) => with_kernel!(@ $kernel, $body),
            #[cfg(target_arch = "x86_64")]
            Isa::Avx512($kernel) => with_kernel!(@ $kernel, $body),
        }
    };
    (@ $kernel:ident, $body:expr) => {
        Kernel::vectorize($kernel, #[inline(always)] || $body)
    };
}

pub(crate) use with_kernel;

#[cfg(target_arch = "x86_64")]
mod x86 {
    use pulp::x86::{V3, V4};
    use pulp::{b8, cast, f64x4, m64x4, u64x4};

    use super::{BitTest, Kernel, Numbers, SET_BITS, Words};

    impl Kernel for V4 {
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            V4::vectorize(self, work)
        }

        #[inline(always)]
        fn test(self, words: Words, test: BitTest) -> u8 {
            let field = self.and_u64x8(cast(words), self.splat_u64x8(test.mask));
            let excess = self.wrapping_sub_u64x8(field, self.splat_u64x8(test.low));
            self.cmp_le_u64x8(excess, self.splat_u64x8(test.high - test.low)).0
        }

        #[inline(always)]
        fn less(self, a: Numbers, b: Numbers) -> u8 {
            self.cmp_lt_f64x8(cast(a), cast(b)).0
        }

        #[inline(always)]
        fn less_or_equal(self, a: Numbers, b: Numbers) -> u8 {
            self.cmp_le_f64x8(cast(a), cast(b)).0
        }

        #[inline(always)]
        fn select(self, lanes: u8, yes: Numbers, no: Numbers) -> Numbers {
            cast(self.select_f64x8(b8(lanes), cast(yes), cast(no)))
        }

        #[inline(always)]
        fn compress(self, lanes: u8, words: Words, out: &mut Words) {
            // The zeroing form waits for its destination's old value on some processors.
            *out = cast(self.avx512f._mm512_mask_compress_epi64(cast(words), lanes, cast(words)));
        }
    }

    #[inline(always)]
    fn bits_of(simd: V3, low: m64x4, high: m64x4) -> u8 {
        (simd.avx._mm256_movemask_pd(cast(low)) | simd.avx._mm256_movemask_pd(cast(high)) << 4) as u8
    }

    #[inline(always)]
    fn test_half(simd: V3, words: u64x4, test: BitTest) -> m64x4 {
        let field = simd.and_u64x4(words, simd.splat_u64x4(test.mask));
        let excess = simd.wrapping_sub_u64x4(field, simd.splat_u64x4(test.low));
        simd.cmp_le_u64x4(excess, simd.splat_u64x4(test.high - test.low))
    }

    #[inline(always)]
    fn compress_half(simd: V3, lanes: u8, words: u64x4) -> [u64; 4] {
        /// AVX2 permutes only 32-bit elements, so each lane counts twice.
        const DOUBLED: [u8; 16] = [0, 3, 12, 15, 48, 51, 60, 63, 192, 195, 204, 207, 240, 243, 252, 255];
        let positions = SET_BITS[usize::from(DOUBLED[usize::from(lanes & 15)])];
        let order = simd.avx2._mm256_cvtepu8_epi32(cast([positions, 0]));
        cast(simd.avx2._mm256_permutevar8x32_epi32(cast(words), order))
    }

    impl Kernel for V3 {
        #[inline(always)]
        fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
            V3::vectorize(self, work)
        }

        #[inline(always)]
        fn test(self, words: Words, test: BitTest) -> u8 {
            let [low, high]: [u64x4; 2] = cast(words);
            bits_of(self, test_half(self, low, test), test_half(self, high, test))
        }

        #[inline(always)]
        fn less(self, a: Numbers, b: Numbers) -> u8 {
            let [a, b]: [[f64x4; 2]; 2] = cast([a, b]);
            bits_of(self, self.cmp_lt_f64x4(a[0], b[0]), self.cmp_lt_f64x4(a[1], b[1]))
        }

        #[inline(always)]
        fn less_or_equal(self, a: Numbers, b: Numbers) -> u8 {
            let [a, b]: [[f64x4; 2]; 2] = cast([a, b]);
            bits_of(self, self.cmp_le_f64x4(a[0], b[0]), self.cmp_le_f64x4(a[1], b[1]))
        }

        #[inline(always)]
        fn compress(self, lanes: u8, words: Words, out: &mut Words) {
            let [low, high]: [u64x4; 2] = cast(words);
            out[..4].copy_from_slice(&compress_half(self, lanes, low));
            out[(lanes & 15).count_ones() as usize..][..4].copy_from_slice(&compress_half(self, lanes >> 4, high));
        }
    }
}
