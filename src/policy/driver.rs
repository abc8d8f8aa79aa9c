//! Delivery of deferred hits, compiled once per policy so that an eviction is one indirect call.

use super::{Entries, EvictionPolicy, Slot};

pub(crate) trait Driver: EvictionPolicy {
    /// Takes out of the policy its first victim with no hits pending. The caller vacates the slot.
    fn evict(&mut self, entries: &Entries) -> Option<Slot>;
}

impl<P: EvictionPolicy> Driver for P {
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
