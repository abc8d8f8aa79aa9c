//! S3-FIFO: most keys are used once, so a small FIFO queue evicts them early. Those hit twice
//! there, or returning as ghosts, join a main FIFO queue in which each hit buys another round.
//!
//! Yang, Zhang, Qiu, Yue and Rashmi, "FIFO Queues Are All You Need for Cache Eviction", SOSP 2023.

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::{GhostQueue, Queues, Share};
use super::{Driver, Entries, EvictionPolicy, KeyHash, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "s3-fifo",
    parameters: &[
        Parameter {
            name: "small",
            default: 0.1,
            range: Range::Share,
        },
        Parameter {
            name: "ghosts",
            default: 0.9,
            range: Range::Between(0.0, 16.0),
        },
    ],
    ranked_by: RankedBy::Uses,
    build: |values, _| {
        Box::new(S3Fifo {
            small_share: Share::new(values.get("small")),
            ghost_share: Share::new(values.get("ghosts")),
            ..S3Fifo::default()
        })
    },
};

const SMALL: usize = 0;
const MAIN: usize = 1;
const HITS_TO_PROMOTE: u32 = 2;
const MAX_ROUNDS: u32 = 3;

/// An entry's note is its hit count.
#[derive(Default)]
struct S3Fifo {
    small_share: Share,
    ghost_share: Share,
    queues: Queues<2>,
    ghosts: GhostQueue,
    /// Whether the key being inserted had a ghost.
    returning: bool,
    has_evicted: bool,
}

impl S3Fifo {
    fn small_target(&self, entries: &Entries) -> usize {
        self.small_share.of(entries.room()).max(1)
    }

    /// The oldest entry of `queue`, and its hits.
    fn oldest(&self, queue: usize, entries: &Entries) -> Option<(Slot, u32)> {
        let slot = self.queues.front(queue)?;
        Some((
            slot,
            (self.queues.note(slot) + entries.take_hits(slot)).min(MAX_ROUNDS),
        ))
    }
}

impl Driver for S3Fifo {}

impl EvictionPolicy for S3Fifo {
    #[inline]
    fn before_insert(&mut self, hash: KeyHash, _: usize, _: &Entries) {
        self.returning = self.ghosts.take(hash);
    }

    #[inline]
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        let overflows = !self.has_evicted && self.queues.len(SMALL) >= self.small_target(entries);
        self.import(slot, (self.returning || overflows).into(), entries);
    }

    fn on_hits(&mut self, slot: Slot, hits: u32, _: &Entries) {
        self.queues
            .set_note(slot, (self.queues.note(slot) + hits).min(MAX_ROUNDS));
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.queues.remove(slot);
    }

    #[inline]
    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        self.has_evicted = true;
        if self.queues.len(MAIN) <= entries.room().saturating_sub(self.small_target(entries)) {
            while let Some((slot, hits)) = self.oldest(SMALL, entries) {
                if hits < HITS_TO_PROMOTE {
                    return Some(slot);
                }
                self.queues.requeue(MAIN, slot);
            }
        }
        loop {
            match self.oldest(MAIN, entries)? {
                (slot, 0) => return Some(slot),
                (slot, hits) => self.queues.requeue_noted(MAIN, slot, hits - 1),
            }
        }
    }

    #[inline]
    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        if self.queues.remove(slot) == SMALL {
            self.import_ghost(entries.hash(slot), entries);
        }
    }

    fn ranking(&self) -> Vec<Slot> {
        self.queues.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        self.queues.export(MAIN)
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.queues
            .push(if hits > 0 { MAIN } else { SMALL }, slot, entries);
    }

    fn export_ghost(&mut self) -> Option<KeyHash> {
        self.ghosts.pop()
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.ghosts
            .push_within(hash, self.ghost_share.of(entries.len()));
    }
}

heap_bytes!(for S3Fifo: queues, ghosts);
