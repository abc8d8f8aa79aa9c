//! First in, first out: entries leave in the order they came, however they are used.

use super::catalogue::Family;
use super::parts::Line;
use super::{Entries, EvictionPolicy, Slot};

pub(super) const FAMILY: Family = Family {
    name: "fifo",
    parameters: &[],
    orders_by_hits: false,
    build: |_, _| Box::<Fifo>::default(),
};

#[derive(Default)]
struct Fifo(Line);

impl EvictionPolicy for Fifo {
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
}
