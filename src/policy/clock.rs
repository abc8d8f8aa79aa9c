//! Clock, or second chance: first in, first out, but an entry that was inserted or used since the
//! hand last passed goes round again.
//!
//! Corbató, "A Paging Experiment with the Multics System", 1968.

use super::catalogue::{Family, RankedBy};
use super::parts::Queue;
use super::{Driver, Entries, EvictionPolicy, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "clock",
    parameters: &[],
    ranked_by: RankedBy::Uses,
    build: |_, _| Box::<Clock>::default(),
};

#[derive(Default)]
struct Clock(Queue);

impl Driver for Clock {}

impl EvictionPolicy for Clock {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.0.push(slot, true, entries);
    }

    fn on_hits(&mut self, slot: Slot, _: u32, _: &Entries) {
        self.0.raise_flag(slot);
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.0.remove(slot);
    }

    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        loop {
            let slot = self.0.front()?;
            if entries.take_hits(slot) == 0 && !self.0.flag(slot) {
                return Some(slot);
            }
            self.0.requeue(slot, false);
        }
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        let slot = self.0.front()?;
        self.0.remove(slot);
        Some((slot, 0))
    }
}

heap_bytes!(for Clock: 0);
