//! Delivery of deferred hits, compiled once per policy so that its calls are not indirect.

use super::{Entries, EvictionPolicy, KeyHash, Slot};

pub(crate) trait Driver: EvictionPolicy {
    /// Takes out of the policy its first victim with no hits pending. The caller vacates the slot.
    fn evict(&mut self, entries: &Entries) -> Option<Slot>;

    /// Evicts an entry of weight 1, and gives its slot to a new one. Returns the slot, and the
    /// hash that it had.
    fn swap(&mut self, hash: KeyHash, entries: &mut Entries) -> Option<(Slot, KeyHash)>;
}

#[inline(always)]
fn unused_victim(policy: &mut impl EvictionPolicy, entries: &Entries) -> Option<Slot> {
    // Each round clears one entry's hits, and none arrive meanwhile, so the loop ends.
    loop {
        let slot = policy.victim(entries)?;
        match entries.take_hits(slot) {
            0 => return Some(slot),
            hits => policy.on_hits(slot, hits, entries),
        }
    }
}

impl<P: EvictionPolicy> Driver for P {
    fn evict(&mut self, entries: &Entries) -> Option<Slot> {
        let slot = unused_victim(self, entries)?;
        self.on_evict(slot, entries);
        Some(slot)
    }

    fn swap(&mut self, hash: KeyHash, entries: &mut Entries) -> Option<(Slot, KeyHash)> {
        entries.mark_full();
        self.before_insert(hash, 1, entries);
        let slot = unused_victim(self, entries)?;
        let evicted = entries.hash(slot);
        self.on_evict(slot, entries);
        entries.reoccupy(slot, hash);
        self.on_insert(slot, entries);
        Some((slot, evicted))
    }
}
