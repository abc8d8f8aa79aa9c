//! What segments and shadows ask of a policy, beyond the public trait.

use super::{Entries, EvictionPolicy, KeyHash, Slot};
use crate::heap::HeapBytes;

/// When an entry is due to go, on the scale of [`Entries::shared_floor`].
#[derive(Clone, Copy)]
pub(crate) struct Priority {
    /// Finite, and not negative.
    pub(crate) value: f64,
    /// The logarithm of how far above the floor such an entry starts, from -512 to 511.
    pub(crate) class: i16,
}

impl Priority {
    #[inline]
    pub(crate) fn density(class: i16) -> f64 {
        f64::from_bits(((1_023 + class) as u64) << 52)
    }
}

/// Its methods are compiled once for each policy, so that their calls into it are not indirect.
pub(crate) trait Driver: EvictionPolicy + HeapBytes {
    /// The policy's first victim with no hits pending.
    #[inline(always)]
    fn settle(&mut self, entries: &Entries) -> Option<Slot> {
        // Each round clears one entry's hits, and none arrive meanwhile, so the loop ends.
        loop {
            let slot = self.victim(entries)?;
            match entries.take_hits(slot) {
                0 => return Some(slot),
                hits => self.on_hits(slot, hits, entries),
            }
        }
    }

    /// Takes out of the policy its first victim with no hits pending. The caller vacates the slot.
    #[inline(always)]
    fn evict(&mut self, entries: &Entries) -> Option<Slot> {
        let slot = self.settle(entries)?;
        self.on_evict(slot, entries);
        Some(slot)
    }

    /// The first eviction for a new key.
    fn evict_for(&mut self, hash: KeyHash, weight: usize, entries: &Entries) -> Option<Slot> {
        self.before_insert(hash, weight, entries);
        self.evict(entries)
    }

    /// The uses that the policy credits an entry with, where it counts them.
    fn uses(&self, _: Slot) -> u32 {
        1
    }

    /// That of the next victim, in a policy whose priorities can be compared between segments.
    fn next_priority(&mut self, _: &Entries) -> Option<Priority> {
        None
    }

    /// How far the entry that was last exported had yet to fall, in a policy that has priorities.
    fn exported_lead(&self) -> Option<f64> {
        None
    }

    /// Call with that for an entry that has just been imported, so that moving it does not renew it.
    fn limit_lead(&mut self, _: Slot, _: f64) {}

    /// A key with this hash may be about to be inserted into a large, full cache. The policy can
    /// start to fetch the memory that it will need, and guess the victim so that the cache can too.
    fn prefetch(&self, _: KeyHash, _: &Entries) -> Option<Slot> {
        None
    }
}
