//! Well-mixed numbers that are the same on every machine.

/// The finaliser of SplitMix64.
#[inline(always)]
pub(crate) fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// A number that different packed states seldom share, and states of one word never.
#[inline(always)]
pub(crate) fn fingerprint(state: &[u64]) -> u64 {
    state[1..].iter().fold(state[0], |bits, word| mix(bits) ^ word)
}
