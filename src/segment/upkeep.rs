//! Work on many entries: switching, resizing, clearing and expiring.
//!
//! Each call does one bounded step, so that the caller can dispose of what left before the next.

use super::claims::Purpose;
use super::departures::{Departures, RemovalCause};
use super::migration::Migration;
use super::room::Donor;
use super::segments::{Address, Layout, Place, Segments};
use super::timers::{NEVER, Tick};
use crate::sync::{Relaxed, SeqCst, fence};

/// Entries removed in one step: tens of microseconds under a lock.
const STEP: usize = 512;
/// Entries or ghosts handed to a new policy in one step: a few tenths of a millisecond.
const MIGRATION_STEP: usize = 1_024;

impl<K, V> Segments<K, V> {
    /// Makes a policy the active one, and says whether it was not already. Each segment then needs
    /// to `follow_switch`. Callers take turns.
    pub(crate) fn activate(&self, policy: usize) -> bool {
        let changes = policy != self.active();
        if changes {
            let generation = (self.switches() + 1) * Layout::MAX_POLICIES as u64 + policy as u64;
            self.generation.store(generation, Relaxed);
        }
        changes
    }

    /// Brings a segment to the latest switch, so that racing switches end in the same policy.
    /// Says whether its migration is warm and too long for one step, and so needs finishing.
    pub(crate) fn follow_switch(
        &self,
        segment: usize,
        now: Tick,
        out: &mut Departures<K, V>,
    ) -> bool {
        let mut unfinished = false;
        let emptied = self.modify(segment, &mut self.budget.credit(), 0, |place, _| {
            let generation = self.generation.load(Relaxed);
            let store = place
                .as_mut()
                .filter(|store| store.generation != generation)?;
            if self.migration == Migration::Cold {
                let mut empty = self.empty_store(segment);
                // The values being loaded are as good under the new policy.
                empty.claims = std::mem::take(&mut store.claims);
                return Some(std::mem::replace(store, empty));
            }
            store.generation = generation;
            store
                .order
                .begin(self.instantiate(generation, segment), &store.entries);
            if self.migration == Migration::Warm {
                unfinished = store.order.hurry(MIGRATION_STEP, &store.entries);
            }
            None
        });
        if let Some(store) = emptied {
            store.dismantle(RemovalCause::Evicted, now, out);
        }
        unfinished
    }

    /// The segments take turns, so that whoever waits for one gets it between steps.
    pub(crate) fn finish_migration(&self) {
        let hurry = |place: &mut Place<K, V>| {
            place
                .as_mut()
                .is_some_and(|store| store.order.hurry(MIGRATION_STEP, &store.entries))
        };
        let mut unfinished: Vec<usize> = (0..self.count()).collect();
        while !unfinished.is_empty() {
            unfinished.retain(|&segment| self.stripes.write(segment, hurry));
        }
    }

    pub(crate) fn clear(&self, segment: usize, now: Tick, out: &mut Departures<K, V>) {
        if let Some(store) = self.modify(segment, &mut self.budget.credit(), 0, |place, _| {
            place.take()
        }) {
            store.dismantle(RemovalCause::Removed, now, out);
        }
    }

    /// Removes the live entries that `keep` rejects, and returns their addresses.
    pub(crate) fn retain(
        &self,
        segment: usize,
        mut keep: impl FnMut(&K, &V) -> bool,
        now: Tick,
        out: &mut Departures<K, V>,
    ) -> Vec<Address>
    where
        K: Eq,
    {
        self.modify(segment, &mut self.budget.credit(), 0, |place, _| {
            let Some(store) = place else {
                return Vec::new();
            };
            let mut rejected = Vec::new();
            for slot in store
                .entries
                .residents()
                .filter(|&slot| store.is_live(slot, now))
            {
                let ((key, value), hash) = (store.pair(slot), store.entries.hash(slot));
                if !keep(key, value) {
                    rejected.push((slot, hash, store.claims.name_of(hash, |held| held == key)));
                }
            }
            for &(slot, hash, claim) in &rejected {
                out.push(store.remove(slot), RemovalCause::Removed);
                if let Some(claim) = claim.and_then(|name| store.claims.take(hash, name)) {
                    out.revoke(claim);
                }
            }
            // A value still being loaded cannot be shown to `keep`, and may be one it would reject.
            let loads = store
                .claims
                .take_if(|claim| claim.purpose != Purpose::Compute);
            loads.for_each(|claim| out.revoke(claim));
            self.trim(place, segment);
            rejected
                .into_iter()
                .map(|(_, hash, _)| Address { segment, hash })
                .collect()
        })
    }

    /// Growth is complete on return. Shrinking needs `shrink`, and both need `fit_segments`.
    pub(crate) fn set_capacity(&self, capacity: usize) {
        self.budget.set_capacity(capacity);
    }

    /// Evicts towards the capacity, and says whether more must go.
    pub(crate) fn shrink(&self, out: &mut Departures<K, V>) -> bool {
        let mut issued = self.budget.ledger();
        self.share.store(self.capacity() / self.count(), Relaxed);
        let excess = *issued - self.capacity();
        let mut credit = self.budget.credit();
        self.gather(excess, Donor::FULLEST, STEP, &mut credit, out);
        credit.retire(excess, &mut issued);
        *issued > self.capacity()
    }

    /// Tells each segment's policy of its new share, and gives back memory that is not needed.
    pub(crate) fn fit_segments(&self) {
        for segment in 0..self.count() {
            self.modify(segment, &mut self.budget.credit(), 0, |place, _| {
                self.trim(place, segment);
                if let Some(store) = place {
                    store.entries.set_capacity(self.share.load(Relaxed));
                }
            });
        }
    }

    fn trim(&self, place: &mut Place<K, V>, segment: usize) {
        let Some(store) = place else { return };
        if store.entries.is_empty() && store.claims.is_empty() {
            *place = None;
        } else if store.entries.len() <= store.entries.slots() / 2 + store.entries.slots() / 8 {
            // Still on its old generation, so that a switch under way reaches it.
            let empty = self.empty_store_at(store.generation, segment);
            store.repack(empty);
        }
    }

    /// Removes some entries that have expired, and says whether there may be more.
    pub(crate) fn expire(&self, now: Tick, out: &mut Departures<K, V>) -> bool {
        let limit = out.count(RemovalCause::Expired) + STEP;
        for segment in 0..self.count() {
            if self.stripes.header(segment).next_due.load(Relaxed) > now {
                continue;
            }
            self.modify(segment, &mut self.budget.credit(), 0, |place, _| {
                if let Some(store) = place {
                    store.expire(now, limit - out.count(RemovalCause::Expired), out);
                }
            });
            if out.count(RemovalCause::Expired) == limit {
                return true;
            }
        }
        self.refresh_next_due();
        false
    }

    /// Frees room for `weight` from expired entries, so that no live one is evicted before them.
    #[cold]
    pub(super) fn expire_for(&self, weight: usize, now: Tick, out: &mut Departures<K, V>) {
        while self.budget.free() < weight && self.expire(now, out) {}
    }

    fn refresh_next_due(&self) {
        self.next_due.store(NEVER, Relaxed);
        fence(SeqCst);
        let due =
            (0..self.count()).map(|segment| self.stripes.header(segment).next_due.load(Relaxed));
        self.next_due.fetch_min(due.min().unwrap_or(NEVER), Relaxed);
        // A caller that goes on to plan a sweep must not miss one that was called off meanwhile.
        fence(SeqCst);
    }
}
