//! Segmented LRU: entries start on probation and are protected once used again. The protected
//! queue overflows back into probation, and victims come from probation first.
//!
//! Karedla, Love and Wherry, "Caching Strategies to Improve Disk System Performance", 1994.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::{Queues, Share};
use super::{Driver, Entries, EvictionPolicy, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "slru",
    parameters: &[Parameter {
        name: "protected",
        default: 0.8,
        range: Range::Share,
    }],
    ranked_by: RankedBy::MomentOfUse,
    build: |values, _| {
        Box::new(Slru {
            protected_share: Share::new(values.get("protected")),
            queues: Queues::default(),
        })
    },
};

const PROBATION: usize = 0;
const PROTECTED: usize = 1;

struct Slru {
    protected_share: Share,
    queues: Queues<2>,
}

impl Driver for Slru {}

impl EvictionPolicy for Slru {
    #[inline]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.queues.push(PROBATION, slot, entries);
    }

    fn on_hits(&mut self, slot: Slot, _: u32, entries: &Entries) {
        self.queues.requeue(PROTECTED, slot);
        let limit = self.protected_share.of(entries.room());
        while self.queues.len(PROTECTED) > limit
            && let Some(oldest) = self.queues.front(PROTECTED)
        {
            let queue = if entries.take_hits(oldest) > 0 {
                PROTECTED
            } else {
                PROBATION
            };
            self.queues.requeue(queue, oldest);
        }
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.queues.remove(slot);
    }

    #[inline]
    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        self.queues
            .front(PROBATION)
            .or_else(|| self.queues.front(PROTECTED))
    }

    fn ranking(&self) -> Vec<Slot> {
        self.queues.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        self.queues.export(PROTECTED)
    }
}

heap_bytes!(for Slru: queues);
