//! The contents of one segment: an index, a slab of entries, and the policy that orders them.

use super::claims::Claims;
use super::departures::{Departures, RemovalCause};
use super::migration::Order;
use super::raw::Slab;
use super::timers::{Life, NEVER, Tick, Timers};
use crate::policy::{Driver, Entries, KeyHash, Slot, SlotIndex};

pub(crate) struct Store<K, V> {
    index: SlotIndex,
    slab: Slab<(K, V)>,
    pub(crate) entries: Entries,
    /// Absent until an entry has a deadline.
    pub(crate) timers: Option<Box<Timers>>,
    /// Nothing here expires before this, so until then a hit need not fetch its deadline.
    pub(super) all_live_until: Tick,
    pub(super) order: Order,
    pub(crate) claims: Claims<K, V>,
    /// The switch that gave this store its policy.
    pub(super) generation: u64,
    /// Counts, wrapping, the writes that had to evict.
    pub(super) pressure: u32,
}

impl<K, V> Store<K, V> {
    pub(super) fn new(policy: Box<dyn Driver>, generation: u64, share: usize) -> Self {
        Self {
            index: SlotIndex::default(),
            slab: Slab::default(),
            entries: Entries::new(share),
            timers: None,
            all_live_until: 0,
            order: Order::new(policy),
            claims: Claims::default(),
            generation,
            pressure: 0,
        }
    }

    /// The slot of a key, even if it has expired.
    #[inline(always)]
    pub(crate) fn find(&self, hash: KeyHash, is: impl Fn(&K) -> bool) -> Option<Slot> {
        self.index.find(hash, |slot| is(&self.slab.get(slot).0))
    }

    #[inline]
    pub(crate) fn find_live(
        &self,
        hash: KeyHash,
        is: impl Fn(&K) -> bool,
        now: Tick,
    ) -> Option<Slot> {
        self.find(hash, is).filter(|&slot| self.is_live(slot, now))
    }

    /// The live entries that have this hash.
    pub(crate) fn with_hash(&self, hash: KeyHash, now: Tick) -> impl Iterator<Item = &(K, V)> {
        let mut slots: Vec<Slot> = self.index.candidates(hash).collect();
        slots.retain(|&slot| self.entries.hash(slot) == hash && self.is_live(slot, now));
        slots.into_iter().map(|slot| self.pair(slot))
    }

    #[inline(always)]
    pub(crate) fn pair(&self, slot: Slot) -> &(K, V) {
        self.slab.get(slot)
    }

    #[inline]
    pub(crate) fn life(&self, slot: Slot) -> Life {
        self.timers
            .as_ref()
            .map_or(Life::ENDLESS, |timers| timers.life(slot))
    }

    #[inline]
    pub(crate) fn is_live(&self, slot: Slot, now: Tick) -> bool {
        now < self.all_live_until || now < self.life(slot).expires
    }

    #[inline]
    pub(super) fn size(&self) -> (usize, usize) {
        (self.entries.len(), self.entries.total_weight())
    }

    /// Call after a change. Returns the time at which a sweep could next find work.
    #[inline]
    pub(super) fn review_deadlines(&mut self) -> Tick {
        let (due, backlog) = self.timers.as_ref().map_or((NEVER, false), |timers| {
            (timers.next_due(), timers.has_backlog())
        });
        self.all_live_until = if backlog { 0 } else { due };
        due
    }

    /// How hot each live entry is, on a scale that all segments share: its pending hits, and up
    /// to two more for its place in the policy's order.
    pub(crate) fn heat(&self, now: Tick) -> impl Iterator<Item = (f32, Slot)> {
        let ranking = self.order.ranking();
        let mut places = vec![0.0; self.entries.slots()];
        for (place, slot) in ranking.iter().enumerate() {
            places[slot.index()] = 2.0 * (place + 1) as f32 / ranking.len() as f32;
        }
        let live = self
            .entries
            .residents()
            .filter(move |&slot| self.is_live(slot, now));
        live.map(move |slot| {
            (
                self.entries.pending_hits(slot) as f32 + places[slot.index()],
                slot,
            )
        })
    }

    /// Puts off reloads of the entries that have this hash. It compares no keys, so that it can
    /// run during a panic; another key that shares the hash is at worst reloaded late.
    pub(crate) fn postpone_refresh(&mut self, hash: KeyHash, until: Tick) {
        let Some(timers) = &mut self.timers else {
            return;
        };
        for slot in self
            .index
            .candidates(hash)
            .filter(|&slot| self.entries.hash(slot) == hash)
        {
            timers.postpone_refresh(slot, until);
        }
    }

    /// Tells the policy of a hit now, instead of leaving it pending.
    pub(crate) fn hit_at_once(&mut self, slot: Slot) {
        self.order
            .holder(slot, &self.entries)
            .on_hits(slot, 1, &self.entries);
    }

    /// Stores a key that is not here.
    #[inline]
    pub(super) fn insert(
        &mut self,
        hash: KeyHash,
        pair: (K, V),
        weight: usize,
        life: Option<&Life>,
    ) {
        let slot = self.place(hash, pair, weight, life);
        self.order.receiver(slot).on_insert(slot, &self.entries);
    }

    #[inline]
    fn place(&mut self, hash: KeyHash, pair: (K, V), weight: usize, life: Option<&Life>) -> Slot {
        if self.entries.len() == self.entries.slots() {
            self.grow();
        }
        let slot = self.slab.insert(pair);
        self.entries.occupy(slot, hash, weight);
        self.index
            .insert(hash, slot, |slot| self.entries.hash(slot));
        self.set_life(slot, life);
        slot
    }

    /// Doubles up to the size that the segment is expected to reach, and creeps from there, so
    /// that a full cache has few spare slots.
    #[cold]
    fn grow(&mut self) {
        let (len, weight) = self.size();
        let expected = self.entries.capacity() / weight.checked_div(len).unwrap_or(1);
        let slots = expected.min(2 * len + 4).max(len + len / 32 + 1);
        self.slab.grow_to(slots);
        self.entries.grow_to(slots);
    }

    #[inline(always)]
    fn set_life(&mut self, slot: Slot, life: Option<&Life>) {
        if life.is_some() || self.timers.is_some() {
            let life = life.copied().unwrap_or(Life::ENDLESS);
            self.timers
                .get_or_insert_default()
                .set(slot, life, self.entries.slots());
        }
    }

    /// Returns the old key and value.
    #[inline(always)]
    pub(super) fn replace(
        &mut self,
        slot: Slot,
        pair: (K, V),
        weight: usize,
        life: Option<&Life>,
    ) -> (K, V) {
        let holder = self.order.holder(slot, &self.entries);
        let previous_weight = self.entries.reweigh(slot, weight);
        holder.on_update(slot, previous_weight, &self.entries);
        self.set_life(slot, life);
        std::mem::replace(self.slab.get_mut(slot), pair)
    }

    pub(super) fn remove(&mut self, slot: Slot) -> (K, V) {
        self.order
            .holder(slot, &self.entries)
            .on_remove(slot, &self.entries);
        self.vacate(slot)
    }

    /// Puts a new entry of weight 1 and no deadline in the place of the policy's victim, which
    /// must be like it, and returns the victim. Hands the pair back if that cannot be done.
    #[inline(always)]
    pub(super) fn swap(&mut self, hash: KeyHash, pair: (K, V)) -> Result<(K, V), (K, V)> {
        let swapped = self
            .order
            .settled()
            .and_then(|policy| policy.swap(hash, &mut self.entries));
        let Some((slot, evicted)) = swapped else {
            return Err(pair);
        };
        self.index.remove(evicted, slot);
        self.index
            .insert(hash, slot, |slot| self.entries.hash(slot));
        Ok(std::mem::replace(self.slab.get_mut(slot), pair))
    }

    /// Takes out the policy's victim, and says where it was.
    #[inline]
    pub(super) fn evict(&mut self) -> Option<(Slot, (K, V))> {
        let slot = self.order.evict(&self.entries)?;
        Some((slot, self.vacate(slot)))
    }

    #[inline]
    fn vacate(&mut self, slot: Slot) -> (K, V) {
        self.index.remove(self.entries.hash(slot), slot);
        self.entries.vacate(slot);
        if let Some(timers) = &mut self.timers {
            timers.cancel(slot);
        }
        self.slab.remove(slot)
    }

    /// `cause`, unless the entry had expired already.
    #[inline]
    pub(super) fn cause(&self, slot: Slot, cause: RemovalCause, now: Tick) -> RemovalCause {
        if self.is_live(slot, now) {
            cause
        } else {
            RemovalCause::Expired
        }
    }

    pub(super) fn expire(&mut self, now: Tick, limit: usize, out: &mut Departures<K, V>) {
        for _ in 0..limit {
            let Some(slot) = self.timers.as_mut().and_then(|timers| timers.expired(now)) else {
                return;
            };
            out.push(self.remove(slot), RemovalCause::Expired);
        }
    }

    /// Hands over every entry, without troubling the policy.
    pub(super) fn dismantle(mut self, cause: RemovalCause, now: Tick, out: &mut Departures<K, V>) {
        for slot in self.entries.residents() {
            let cause = self.cause(slot, cause, now);
            out.push(self.slab.remove(slot), cause);
        }
        self.claims
            .take_if(|_| true)
            .for_each(|claim| out.revoke(claim));
    }

    /// Moves everything into `empty`, in order, and becomes it. That frees the spare slots.
    pub(super) fn repack(&mut self, mut empty: Self) {
        while let Some((old, hits)) = self.order.export(&self.entries) {
            let life = self.timers.as_ref().map(|timers| timers.life(old));
            let (hash, weight) = (self.entries.hash(old), self.entries.weight(old));
            let new = empty.place(hash, self.slab.remove(old), weight, life.as_ref());
            (0..self.entries.pending_hits(old)).for_each(|_| empty.entries.mark(new));
            empty.order.receiver(new).import(new, hits, &empty.entries);
        }
        empty.claims = std::mem::take(&mut self.claims);
        *self = empty;
    }
}
