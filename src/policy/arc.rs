//! ARC: one LRU queue for keys seen once and one for keys seen again, each with ghosts. A ghost
//! that returns shows that its queue was too short, and moves the boundary.
//!
//! Megiddo and Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache", FAST 2003.

use super::catalogue::{Family, RankedBy};
use super::parts::{GhostQueue, Queues};
use super::{Driver, Entries, EvictionPolicy, KeyHash, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "arc",
    parameters: &[],
    ranked_by: RankedBy::MomentOfUse,
    build: |_, _| Box::<Arc>::default(),
};

/// T1 and B1 in the paper.
const RECENT: usize = 0;
/// T2 and B2 in the paper.
const FREQUENT: usize = 1;

#[derive(Default)]
struct Arc {
    queues: Queues<2>,
    ghosts: [GhostQueue; 2],
    /// The length that the recent queue should have: p in the paper.
    target: f64,
    /// Which ghosts the key being inserted was among.
    returning: Option<usize>,
}

impl Arc {
    /// Keeps recent keys, cached or not, within `size`, and ghosts too.
    fn trim_ghosts(&mut self, size: usize) {
        let [recent, frequent] = &mut self.ghosts;
        while self.queues.len(RECENT) + recent.len() > size && recent.pop().is_some() {}
        while recent.len() + frequent.len() > size && frequent.pop().is_some() {}
    }
}

impl Driver for Arc {}

impl EvictionPolicy for Arc {
    fn before_insert(&mut self, hash: KeyHash, _: usize, entries: &Entries) {
        let [recent, frequent] = [RECENT, FREQUENT].map(|queue| self.ghosts[queue].len() as f64);
        self.returning = [RECENT, FREQUENT]
            .into_iter()
            .find(|&queue| self.ghosts[queue].take(hash));
        let step = match self.returning {
            None => return,
            Some(RECENT) => (frequent / recent).max(1.0),
            Some(_) => -(recent / frequent).max(1.0),
        };
        self.target = (self.target + step).clamp(0.0, entries.room() as f64);
    }

    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        let returning = self.returning.take().is_some();
        self.import(slot, returning.into(), entries);
        self.trim_ghosts(entries.len());
    }

    fn on_hits(&mut self, slot: Slot, _: u32, _: &Entries) {
        self.queues.requeue(FREQUENT, slot);
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.queues.remove(slot);
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        let recent = self.queues.len(RECENT) as f64;
        let too_long =
            recent > self.target || (recent == self.target && self.returning == Some(FREQUENT));
        let [first, second] = if too_long {
            [RECENT, FREQUENT]
        } else {
            [FREQUENT, RECENT]
        };
        self.queues
            .front(first)
            .or_else(|| self.queues.front(second))
    }

    fn on_evict(&mut self, slot: Slot, entries: &Entries) {
        let queue = self.queues.remove(slot);
        self.ghosts[queue].push(entries.hash(slot));
    }

    fn ranking(&self) -> Vec<Slot> {
        self.queues.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        self.queues.export(FREQUENT)
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.queues
            .push(if hits > 0 { FREQUENT } else { RECENT }, slot, entries);
    }

    fn export_ghost(&mut self) -> Option<KeyHash> {
        self.ghosts.iter_mut().find_map(GhostQueue::pop)
    }

    fn import_ghost(&mut self, hash: KeyHash, entries: &Entries) {
        self.ghosts[RECENT].push(hash);
        self.trim_ghosts(entries.len());
    }
}

heap_bytes!(for Arc: queues, ghosts);
