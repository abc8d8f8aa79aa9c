//! Random: any entry is as likely to leave as any other.

use super::catalogue::{Family, RankedBy};
use super::parts::Members;
use super::{Driver, Entries, EvictionPolicy, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "random",
    parameters: &[],
    ranked_by: RankedBy::Uses,
    build: |_, seed| Box::new(Random(Members::new(seed))),
};

struct Random(Members);

impl Driver for Random {}

impl EvictionPolicy for Random {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.0.insert(slot, entries);
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.0.remove(slot);
    }

    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        let slot = *self.0.draw(1).first()?;
        // Pending hits would earn it a second draw.
        entries.take_hits(slot);
        Some(slot)
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        let slot = *self.0.draw(1).first()?;
        self.0.remove(slot);
        Some((slot, 0))
    }
}

heap_bytes!(for Random: 0);
