//! One queue, for policies that need neither several nor their weights.

use super::Links;
use crate::heap::heap_bytes;
use crate::policy::{Entries, Slot};

/// Slots, oldest first, each with a flag.
#[derive(Default)]
pub(crate) struct Queue(Links<1>);

impl Queue {
    #[inline]
    pub(crate) fn push(&mut self, slot: Slot, flag: bool, entries: &Entries) {
        self.0.reserve(slot, entries.slots());
        self.0.push_back(0, slot, flag.into());
    }

    #[inline]
    pub(crate) fn remove(&mut self, slot: Slot) {
        self.0.unlink(0, slot);
    }

    /// Sends a slot to the back.
    #[inline]
    pub(crate) fn requeue(&mut self, slot: Slot, flag: bool) {
        self.0.unlink(0, slot);
        self.0.push_back(0, slot, flag.into());
    }

    #[inline]
    pub(crate) fn front(&self) -> Option<Slot> {
        self.0.front(0)
    }

    #[inline]
    pub(crate) fn flag(&self, slot: Slot) -> bool {
        self.0.tag(slot) != 0
    }

    #[inline]
    pub(crate) fn raise_flag(&mut self, slot: Slot) {
        self.0.set_tag(slot, 1);
    }

    pub(crate) fn holds(&self, slot: Slot) -> bool {
        self.0.holds(slot)
    }
}

heap_bytes!(for Queue: 0);
