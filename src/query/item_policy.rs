//! The item tier's policy: the crate's LFU, with two things that a query cache needs.
//!
//! - Its decay can change while it runs.
//! - The items of one result do not evict each other. In plain LFU each newcomer is the next
//!   victim, so a result of several items could never enter a cache whose items had all been used.

use std::sync::Arc;
// Not from `crate::sync`: each cell is a hint that stands alone.
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use super::QueryConfig;
use crate::policy::{Decay, Entries, EvictionPolicy, Lfu, Policy, Slot};

/// No entry is spared.
const NO_BATCH: u64 = 0;

/// What a query cache shares with every instance of its policy.
#[derive(Default)]
pub(super) struct Controls {
    /// The fields of a `Decay`, the first two as bits.
    factor: AtomicU64,
    period: AtomicU64,
    every: AtomicUsize,
    /// Numbers the results as they are stored.
    batch: AtomicU64,
}

impl Controls {
    pub(super) fn set_decay(&self, config: &QueryConfig) {
        // A fixed tier has one instance, which sees every hit. The segments and shadows of an
        // adaptive one each see a part, in proportion to their size.
        let every = if config.adaptive {
            0
        } else {
            config.decay_threshold
        };
        let period = config.decay_threshold as f64 / config.item_capacity.max(1) as f64;
        self.factor.store(config.decay_factor.to_bits(), Relaxed);
        self.period.store(period.to_bits(), Relaxed);
        self.every.store(every, Relaxed);
    }

    fn decay(&self) -> Decay {
        Decay {
            factor: f64::from_bits(self.factor.load(Relaxed)),
            period: f64::from_bits(self.period.load(Relaxed)),
            every: self.every.load(Relaxed),
        }
    }

    /// Entries written from now until the next call are evicted last. Not for an adaptive tier,
    /// whose shadows hear of a write later.
    pub(super) fn begin_batch(&self) {
        self.batch.fetch_add(1, Relaxed);
    }

    pub(super) fn policy(self: &Arc<Self>) -> Policy {
        let controls = Arc::clone(self);
        Policy::custom("lfu", move || ItemPolicy {
            lfu: Lfu::new(controls.decay()),
            controls: Arc::clone(&controls),
            batch: NO_BATCH,
            written_in: Vec::new(),
            spared: Vec::new(),
        })
    }
}

struct ItemPolicy {
    lfu: Lfu,
    controls: Arc<Controls>,
    batch: u64,
    /// Per slot, the batch that last wrote it.
    written_in: Vec<u64>,
    /// Entries of this batch that came up for eviction, and wait outside `lfu` with their counts.
    spared: Vec<(Slot, u32)>,
}

impl ItemPolicy {
    fn is_in_batch(&self, slot: Slot) -> bool {
        self.batch != NO_BATCH && self.written_in.get(slot.index()) == Some(&self.batch)
    }

    fn stamp(&mut self, slot: Slot, entries: &Entries) {
        self.follow_batch(entries);
        if self.batch != NO_BATCH {
            if slot.index() >= self.written_in.len() {
                self.written_in.resize(entries.slots(), NO_BATCH);
            }
            self.written_in[slot.index()] = self.batch;
        }
    }

    fn return_spared(&mut self, entries: &Entries) {
        for (slot, count) in self.spared.drain(..) {
            self.lfu.push(slot, count, entries);
        }
    }

    fn follow_batch(&mut self, entries: &Entries) {
        let batch = self.controls.batch.load(Relaxed);
        if std::mem::replace(&mut self.batch, batch) != batch {
            self.return_spared(entries);
        }
    }

    /// The LFU, made sure to hold `slot`.
    fn holder(&mut self, slot: Slot, entries: &Entries) -> &mut Lfu {
        if self.is_in_batch(slot) {
            self.return_spared(entries);
        }
        &mut self.lfu
    }
}

impl EvictionPolicy for ItemPolicy {
    fn on_insert(&mut self, slot: Slot, entries: &Entries) {
        self.stamp(slot, entries);
        self.lfu.on_insert(slot, entries);
    }

    fn on_hits(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.lfu.decay = self.controls.decay();
        if self.lfu.decays_after(hits, entries) {
            // Their counts must decay with the rest.
            self.return_spared(entries);
        }
        self.holder(slot, entries).on_hits(slot, hits, entries);
    }

    fn on_update(&mut self, slot: Slot, _: usize, entries: &Entries) {
        self.stamp(slot, entries);
    }

    fn on_remove(&mut self, slot: Slot, entries: &Entries) {
        self.holder(slot, entries).on_remove(slot, entries);
    }

    fn victim(&mut self, entries: &Entries) -> Option<Slot> {
        self.follow_batch(entries);
        while let Some(slot) = self.lfu.victim(entries) {
            if !self.is_in_batch(slot) {
                return Some(slot);
            }
            self.spared.extend(self.lfu.pop());
        }
        self.return_spared(entries);
        self.lfu.victim(entries)
    }

    fn export(&mut self, entries: &Entries) -> Option<(Slot, u32)> {
        self.return_spared(entries);
        self.lfu.export(entries)
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.lfu.import(slot, hits, entries);
    }
}
