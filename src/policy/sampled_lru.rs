//! Sampled LRU, as in Redis: of a few entries drawn at random, the least recently used leaves.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::Members;
use super::{Driver, Entries, EvictionPolicy, Slot, fit};
use crate::heap::heap_bytes;
use crate::sort::sort_by_key;

pub(super) const FAMILY: Family = Family {
    name: "sampled-lru",
    parameters: &[Parameter {
        name: "samples",
        default: 5.0,
        range: Range::Whole(1.0, 1e6),
    }],
    ranked_by: RankedBy::MomentOfUse,
    build: |values, seed| {
        let samples = values.get("samples") as usize;
        Box::new(SampledLru {
            samples,
            members: Members::new(seed),
            last_use: Vec::new(),
            now: 0,
        })
    },
};

struct SampledLru {
    samples: usize,
    members: Members,
    last_use: Vec<u64>,
    now: u64,
}

impl Driver for SampledLru {}

impl EvictionPolicy for SampledLru {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        if slot.index() >= self.last_use.len() {
            fit(&mut self.last_use, entries.slots(), || 0);
        }
        self.members.insert(slot, entries);
        self.on_hits(slot, 1, entries);
    }

    fn on_hits(&mut self, slot: Slot, _: u32, _: &Entries) {
        self.now += 1;
        self.last_use[slot.index()] = self.now;
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.members.remove(slot);
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        let drawn = self.members.draw(self.samples);
        drawn
            .iter()
            .copied()
            .min_by_key(|slot| self.last_use[slot.index()])
    }

    fn ranking(&self) -> Vec<Slot> {
        let mut slots = self.members.to_vec();
        sort_by_key(&mut slots, |slot| self.last_use[slot.index()]);
        slots
    }
}

heap_bytes!(for SampledLru: members, last_use);
