//! Turning a trace's keys into numbers, the same way on every machine and in every release.

/// The key that `text` stands for.
///
/// A number written the usual way is itself, so that text and binary files share keys. Anything
/// else, `01` and `+1` included, is hashed.
pub(super) fn from_text(text: &str) -> u64 {
    let usual = matches!(text.as_bytes(), [b'0'] | [b'1'..=b'9', ..]);
    usual
        .then(|| text.parse().ok())
        .flatten()
        .unwrap_or_else(|| hash(text.as_bytes()))
}

/// Moves `key` into the key space `space`. Keys of one space never collide.
pub(super) fn within(space: u64, key: u64) -> u64 {
    mix(mix(key) ^ mix(!space))
}

fn hash(bytes: &[u8]) -> u64 {
    bytes
        .chunks(8)
        .fold(mix(bytes.len() as u64), |state, chunk| {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            mix(state ^ u64::from_le_bytes(word))
        })
}

/// One step of SplitMix64: a bijection in which every input bit reaches every output bit.
fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}
