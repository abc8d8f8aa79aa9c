//! The cache, as adaptation sees it.

use std::time::Duration;

use super::Shared;
use super::farewell::FirstPanic;
use crate::adapt::{Host, Occupancy, Resident};
use crate::segment::{Address, Counter, Tick};

impl<K, V> Host for Shared<K, V> {
    fn occupancy(&self) -> Occupancy {
        let segments = &self.segments;
        let weight = segments.weight();
        // Two readings of an unweighted cache could differ, and suggest a mean weight other than 1.
        let len = if self.weigher.is_some() {
            segments.len()
        } else {
            weight
        };
        Occupancy {
            len,
            weight,
            capacity: segments.capacity(),
        }
    }

    fn total(&self, counter: Counter) -> u64 {
        self.segments.total(counter)
    }

    fn active(&self) -> usize {
        self.segments.active()
    }

    fn now(&self) -> Tick {
        self.clock.now()
    }

    fn residents(&self, wanted: &dyn Fn(u64) -> bool) -> Vec<Resident> {
        let (visit, mut found) = (self.segments.visit(), Vec::new());
        for segment in 0..self.segments.count() {
            visit.read(segment, |store| {
                let entries = &store.entries;
                for slot in entries.residents() {
                    let id = Address {
                        segment,
                        hash: entries.hash(slot),
                    }
                    .id();
                    if wanted(id) {
                        let (weight, pending_hits) =
                            (entries.weight(slot), entries.pending_hits(slot));
                        // Slots are handed out in order, at about the same pace in every segment.
                        let age = (slot.index() as u64) << 32;
                        let age = age / entries.len() as u64;
                        found.push((
                            age,
                            Resident {
                                id,
                                weight,
                                pending_hits,
                                life: store.life(slot),
                            },
                        ));
                    }
                }
                Some(())
            });
        }
        found.sort_by_key(|(age, _)| *age);
        found.into_iter().map(|(_, resident)| resident).collect()
    }

    fn activate(&self, policy: usize) -> bool {
        self.segments.activate(policy)
    }

    fn migrate(&self) {
        // The switch has been announced, so it must happen even if the user's clock panics.
        let mut clock = FirstPanic::default();
        let now = clock.catch(|| self.expiry_time()).unwrap_or(0);
        let mut unfinished = false;
        let panics = self.each_segment(|segment, out| {
            unfinished |= self.segments.follow_switch(segment, now, out)
        });
        if unfinished {
            self.segments.finish_migration();
        }
        clock.resume();
        panics.resume();
    }

    fn finish_migration(&self) {
        self.segments.finish_migration();
    }

    fn enlist(&self) {
        self.background.with_ticket(|_| true);
    }

    fn wake_after(&self, delay: Duration) -> bool {
        self.background
            .with_ticket(|ticket| ticket.wake_after(delay))
    }
}
