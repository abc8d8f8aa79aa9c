//! The contents of one segment: a table of entries, and the policy that orders them.

use super::claims::Claims;
use super::departures::{Departures, RemovalCause};
use super::migration::Order;
use super::raw::Table;
use super::timers::{Life, NEVER, Tick, Timers};
use crate::policy::{Driver, Entries, KeyHash, Slot};

/// In this order, so that the usual write changes only the cache line that has the lock.
#[repr(C)]
pub(crate) struct Store<K, V> {
    /// Counts, wrapping, the writes that had to evict.
    pub(super) pressure: u32,
    table: Table<(K, V)>,
    pub(crate) entries: Entries,
    /// Absent until an entry has a deadline.
    pub(crate) timers: Option<Box<Timers>>,
    /// Nothing here expires before this, so until then a hit need not fetch its deadline.
    pub(super) all_live_until: Tick,
    pub(super) order: Order,
    pub(crate) claims: Claims<K, V>,
    /// The switch that gave this store its policy.
    pub(super) generation: u64,
}

impl<K, V> Store<K, V> {
    pub(super) fn new(policy: Box<dyn Driver>, generation: u64, share: usize) -> Self {
        Self {
            table: Table::default(),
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
        self.find_value(hash, is).map(|(slot, _)| slot)
    }

    #[inline(always)]
    pub(crate) fn find_value(&self, hash: KeyHash, is: impl Fn(&K) -> bool) -> Option<(Slot, &V)> {
        let (slot, (_, value)) = self.table.find(hash, move |(key, _)| is(key))?;
        Some((slot, value))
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

    /// Shows `visit` each live entry that has this hash.
    pub(crate) fn each_with_hash(&self, hash: KeyHash, now: Tick, mut visit: impl FnMut(&(K, V))) {
        self.table.each_near(hash, |slot| {
            if self.entries.hash(slot) == hash && self.is_live(slot, now) {
                visit(self.pair(slot));
            }
        });
    }

    #[inline(always)]
    pub(crate) fn pair(&self, slot: Slot) -> &(K, V) {
        self.table.get(slot)
    }

    #[inline]
    pub(crate) fn life(&self, slot: Slot) -> Life {
        self.timers
            .as_ref()
            .map_or(Life::ENDLESS, |timers| timers.life(slot))
    }

    #[inline]
    pub(crate) fn is_live(&self, slot: Slot, now: Tick) -> bool {
        now < self.all_live_until
            || self
                .timers
                .as_ref()
                .is_none_or(|timers| timers.is_live(slot, now))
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
        self.table.each_near(hash, |slot| {
            if self.entries.hash(slot) == hash {
                timers.postpone_refresh(slot, until);
            }
        });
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
        let slot = self.table.insert(hash, pair);
        self.entries.occupy(slot, hash, weight);
        self.set_life(slot, life);
        slot
    }

    /// Doubles up to the size that the segment is expected to reach, and creeps from there, so
    /// that a full cache has few spare slots.
    #[cold]
    fn grow(&mut self) {
        let (len, weight) = self.size();
        let expected = self.entries.capacity() / weight.checked_div(len).unwrap_or(1);
        let slots = expected.min(2 * len + 14).max(len + len / 32 + 1);
        self.grow_to(slots);
    }

    fn grow_to(&mut self, slots: usize) {
        self.table.grow_to(slots, |slot| self.entries.hash(slot));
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
        std::mem::replace(self.table.get_mut(slot), pair)
    }

    pub(super) fn remove(&mut self, slot: Slot) -> (K, V) {
        self.order
            .holder(slot, &self.entries)
            .on_remove(slot, &self.entries);
        self.vacate(slot)
    }

    /// Trades `pair` for the one in `slot`, where both weigh 1 and have no deadline.
    #[inline(always)]
    pub(super) fn overwrite(&mut self, slot: Slot, pair: &mut (K, V)) {
        self.order
            .holder(slot, &self.entries)
            .on_update(slot, 1, &self.entries);
        trade(self.table.get_mut(slot), pair);
    }

    /// Starts to fetch what a `swap` would wait for, so that it waits once.
    #[inline(never)]
    pub(super) fn prefetch_swap(&mut self, hash: KeyHash) {
        self.table.prefetch_bucket(hash);
        if let Some(policy) = self.order.settled()
            && let Some(victim) = policy.prefetch(hash, &self.entries)
            && self.entries.is_resident(victim)
        {
            self.table.prefetch_bucket(self.entries.hash(victim));
            self.table.prefetch_cell(victim);
        }
    }

    /// Like `overwrite`, with the policy's victim, for a key that is not here. Says whether there was one.
    #[inline(always)]
    pub(super) fn swap(&mut self, hash: KeyHash, pair: &mut (K, V)) -> bool {
        let Some(policy) = self.order.settled() else {
            return false;
        };
        let Some((slot, evicted)) = policy.swap(hash, &mut self.entries) else {
            return false;
        };
        trade(self.table.rehash(slot, evicted, hash), pair);
        true
    }

    /// Takes out the policy's victim, and says where it was.
    #[inline]
    pub(super) fn evict(&mut self) -> Option<(Slot, (K, V))> {
        let slot = self.order.evict(&self.entries)?;
        Some((slot, self.vacate(slot)))
    }

    #[inline]
    fn vacate(&mut self, slot: Slot) -> (K, V) {
        let hash = self.entries.hash(slot);
        self.entries.vacate(slot);
        if let Some(timers) = &mut self.timers {
            timers.cancel(slot);
        }
        self.table.remove(slot, hash)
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
        let mut cells = std::mem::take(&mut self.table).into_cells();
        for slot in self.entries.residents() {
            out.push(cells.take(slot), self.cause(slot, cause, now));
        }
        self.claims
            .take_if(|_| true)
            .for_each(|claim| out.revoke(claim));
    }

    /// Moves everything into `empty`, in order, and becomes it. That frees the spare slots.
    pub(super) fn repack(&mut self, mut empty: Self) {
        let mut cells = std::mem::take(&mut self.table).into_cells();
        empty.grow_to(self.entries.len());
        while let Some((old, hits)) = self.order.export(&self.entries) {
            let life = self.timers.as_ref().map(|timers| timers.life(old));
            let (hash, weight) = (self.entries.hash(old), self.entries.weight(old));
            let new = empty.place(hash, cells.take(old), weight, life.as_ref());
            (0..self.entries.pending_hits(old)).for_each(|_| empty.entries.mark(new));
            empty.order.receiver(new).import(new, hits, &empty.entries);
        }
        empty.claims = std::mem::take(&mut self.claims);
        *self = empty;
    }
}

/// A field at a time. One wide load of a pair that was just stored in parts would stall.
#[inline(always)]
fn trade<K, V>(one: &mut (K, V), other: &mut (K, V)) {
    std::mem::swap(&mut one.0, &mut other.0);
    std::mem::swap(&mut one.1, &mut other.1);
}
