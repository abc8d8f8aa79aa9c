//! Turning a trace's keys into numbers, the same way on every machine and in every release.

use crate::sim::hash::{hash, mix};

/// The key that `text` stands for.
///
/// A number written the usual way is itself, so that text and binary files share keys. Anything
/// else, `01` and `+1` included, is hashed.
pub(super) fn from_text(text: &str) -> u64 {
    let usual = matches!(text.as_bytes(), [b'0'] | [b'1'..=b'9', ..]);
    usual
        .then(|| text.parse().ok())
        .flatten()
        .unwrap_or_else(|| hash_bytes(text.as_bytes()))
}

/// Moves `key` into the key space `space`. Keys of one space never collide.
pub(super) fn within(space: u64, key: u64) -> u64 {
    hash(key, mix(!space))
}

fn hash_bytes(bytes: &[u8]) -> u64 {
    bytes
        .chunks(8)
        .fold(mix(bytes.len() as u64), |state, chunk| {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            mix(state ^ u64::from_le_bytes(word))
        })
}
