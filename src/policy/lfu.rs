//! Least frequently used, in constant time: one list in order of use counts, and the place where
//! each count's run ends. Among equals, the entry longest at that count leaves.
//!
//! After Shah, Mitra and Matani, "An O(1) algorithm for implementing the LFU cache eviction
//! scheme", 2010. Decay scales every count now and then, so that old favourites can leave.

use hashbrown::HashTable;

use super::catalogue::{Family, Parameter, Range, RankedBy};
use super::parts::Links;
use super::{Driver, Entries, EvictionPolicy, KeyHash, Slot};
use crate::heap::heap_bytes;

pub(super) const FAMILY: Family = Family {
    name: "lfu",
    parameters: &[
        Parameter {
            name: "decay",
            default: 1.0,
            range: Range::Between(0.0, 1.0),
        },
        Parameter {
            name: "period",
            default: 10.0,
            range: Range::Between(0.1, 1e6),
        },
        Parameter {
            name: "every",
            default: 0.0,
            range: Range::Whole(0.0, 1e15),
        },
    ],
    ranked_by: RankedBy::MomentOfUse,
    build: |values, _| {
        Box::new(Lfu::new(Decay {
            factor: values.get("decay"),
            period: values.get("period"),
            every: values.get("every") as usize,
        }))
    },
};

/// Counts are multiplied by `factor` after `every` hits or, if that is 0, after `period` hits per
/// entry. Each instance of the policy counts its own hits.
#[derive(Clone, Copy)]
pub(crate) struct Decay {
    pub(crate) factor: f64,
    pub(crate) period: f64,
    pub(crate) every: usize,
}

/// A slot's tag is its count.
pub(crate) struct Lfu {
    /// May be changed at any time.
    pub(crate) decay: Decay,
    list: Links<1>,
    /// For each count in use, its last slot.
    run_ends: HashTable<(u32, Slot)>,
    hits_since_decay: usize,
}

fn hash(count: u32) -> u64 {
    KeyHash(count).to_u64()
}

impl Lfu {
    pub(crate) fn new(decay: Decay) -> Self {
        Self {
            decay,
            list: Links::default(),
            run_ends: HashTable::new(),
            hits_since_decay: 0,
        }
    }

    /// Gives up the next victim, with its count.
    pub(crate) fn pop(&mut self) -> Option<(Slot, u32)> {
        let slot = self.list.front(0)?;
        let count = self.list.tag(slot);
        self.unlink(slot);
        Some((slot, count))
    }

    /// Takes an entry that already has a count, of at least 1.
    pub(crate) fn push(&mut self, slot: Slot, count: u32, entries: &Entries) {
        self.list.reserve(slot, entries.slots());
        // A migration brings counts in rising order, and so needs no search.
        let last = self
            .list
            .back(0)
            .filter(|&last| self.list.tag(last) <= count);
        let after = last.or_else(|| self.run_end(count)).or_else(|| {
            let lower = self.run_ends.iter().filter(|run| run.0 < count);
            lower.max().map(|run| run.1)
        });
        self.link(after, slot, count);
    }

    /// Whether this many more hits bring on a decay.
    pub(crate) fn decays_after(&self, hits: u32, entries: &Entries) -> bool {
        let due = || match self.decay.every {
            0 => (entries.len() as f64 * self.decay.period) as usize,
            every => every,
        };
        self.decay.factor < 1.0 && self.hits_since_decay + hits as usize >= due()
    }

    fn run_end(&self, count: u32) -> Option<Slot> {
        self.run_ends
            .find(hash(count), |run| run.0 == count)
            .map(|run| run.1)
    }

    fn set_run_end(&mut self, count: u32, slot: Slot) {
        let entry = self
            .run_ends
            .entry(hash(count), |run| run.0 == count, |run| hash(run.0));
        entry.insert((count, slot));
    }

    fn link(&mut self, after: Option<Slot>, slot: Slot, count: u32) {
        self.list.insert_after(0, after, slot, count);
        self.set_run_end(count, slot);
    }

    fn unlink(&mut self, slot: Slot) {
        let previous = self.list.previous(0, slot);
        let count = self.list.unlink(0, slot);
        if let Ok(mut run) = self
            .run_ends
            .find_entry(hash(count), |run| *run == (count, slot))
        {
            match previous.filter(|&previous| self.list.tag(previous) == count) {
                Some(previous) => run.get_mut().1 = previous,
                None => drop(run.remove()),
            }
        }
    }

    /// Scaling keeps the list in order; runs only merge. Entries at 1 are not visited, and every
    /// other loses a hit that it once had, so a pass costs amortised constant time per hit.
    fn scale_counts(&mut self) {
        self.hits_since_decay = 0;
        self.run_ends.retain(|run| run.0 == 1);
        let mut cursor = self.list.back(0);
        let mut run = 0;
        while let Some(slot) = cursor.filter(|&slot| self.list.tag(slot) > 1) {
            let count = ((f64::from(self.list.tag(slot)) * self.decay.factor) as u32).max(1);
            self.list.set_tag(slot, count);
            if std::mem::replace(&mut run, count) != count {
                self.set_run_end(count, slot);
            }
            cursor = self.list.previous(0, slot);
        }
    }
}

impl Driver for Lfu {}

impl EvictionPolicy for Lfu {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.list.reserve(slot, entries.slots());
        self.link(self.run_end(1), slot, 1);
    }

    fn on_hits(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        let (old, previous) = (self.list.tag(slot), self.list.previous(0, slot));
        let new = old.saturating_add(hits);
        self.unlink(slot);
        let after = (old..=new).rev().find_map(|count| self.run_end(count));
        self.link(after.or(previous), slot, new);

        if self.decays_after(hits, entries) {
            self.scale_counts();
        } else if self.decay.factor < 1.0 {
            self.hits_since_decay += hits as usize;
        }
    }

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.unlink(slot);
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        self.list.front(0)
    }

    fn ranking(&self) -> Vec<Slot> {
        self.list.to_vec()
    }

    fn export(&mut self, _: &Entries) -> Option<(Slot, u32)> {
        self.pop().map(|(slot, count)| (slot, count - 1))
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.push(slot, hits.saturating_add(1), entries);
    }
}

heap_bytes!(for Lfu: list, run_ends);
