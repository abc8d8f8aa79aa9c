//! Shuffling any number of keys in no memory.

use crate::sim::hash::hash;

/// The place of `index` in the shuffle of `0..len` that `salt` picks, without a table.
///
/// A Feistel network permutes the next power of four, and is applied until it lands in range.
pub(crate) fn permute(salt: u64, mut index: u64, len: u64) -> u64 {
    const ROUNDS: u64 = 4;
    let half = len.next_power_of_two().ilog2().div_ceil(2);
    let mask = (1 << half) - 1;
    loop {
        let (mut left, mut right) = (index >> half, index & mask);
        for round in 0..ROUNDS {
            (left, right) = (right, left ^ (hash(salt, right * ROUNDS + round) & mask));
        }
        index = (left << half) | right;
        if index < len {
            return index;
        }
    }
}
