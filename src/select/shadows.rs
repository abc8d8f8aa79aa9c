//! Miniature caches, one per policy, that hold hashes only.
//!
//! They share one index, so a request is one lookup. They defer hits as the cache does, and so
//! predict what it would do.

use super::sampler::{Event, Sample, shadow_hash};
use super::settings::Settings;
use super::view::Resident;
use crate::expiry::{Life, NEVER, Tick, Timers, UNREAD};
use crate::heap::{HeapBytes, heap_bytes};
use crate::policy::{Driver, Entries, KeyHash, Policy, Slot, SlotIndex, fit};

/// A set of policies, by position.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Arms(u64);

impl Arms {
    pub(super) fn first(count: usize) -> Self {
        Self(u64::MAX >> (u64::BITS as usize - count))
    }

    pub(super) fn without(self, others: Self) -> Self {
        Self(self.0 & !others.0)
    }

    pub(super) fn has(self, arm: usize) -> bool {
        self.0 >> arm & 1 == 1
    }
}

impl Iterator for Arms {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        let arm = (self.0 != 0).then(|| self.0.trailing_zeros())?;
        self.0 &= self.0 - 1;
        Some(arm as usize)
    }
}

/// The keys that any shadow holds, each at one slot in all of them.
#[derive(Default)]
struct Keys {
    index: SlotIndex,
    held: Vec<(KeyHash, Arms)>,
    vacated: Vec<Slot>,
    /// Per slot, where costs are measured: the turnovers at the key's last load.
    loaded_at: Vec<f64>,
}

impl Keys {
    #[inline]
    fn find(&self, hash: KeyHash) -> Option<Slot> {
        self.index
            .find(hash, |slot| self.held[slot.index()].0 == hash)
    }

    #[inline]
    fn holders(&self, slot: Option<Slot>) -> Arms {
        slot.map_or(Arms(0), |slot| self.held[slot.index()].1)
    }

    #[inline]
    fn add(&mut self, hash: KeyHash) -> Slot {
        let slot = self.vacated.pop().unwrap_or_else(|| {
            if self.held.len() == self.held.capacity() {
                self.held.reserve_exact(self.held.len() / 4 + 16);
            }
            self.held.push((hash, Arms(0)));
            Slot(self.held.len() as u32 - 1)
        });
        self.held[slot.index()].0 = hash;
        self.index
            .insert(hash, slot, |slot| self.held[slot.index()].0);
        slot
    }

    #[inline]
    fn release(&mut self, slot: Slot, arm: usize) {
        let (hash, holders) = &mut self.held[slot.index()];
        holders.0 &= !(1 << arm);
        if holders.0 == 0 {
            self.index.remove(*hash, slot);
            self.vacated.push(slot);
        }
    }
}

struct Shadow {
    entries: Entries,
    policy: Box<dyn Driver>,
    /// Each shadow admits a key at its own time, and so has its own deadline for it.
    timers: Option<Box<Timers>>,
}

impl Shadow {
    #[inline]
    fn vacate(&mut self, slot: Slot) {
        self.entries.vacate(slot);
        if let Some(timers) = &mut self.timers {
            timers.cancel(slot);
        }
    }

    #[inline]
    fn set_life(&mut self, slot: Slot, life: Life) {
        if life.expires != NEVER || self.timers.is_some() {
            self.timers
                .get_or_insert_default()
                .set(slot, &life, self.entries.slots());
        }
    }
}

pub(super) struct Shadows {
    keys: Keys,
    shadows: Box<[Shadow]>,
    /// Of each shadow, in weight.
    capacity: usize,
    time_to_idle: Tick,
    /// How many times over loads have written the capacity.
    turnovers: f64,
}

impl Shadows {
    pub(super) fn new(policies: &[Policy], capacity: usize, settings: &Settings) -> Self {
        let shadow = |policy: &Policy| Shadow {
            entries: Entries::new(capacity).with_measured_costs(settings.has_measured_costs),
            policy: policy.instantiate(settings.seed),
            timers: None,
        };
        let shadows = policies.iter().map(shadow).collect();
        Self {
            keys: Keys::default(),
            shadows,
            capacity,
            turnovers: 0.0,
            time_to_idle: settings.time_to_idle,
        }
    }

    pub(super) fn resize(&mut self, capacity: usize) {
        self.capacity = capacity;
        for arm in 0..self.shadows.len() {
            self.make_room(arm, 0);
            self.shadows[arm].entries.set_capacity(capacity);
        }
    }

    #[inline]
    pub(super) fn room(&self, arm: usize) -> usize {
        let entries = &self.shadows[arm].entries;
        (entries.len() as f64 * self.capacity as f64 / entries.total_weight().max(1) as f64)
            as usize
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    /// Starts every shadow off with an entry that the cache holds.
    pub(super) fn prime(&mut self, resident: &Resident) {
        let hash = shadow_hash(resident.at);
        let slot = self.admit(
            self.keys.find(hash),
            hash,
            (resident.weight, resident.cost),
            resident.life,
        );
        for arm in self.keys.holders(slot) {
            let entries = &self.shadows[arm].entries;
            slot.into_iter()
                .cycle()
                .take(resident.pending_hits as usize)
                .for_each(|s| entries.mark(s));
        }
    }

    /// The turnovers since the cost of a sample's key was measured, as far as the shadows know.
    pub(super) fn age_of_cost(&self, sample: &Sample) -> f64 {
        let slot = self.keys.find(shadow_hash(sample.at));
        let loaded_at = slot.and_then(|slot| self.keys.loaded_at.get(slot.index()));
        self.turnovers - loaded_at.unwrap_or(&0.0)
    }

    /// Call after a write of a value whose cost is measured.
    pub(super) fn note_load(&mut self, sample: &Sample) {
        self.turnovers += sample.weight as f64 / self.capacity.max(1) as f64;
        if let Some(slot) = self.keys.find(shadow_hash(sample.at)) {
            fit(&mut self.keys.loaded_at, self.keys.held.capacity(), || 0.0);
            self.keys.loaded_at[slot.index()] = self.turnovers;
        }
    }

    /// Returns the shadows that held the key beforehand, and its cost there.
    #[inline]
    pub(super) fn apply(&mut self, sample: &Sample) -> (Arms, f64) {
        if sample.now != UNREAD {
            self.expire(sample.now);
        }
        let hash = shadow_hash(sample.at);
        let mut slot = self.keys.find(hash);
        let holders = self.keys.holders(slot);
        let cost = (slot.zip({ holders }.next()))
            .map_or(0.0, |(slot, arm)| self.shadows[arm].entries.cost(slot));
        let (life, size) = (
            Life::new(sample.now, sample.span, self.time_to_idle),
            (sample.weight, sample.cost),
        );
        match (sample.event, slot) {
            (Event::Hit | Event::Miss, Some(slot)) => self.hit(slot, holders, sample.now),
            (Event::Update, Some(held)) => {
                self.update(held, holders, size, life);
                slot = self.keys.find(hash);
            }
            // The key has been loaded again, and may have cost less this time.
            (Event::Insert, Some(slot)) => {
                holders.for_each(|arm| self.shadows[arm].entries.set_cost(slot, sample.cost))
            }
            (Event::Remove, Some(slot)) => holders.for_each(|arm| self.remove(arm, slot)),
            _ => {}
        }
        // A miss admits nothing until its insert comes, which carries the weight. If none comes,
        // the key is one that the user does not cache.
        if matches!(sample.event, Event::Hit | Event::Insert | Event::Update) {
            self.admit(slot, hash, size, life);
        }
        (holders, cost)
    }

    #[inline]
    fn hit(&mut self, slot: Slot, holders: Arms, now: Tick) {
        for arm in holders {
            let shadow = &self.shadows[arm];
            shadow.entries.mark(slot);
            if self.time_to_idle != NEVER
                && let Some(timers) = &shadow.timers
            {
                timers.extend(slot, now.saturating_add(self.time_to_idle));
            }
        }
    }

    fn update(&mut self, slot: Slot, holders: Arms, (weight, cost): (usize, f64), life: Life) {
        for arm in holders {
            let shadow = &mut self.shadows[arm];
            let others = shadow.entries.total_weight() - shadow.entries.weight(slot);
            if weight > self.capacity || others.checked_add(weight).is_none() {
                self.remove(arm, slot);
                continue;
            }
            shadow.entries.mark(slot);
            let previous_weight = shadow.entries.reweigh(slot, weight);
            shadow.entries.set_cost(slot, cost);
            shadow
                .policy
                .on_update(slot, previous_weight, &shadow.entries);
            shadow.set_life(slot, life);
            self.make_room(arm, 0);
        }
    }

    /// Adds the key to the shadows that lack it.
    #[inline]
    fn admit(
        &mut self,
        slot: Option<Slot>,
        hash: KeyHash,
        (weight, cost): (usize, f64),
        life: Life,
    ) -> Option<Slot> {
        let everyone = Arms::first(self.shadows.len());
        let lacking = everyone.without(self.keys.holders(slot));
        if lacking.0 == 0 || weight > self.capacity {
            return slot;
        }
        let slot = slot.unwrap_or_else(|| self.keys.add(hash));
        self.keys.held[slot.index()].1 = everyone;
        for arm in lacking {
            let shadow = &mut self.shadows[arm];
            if slot.index() >= shadow.entries.slots() {
                shadow.entries.grow_to(self.keys.held.capacity());
            }
            let part = weight as f64 / self.capacity as f64;
            (shadow.entries).set_turnovers(shadow.entries.turnovers() + part, self.capacity);
            shadow.policy.before_insert(hash, weight, &shadow.entries);
            self.make_room(arm, weight);
            let shadow = &mut self.shadows[arm];
            shadow.entries.occupy(slot, hash, weight);
            shadow.entries.set_cost(slot, cost);
            shadow.policy.on_insert(slot, &shadow.entries);
            shadow.set_life(slot, life);
        }
        Some(slot)
    }

    #[inline]
    fn make_room(&mut self, arm: usize, weight: usize) {
        let shadow = &mut self.shadows[arm];
        if shadow.entries.total_weight() > self.capacity - weight {
            shadow.entries.mark_full();
        }
        while shadow.entries.total_weight() > self.capacity - weight
            && let Some(victim) = shadow.policy.evict(&shadow.entries)
        {
            shadow.vacate(victim);
            self.keys.release(victim, arm);
        }
    }

    fn remove(&mut self, arm: usize, slot: Slot) {
        let shadow = &mut self.shadows[arm];
        shadow.policy.on_remove(slot, &shadow.entries);
        shadow.vacate(slot);
        self.keys.release(slot, arm);
    }

    fn expire(&mut self, now: Tick) {
        for arm in 0..self.shadows.len() {
            while let Some(timers) = &mut self.shadows[arm].timers
                && timers.next_due() <= now
                && let Some(slot) = timers.first_due()
            {
                self.remove(arm, slot);
            }
        }
    }
}

heap_bytes!(for Keys: index, held, vacated, loaded_at);

heap_bytes!(for Shadow: entries, policy, timers);

impl HeapBytes for Shadows {
    fn heap_bytes(&self) -> usize {
        let inside: usize = self.shadows.iter().map(Shadow::heap_bytes).sum();
        self.keys.heap_bytes() + size_of_val(&*self.shadows) + inside
    }
}
