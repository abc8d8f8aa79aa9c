//! Least recently used: a use sends an entry to the back of the queue, and the front one leaves.
//!
//! In a cache that adapts, hits are pending until the policy asks for them. Asked only at the front,
//! as in `clock`, they would keep an entry for up to twice as long as LRU does, at the expense of all
//! the others. So the queue is cut into stages, and an entry's hits are collected as it leaves each.
//!
//! An entry's note says whether it has been used again, which a migration passes on as hot.

use super::catalogue::{Family, RankedBy};
use super::parts::Queues;
use super::{Driver, Entries, EvictionPolicy, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "lru",
    parameters: &[],
    ranked_by: RankedBy::MomentOfUse,
    build: |_, _| Box::<Lru>::default(),
};

/// An entry stays at most one stage longer than in exact LRU. Each costs an eviction one more move.
const STAGES: usize = 4;
const NEWEST: usize = STAGES - 1;
/// The most moves between two stages for one victim, so that no eviction sorts out a whole segment.
const MOST_MOVES: usize = 64;

#[derive(Default)]
struct Lru(Queues<STAGES>);

impl Lru {
    /// Moves the oldest entries of a stage on, until those that are left are no more than its share.
    #[inline]
    fn advance(&mut self, stage: usize, share: usize, entries: &Entries) {
        for _ in 0..self.0.len(stage).saturating_sub(share).min(MOST_MOVES) {
            let Some(slot) = self.0.front(stage) else {
                return;
            };
            match entries.take_hits(slot) {
                0 => self.0.requeue_noted(stage - 1, slot, self.0.note(slot)),
                hits => self.on_hits(slot, hits, entries),
            }
        }
    }

    fn oldest(&self) -> Option<Slot> {
        (0..STAGES).find_map(|stage| self.0.front(stage))
    }
}

impl Driver for Lru {}

impl EvictionPolicy for Lru {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.0.push(NEWEST, slot, entries);
    }

    fn on_hits(&mut self, slot: Slot, _: u32, _: &Entries) {
        self.0.requeue_noted(NEWEST, slot, 1);
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.0.remove(slot);
    }

    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        for stage in (1..STAGES).rev() {
            self.advance(stage, entries.len() / STAGES, entries);
        }
        self.oldest()
    }

    fn ranking(&self) -> Vec<Slot> {
        self.0.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        let slot = self.oldest()?;
        let reused = self.0.note(slot);
        self.0.remove(slot);
        Some((slot, reused))
    }
}

heap_bytes!(for Lru: 0);
