//! How large the shadows are.

use super::sampler::{QUEUE_LEN, Sample};
use super::settings::Settings;

/// Smaller shadows are too noisy to rank policies that are close. Those of more than twice this rank
/// them no better, and cost more for each request.
const SHADOW_LEN: f64 = 256.0;
/// Between the two, a shadow is this part of the cache, which costs a request a few nanoseconds.
const SHADOW_SHARE: f64 = 1.0 / 64.0;
/// Advice on capacity needs the hit ratios themselves, and not only the differences.
const ADVISING_SHADOW_LEN: f64 = 2_048.0;
/// Where the capacity is memory, the shadows take at most this part of it.
const MEMORY_SHARE: f64 = 1.0 / 12.0;
/// What one takes for each of its entries, with a slot for each key that only the others hold.
const BYTES_PER_ENTRY: f64 = 150.0;

impl Settings {
    fn longest_shadow(&self) -> f64 {
        if self.advise_capacity {
            ADVISING_SHADOW_LEN
        } else {
            2.0 * SHADOW_LEN
        }
    }

    /// The bytes that all the shadows take whatever their length, and for each entry of it.
    fn shadow_bytes(&self) -> (f64, f64) {
        let sets = 1.0 + self.other_sizes().iter().sum::<f64>();
        (
            (QUEUE_LEN * size_of::<Sample>()) as f64,
            sets * self.arms as f64 * BYTES_PER_ENTRY,
        )
    }

    /// The most bytes that the shadows take, and the greatest part of a capacity in memory.
    pub(crate) fn shadow_memory(&self) -> (f64, f64) {
        let (fixed, each) = self.shadow_bytes();
        let bytes = if self.is_pinned() {
            0.0
        } else {
            fixed + each * self.longest_shadow()
        };
        (bytes, MEMORY_SHARE)
    }

    /// The entries of a shadow for a cache of so many. `None` if its `capacity` has no room for any that
    /// would tell the policies apart.
    pub(super) fn shadow_len(&self, entries: f64, capacity: usize) -> Option<f64> {
        let wanted = (entries * SHADOW_SHARE)
            .clamp(SHADOW_LEN, self.longest_shadow())
            .min(entries);
        let (fixed, each) = self.shadow_bytes();
        let affordable = (MEMORY_SHARE * capacity as f64 - fixed) / each;
        if !self.weighs_memory || wanted <= affordable {
            return Some(wanted);
        }
        // A user who has asked for estimates gets them, even from too little memory.
        let least = wanted.min(SHADOW_LEN / 8.0);
        (affordable >= least || self.is_eager()).then_some(affordable.max(least))
    }
}
