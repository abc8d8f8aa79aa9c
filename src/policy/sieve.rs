//! SIEVE: entries stay in the order in which they came, and a hand moves from the oldest to the
//! newest. It passes those that were used since it last came by, and evicts the first that was not.
//!
//! Zhang, Yang, Yue, Vigfusson and Rashmi, "SIEVE is Simpler than LRU: an Efficient Turn-Key
//! Eviction Algorithm for Web Caches", NSDI 2024.

use super::catalogue::{Family, RankedBy};
use super::parts::Links;
use super::{Driver, Entries, EvictionPolicy, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "sieve",
    parameters: &[],
    ranked_by: RankedBy::Uses,
    build: |_, _| Box::<Sieve>::default(),
};

#[derive(Default)]
struct Sieve {
    /// Oldest first, each with whether it was visited.
    queue: Links<1, bool>,
    /// `None` sends it back to the oldest.
    hand: Option<Slot>,
}

impl Driver for Sieve {}

impl EvictionPolicy for Sieve {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.queue.reserve(slot, entries.slots());
        self.queue.push_back(0, slot, false);
    }

    fn on_hits(&mut self, slot: Slot, _: u32, _: &Entries) {
        self.queue.set_tag(slot, true);
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        if self.hand == Some(slot) {
            self.hand = self.queue.next(slot);
        }
        self.queue.unlink(0, slot);
    }

    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        loop {
            let slot = self.hand.or(self.queue.front(0))?;
            if entries.take_hits(slot) == 0 && !self.queue.tag(slot) {
                self.hand = Some(slot);
                return Some(slot);
            }
            self.queue.set_tag(slot, false);
            self.hand = self.queue.next(slot);
        }
    }

    fn export(&mut self, entries: &Entries) -> Option<(Slot, u32)> {
        let slot = self.hand.or(self.queue.front(0))?;
        // Those behind the hand have survived a pass.
        let is_hot = self.hand.is_none() || self.queue.tag(slot);
        self.on_remove(slot, entries);
        Some((slot, is_hot.into()))
    }
}

heap_bytes!(for Sieve: queue);
