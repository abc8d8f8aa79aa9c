//! Oldest write first: under one time to live for all, the entry that would expire soonest leaves.

use super::catalogue::Family;
use super::parts::Line;
use super::{Entries, EvictionPolicy, Slot};

pub(super) const FAMILY: Family = Family {
    name: "ttl",
    parameters: &[],
    orders_by_hits: false,
    build: |_, _| Box::<Ttl>::default(),
};

#[derive(Default)]
struct Ttl(Line);

impl EvictionPolicy for Ttl {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.0.join(slot, false, entries);
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.0.leave(slot);
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        self.0.front()
    }

    fn on_update(&mut self, slot: Slot, _: usize, _: &Entries) {
        self.0.rejoin(slot, false);
    }
}
