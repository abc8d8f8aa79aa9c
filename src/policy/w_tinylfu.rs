//! W-TinyLFU: new keys pass through a small LRU window. One that leaves the window takes the place
//! of the main segmented LRU's victim only if a sketch says that it is the more popular.
//!
//! Einziger, Friedman and Manes, "TinyLFU: A Highly Efficient Cache Admission Policy", 2017.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::{Queues, Share, Sketch};
use super::{Driver, Entries, EvictionPolicy, KeyHash, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "w-tinylfu",
    parameters: &[Parameter {
        name: "window",
        default: 0.01,
        range: Range::Share,
    }],
    ranked_by: RankedBy::MomentOfUse,
    build: |values, _| {
        Box::new(WTinyLfu {
            window_share: Share::new(values.get("window")),
            ..WTinyLfu::default()
        })
    },
};

const WINDOW: usize = 0;
const PROBATION: usize = 1;
const PROTECTED: usize = 2;
/// Of the main part, as in the paper.
const PROTECTED_SHARE: Share = Share::new(0.8);

/// How many entries the window may run over by, in a full weighted cache.
const SLACK: usize = 12;

#[derive(Default)]
struct WTinyLfu {
    window_share: Share,
    queues: Queues<3>,
    sketch: Sketch,
    /// Whether an entry is about to join the window.
    is_expecting: bool,
    has_evicted: bool,
}

impl WTinyLfu {
    fn window_target(&self, entries: &Entries) -> usize {
        self.window_share.of(entries.room()).max(1)
    }

    fn count(&mut self, slot: Slot, uses: u32, entries: &Entries) {
        self.sketch.add(entries.hash(slot), uses, entries.len());
    }

    /// The oldest entry of `queue` with no hits pending; those before it move to `on_hit`.
    #[inline(always)]
    fn oldest_unused(&mut self, queue: usize, on_hit: usize, entries: &Entries) -> Option<Slot> {
        loop {
            let slot = self.queues.front(queue)?;
            match entries.take_hits(slot) {
                0 => return Some(slot),
                hits => self.count(slot, hits, entries),
            }
            self.queues.requeue(on_hit, slot);
            if queue == PROBATION {
                self.limit_protected(entries);
            }
        }
    }

    #[inline(never)]
    fn limit_protected(&mut self, entries: &Entries) {
        let main = entries.room().saturating_sub(self.window_target(entries));
        while self.queues.len(PROTECTED) > PROTECTED_SHARE.of(main)
            && let Some(slot) = self.oldest_unused(PROTECTED, PROTECTED, entries)
        {
            self.queues.requeue(PROBATION, slot);
        }
    }
}

impl Driver for WTinyLfu {
    fn prefetch(&self, hash: KeyHash, entries: &Entries) -> Option<Slot> {
        self.sketch.prefetch(hash);
        let fronts = [PROBATION, WINDOW].map(|queue| self.queues.prefetch_front(queue, entries));
        for slot in fronts.into_iter().flatten() {
            self.sketch.prefetch(entries.hash(slot));
        }
        fronts[1]
    }
}

impl EvictionPolicy for WTinyLfu {
    #[inline]
    fn before_insert(&mut self, _: KeyHash, _: usize, _: &Entries) {
        self.is_expecting = true;
    }

    #[inline(always)]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.is_expecting = false;
        self.count(slot, 1, entries);
        self.queues.push(WINDOW, slot, entries);
        // While the main part has room, what overflows the window needs no contest. Room that comes
        // and goes as weights differ must not count, or every key would get in that way.
        let mut target = self.window_target(entries);
        if self.has_evicted && entries.total_weight() > entries.len() {
            target += SLACK.min(entries.room() / 4);
        }
        while self.queues.len(WINDOW) > target
            && let Some(oldest) = self.queues.front(WINDOW).filter(|&oldest| oldest != slot)
        {
            self.queues.requeue(PROBATION, oldest);
        }
    }

    fn on_hits(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.count(slot, hits, entries);
        if self.queues.queue_of(slot) == WINDOW {
            self.queues.requeue(WINDOW, slot);
        } else {
            self.queues.requeue(PROTECTED, slot);
            self.limit_protected(entries);
        }
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.queues.remove(slot);
    }

    #[inline(always)]
    fn on_evict(&mut self, slot: Slot, _: &Entries) {
        self.queues.remove(slot);
    }

    #[inline(always)]
    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        self.has_evicted = true;
        let resident = self.oldest_unused(PROBATION, PROTECTED, entries);
        let Some(resident) = resident.or_else(|| self.oldest_unused(PROTECTED, PROTECTED, entries))
        else {
            return self.queues.front(WINDOW);
        };
        let window = self.queues.len(WINDOW) + usize::from(self.is_expecting);
        if window > self.window_target(entries)
            && let Some(candidate) = self.oldest_unused(WINDOW, WINDOW, entries)
        {
            let popularity = |slot| self.sketch.estimate(entries.hash(slot));
            if popularity(candidate) <= popularity(resident) {
                return Some(candidate);
            }
            self.queues.requeue(PROBATION, candidate);
        }
        Some(resident)
    }

    fn ranking(&self) -> Vec<Slot> {
        self.queues.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        self.queues.export(PROBATION)
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.count(slot, hits.saturating_add(1), entries);
        self.queues
            .push(if hits > 0 { PROTECTED } else { PROBATION }, slot, entries);
        self.limit_protected(entries);
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.sketch.add(hash, 1, entries.len());
    }
}

heap_bytes!(for WTinyLfu: queues, sketch);
