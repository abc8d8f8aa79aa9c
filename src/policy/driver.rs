//! Delivery of deferred hits, compiled once per policy so that an eviction is one indirect call.

use super::{Entries, EvictionPolicy, KeyHash, Slot};

pub(crate) trait Driver: EvictionPolicy {
    /// Takes out of the policy its first victim with no hits pending. The caller vacates the slot.
    fn evict(&mut self, entries: &Entries) -> Option<Slot>;

    /// Evicts an entry of weight 1, and gives its slot to a new one. Returns the slot, and the
    /// hash that it had.
    fn swap(&mut self, hash: KeyHash, entries: &mut Entries) -> Option<(Slot, KeyHash)>;
}

impl<P: EvictionPolicy> Driver for P {
    fn swap(&mut self, hash: KeyHash, entries: &mut Entries) -> Option<(Slot, KeyHash)> {
        entries.mark_full();
        self.before_insert(hash, 1, entries);
        let slot = self.evict(entries)?;
        let evicted = entries.reoccupy(slot, hash);
        self.on_insert(slot, entries);
        Some((slot, evicted))
    }

    #[inline(always)]
    fn evict(&mut self, entries: &Entries) -> Option<Slot> {
        // Each round clears one entry's hits, and none arrive meanwhile, so the loop ends.
        loop {
            let slot = self.victim(entries)?;
            match entries.take_hits(slot) {
                0 => {
                    self.on_evict(slot, entries);
                    return Some(slot);
                }
                hits => self.on_hits(slot, hits, entries),
            }
        }
    }
}
