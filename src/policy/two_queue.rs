//! 2Q: a new key waits in a FIFO queue, where hits count for nothing, and leaves a ghost. Only a
//! key that returns while its ghost is remembered joins the main LRU queue.
//!
//! Johnson and Shasha, "2Q: A Low Overhead High Performance Buffer Management Replacement
//! Algorithm", VLDB 1994.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::{GhostQueue, Queues, Share};
use super::{Driver, Entries, EvictionPolicy, KeyHash, Slot};
use crate::heap::heap_bytes;
use crate::sort::sort_by_key;

pub(super) const FAMILY: Family = Family {
    name: "2q",
    parameters: &[
        Parameter {
            name: "in",
            default: 0.25,
            range: Range::Share,
        },
        Parameter {
            name: "ghosts",
            default: 0.5,
            range: Range::Between(0.0, 16.0),
        },
    ],
    ranked_by: RankedBy::MomentOfUse,
    build: |values, _| {
        Box::new(TwoQueue {
            in_share: Share::new(values.get("in")),
            ghost_share: Share::new(values.get("ghosts")),
            ..TwoQueue::default()
        })
    },
};

const IN: usize = 0;
const MAIN: usize = 1;
/// Keeps a note small.
const MOST_CREDITED: u32 = 255;

/// The note of an entry in the first queue is the hits that it had when it was imported.
#[derive(Default)]
struct TwoQueue {
    in_share: Share,
    ghost_share: Share,
    queues: Queues<2>,
    ghosts: GhostQueue,
    /// Whether the key being inserted had a ghost.
    returning: bool,
}

impl Driver for TwoQueue {}

impl EvictionPolicy for TwoQueue {
    #[inline]
    fn before_insert(&mut self, hash: KeyHash, _: usize, _: &Entries) {
        self.returning = self.ghosts.take(hash);
    }

    #[inline]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.queues
            .push(if self.returning { MAIN } else { IN }, slot, entries);
    }

    fn on_hits(&mut self, slot: Slot, _: u32, _: &Entries) {
        if self.queues.queue_of(slot) == MAIN || self.queues.note(slot) > 0 {
            self.queues.requeue(MAIN, slot);
        }
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.queues.remove(slot);
    }

    #[inline]
    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        if self.queues.len(IN) > self.in_share.of(entries.room()) {
            return self.queues.front(IN);
        }
        self.queues.front(MAIN).or_else(|| self.queues.front(IN))
    }

    #[inline]
    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        if self.queues.remove(slot) == IN {
            self.import_ghost(entries.hash(slot), entries);
        }
    }

    fn ranking(&self) -> Vec<Slot> {
        let mut slots = self.queues.to_vec();
        sort_by_key(&mut slots, |&slot| {
            (self.queues.queue_of(slot) as u64) << u32::BITS | u64::from(self.queues.note(slot))
        });
        slots
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        let credited = self
            .queues
            .front(IN)
            .map_or(0, |slot| self.queues.note(slot));
        let (slot, hits) = self.queues.export(MAIN)?;
        Some((slot, hits.max(credited)))
    }

    /// Only a ghost ever displaces an entry of the main queue, so a dead one put there could stay
    /// for good. One that arrives hot must therefore be hit once more.
    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        let credited = hits
            .saturating_add(entries.take_hits(slot))
            .min(MOST_CREDITED);
        self.queues.push_noted(IN, slot, credited, entries);
    }

    fn export_ghost(&mut self) -> Option<KeyHash> {
        self.ghosts.pop()
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.ghosts
            .push_within(hash, self.ghost_share.of(entries.len()));
    }
}

heap_bytes!(for TwoQueue: queues, ghosts);
