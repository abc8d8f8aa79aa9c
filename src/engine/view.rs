//! The cache, as selection sees it.

use super::Engine;
use crate::address::Route;
use crate::event::event;
use crate::expiry::{ANY_TIME, Tick};
use crate::flags::Flags;
use crate::segment::Occupancy;
use crate::select::{CacheView, Resident, Sampling};
use crate::stats::{Counter, Stats};

impl<K, V> Engine<K, V> {
    pub(super) fn announce_switch(&self) {
        event!(
            INFO,
            cache = self.name.as_deref(),
            policy = %self.segments.active_policy(),
            "switched policy"
        );
    }
}

impl<K, V> CacheView for Engine<K, V> {
    fn flags(&self) -> &Flags {
        &self.segments.flags
    }

    fn occupancy(&self) -> Occupancy {
        self.segments.occupancy()
    }

    fn total(&self, counter: Counter) -> u64 {
        self.segments.total(counter)
    }

    fn stats(&self) -> Stats {
        self.stats()
    }

    fn active(&self) -> usize {
        self.segments.active()
    }

    fn now(&self) -> Tick {
        self.segments.clock.now()
    }

    fn residents(
        &self,
        from: Route,
        sampling: Sampling,
        found: &mut Vec<Resident>,
    ) -> (usize, Option<Route>) {
        let mut looked_at = 0;
        let next = self.segments.read_from(from, ANY_TIME, |store, _| {
            let (entries, all) = (&store.entries, store.up_to(sampling.greatest_hash()));
            let sampled = all.inspect(|_| looked_at += 1).filter(|&(slot, at, _)| {
                at.route() >= from && sampling.takes(at.hash(), entries.weight(slot))
            });
            found.extend(sampled.map(|(slot, at, _)| Resident {
                at,
                weight: entries.weight(slot),
                cost: entries.cost(slot),
                pending_hits: entries.pending_hits(slot),
                life: store.life(slot),
                // Slots are handed out in order, at about the same pace in every segment.
                arrival: ((slot.index() as u64) << u32::BITS) / entries.len() as u64,
            }));
        });
        (looked_at, next)
    }

    fn activate(&self, policy: usize) -> bool {
        self.segments.activate(policy)
    }

    fn start_migration(&self) {
        self.announce_switch();
        self.help_reorganize();
    }

    fn finish_migration(&self) {
        if self.reorganizer.finish_migration(&self.segments) {
            self.help_reorganize();
        }
    }
}
