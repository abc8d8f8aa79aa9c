//! Hashing that, unlike a library's, is the same on every machine and in every build.

/// One step of SplitMix64: a bijection in which every input bit reaches every output bit.
pub(super) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

/// A well-mixed function of two numbers. Under one salt, no two values collide.
pub(super) fn hash(salt: u64, value: u64) -> u64 {
    mix(mix(salt) ^ value)
}
