//! First in, first out: entries leave in the order they came, however they are used.

use super::catalogue::{Family, RankedBy};
use super::parts::Queue;
use super::{Driver, Entries, EvictionPolicy, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "fifo",
    parameters: &[],
    ranked_by: RankedBy::Uses,
    build: |_, _| Box::<Fifo<false>>::default(),
};

/// With `BY_WRITE`, an entry whose value is overwritten goes to the back.
#[derive(Default)]
pub(super) struct Fifo<const BY_WRITE: bool>(Queue);

impl<const BY_WRITE: bool> Driver for Fifo<BY_WRITE> {}

impl<const BY_WRITE: bool> EvictionPolicy for Fifo<BY_WRITE> {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.0.push(slot, false, entries);
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.0.remove(slot);
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        self.0.front()
    }

    fn on_update(&mut self, slot: Slot, _: usize, _: &Entries) {
        if BY_WRITE {
            self.0.requeue(slot, false);
        }
    }
}

heap_bytes!([const BY_WRITE: bool] for Fifo<BY_WRITE>: 0);
