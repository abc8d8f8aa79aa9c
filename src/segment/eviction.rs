//! Taking room from whichever segments should give it up, for a write or to shrink.

use super::balance::Search;
use super::capacity::Reservation;
use super::header::State;
use super::keeper::Keeper;
use super::removals::{RemovalCause, Removals};
use super::segments::{Caller, NOBODY, Segments};
use super::store::Store;
use crate::address::{Address, Route};
use crate::budget::Demand;
use crate::expiry::{ANY_TIME, Tick};
use crate::policy::{Slot, is_giant};
use crate::sync::{Relaxed, thread};

/// Entries removed in one step: tens of microseconds under a lock.
pub(super) const STEP: usize = 512;
/// What locking a segment counts for in a step, in entries.
pub(super) const VISIT: usize = 2;

/// What room is being made for.
pub(super) struct Need<'a, K, V> {
    /// The units that the reservation is to have.
    pub(super) wanted: usize,
    /// Finds the value that a write is replacing, which must stay.
    pub(super) old_value: &'a dyn Fn(&Store<K, V>) -> Option<Slot>,
    pub(super) overrides_keeping: bool,
    /// The time of the call, at which a victim may be in its grace.
    pub(super) now: Tick,
}

impl<K, V> Segments<K, V> {
    /// A route in the segment whose next victim is due first, or nearly. `None` if all are empty
    /// but the one that has the route `except`.
    pub(super) fn find_donor(
        &self,
        caller: Caller<'_, K, V>,
        except: Option<Route>,
    ) -> Option<Route> {
        let start = self.balance.cursor();
        let (mut search, mut route, mut has_wrapped) = (Search::new(), start, false);
        while !has_wrapped || route < start {
            let segment = self.locate(caller, route);
            let state = segment.header().load();
            let is_excepted =
                except.is_some_and(|route| self.locate(caller, route).id() == segment.id());
            match self.balance.lead(state).filter(|_| !is_excepted) {
                Some(..0.0) => {
                    (self.balance).set_cursor(segment.id().end().unwrap_or(Route::FIRST));
                    return Some(route);
                }
                Some(lead) => search.add(lead, route, state),
                None => {}
            }
            match segment.id().end() {
                Some(next) => route = next,
                None if has_wrapped => break,
                None => (route, has_wrapped) = (Route::FIRST, true),
            }
        }
        self.balance.advance(search)
    }

    /// [`Store::victim`], in a cache that may keep entries.
    #[inline(always)]
    pub(super) fn victim(
        &self,
        store: &mut Store<K, V>,
        old_value: Option<Slot>,
        out: &mut Removals<K, V>,
    ) -> Option<Slot> {
        match &self.keeper {
            None => store.victim(old_value),
            Some(keeper) => keeper.victim(store, old_value, (&mut out.spared, self.most_spared())),
        }
    }

    fn most_spared(&self) -> usize {
        Keeper::<K, V>::most_spared(self.len())
    }

    pub(super) fn has_spared_enough(&self, out: &Removals<K, V>) -> bool {
        out.spared > 0 && out.spared >= self.most_spared()
    }

    /// Evicts from `donor`. If all that it was asked for is kept, the segments take turns instead,
    /// for one round at most. Returns the work done, which is zero if it has only the old value.
    pub(super) fn evict(
        &self,
        donor: Route,
        need: &Need<'_, K, V>,
        reservation: &mut Reservation<'_>,
        out: &mut Removals<K, V>,
    ) -> usize {
        let (evicted, spared) = (out.entries.len(), out.spared);
        let mut work = self.evict_from(donor, need, reservation, out);
        let is_stuck = out.entries.len() == evicted && out.spared > spared;
        let Some(keeper) = self.keeper.as_ref().filter(|_| is_stuck) else {
            return work;
        };
        let mut route = keeper.cursor();
        for _ in 0..1_u32 << self.level() {
            if reservation.top_up(need.wanted) == 0 || self.has_spared_enough(out) {
                break;
            }
            work += self.evict_from(route, need, reservation, out);
            route = self
                .locate(self.caller(), route)
                .id()
                .end()
                .unwrap_or(Route::FIRST);
            keeper.set_cursor(route);
        }
        work
    }

    /// Evicts from a segment until the need is met or the segment is no longer behind.
    fn evict_from(
        &self,
        donor: Route,
        need: &Need<'_, K, V>,
        reservation: &mut Reservation<'_>,
        out: &mut Removals<K, V>,
    ) -> usize {
        let mut edit = self.edit(self.caller(), donor, ANY_TIME);
        let (store, header) = (&mut *edit.store, edit.segment.header());
        let (spared, wanted) = ((need.old_value)(store), need.wanted);
        let lacking = reservation.top_up(wanted);
        let enough = (edit.before.1).saturating_sub(lacking);
        let mut work = 0;
        if spared.is_none() || store.entries.len() > 1 {
            work = VISIT;
            let owed = self.balance.owed(header.load(), edit.before.0);
            store.entries.mark_full();
            while store.entries.total_weight() > enough
                && let Some(victim) = if need.overrides_keeping {
                    store.victim(spared).or_else(|| store.next_kept())
                } else {
                    self.victim(store, spared, out)
                }
            {
                store.note_victim(victim, out);
                let cause = store.cause(victim, RemovalCause::Evicted, need.now);
                out.push(store.vacate(victim), cause);
                work += 1;
                let is_ahead = |next| !self.balance.may_evict(State::Ranked(next));
                if work >= STEP
                    || work - VISIT >= owed
                    || store.next_priority().is_some_and(is_ahead)
                {
                    break;
                }
            }
            self.balance.count(header, work - VISIT, 0, edit.before.0);
        }
        let (segment, _) = edit.commit_with(reservation, wanted);
        if work >= STEP {
            segment.let_waiters_in();
        }
        work
    }

    /// Makes an entry of over half the capacity the next victim, unless it is read first.
    pub(crate) fn send_next(&self, at: Address) {
        self.next_to_go.store(at.0, Relaxed);
    }

    /// Evicts that entry for a write to another key.
    #[cold]
    pub(super) fn evict_if_unread(
        &self,
        writer: Option<Address>,
        need: &Need<'_, K, V>,
        reservation: &mut Reservation<'_>,
        out: &mut Removals<K, V>,
    ) {
        let at = Address(self.next_to_go.swap(NOBODY, Relaxed));
        if at.0 == NOBODY || writer.is_some_and(|writer| writer.id() == at.id()) {
            return;
        }
        let mut edit = self.edit(self.caller(), at.route(), ANY_TIME);
        let (store, mut unread) = (&mut *edit.store, None);
        store.each_at(at, |slot, _| {
            if is_giant(store.entries.weight(slot), self.limit())
                && store.entries.pending_hits(slot) == 0
                && !self
                    .keeper
                    .as_ref()
                    .is_some_and(|keeper| keeper.keeps(store, slot))
            {
                unread = Some(slot);
            }
        });
        if let Some(slot) = unread {
            let cause = store.cause(slot, RemovalCause::Evicted, need.now);
            out.push(store.remove(slot), cause);
        }
        edit.commit_with(reservation, need.wanted);
    }

    /// Growth is complete on return. Shrinking needs `shrink`, and both need `refit`.
    pub(crate) fn set_capacity(&self, capacity: usize) {
        self.capacity.set_limit(capacity);
    }

    /// Evicts towards the capacity, and says whether more must go.
    pub(crate) fn shrink(&self, now: Tick, out: &mut Removals<K, V>) -> bool {
        let mut issued = self.capacity.lock();
        let excess = *issued - self.limit();
        self.gather(excess, true, now, out)
            .retire(excess, &mut issued);
        *issued > self.limit()
    }

    /// For a member of a budget, like the next two.
    pub(crate) fn grant(&self, units: usize) {
        self.capacity.grant(units);
    }

    pub(crate) fn give_unused(&self) -> usize {
        (self.capacity).hand_over(self.capacity.reservation(), &mut self.capacity.lock())
    }

    /// Takes one step of evicting for a demand, and returns the units that it has given up.
    pub(crate) fn give_up(&self, demand: Demand, now: Tick, out: &mut Removals<K, V>) -> usize {
        let mut issued = self.capacity.lock();
        let units = demand.units.min(issued.saturating_sub(demand.floor));
        if units > 0 && self.next_to_go.load(Relaxed) != NOBODY {
            let need = Need {
                wanted: 0,
                old_value: &|_| None,
                overrides_keeping: false,
                now,
            };
            self.evict_if_unread(None, &need, &mut self.capacity.reservation(), out);
            return self
                .capacity
                .hand_over(self.capacity.reservation(), &mut issued);
        }
        self.count_written(units);
        let reservation = self.gather(units, demand.overrides_keeping, now, out);
        self.capacity.hand_over(reservation, &mut issued)
    }

    /// Takes one step towards reserving `excess` units. Call under the capacity's lock.
    fn gather(
        &self,
        excess: usize,
        may_override: bool,
        now: Tick,
        out: &mut Removals<K, V>,
    ) -> Reservation<'_> {
        let (mut reservation, mut work) = (self.capacity.reservation(), 0);
        let mut need = Need {
            wanted: excess,
            old_value: &|_| None,
            overrides_keeping: false,
            now,
        };
        // Until something has gone, the count of what is kept bounds the step.
        while (work < STEP || out.spared > 0 && out.entries.is_empty())
            && reservation.top_up(excess) > 0
        {
            // What is kept goes only if a whole step finds nothing else.
            if !need.overrides_keeping && self.has_spared_enough(out) {
                if !may_override || !out.entries.is_empty() {
                    break;
                }
                need.overrides_keeping = true;
            }
            let Some(donor) = self.find_donor(self.caller(), None) else {
                if self.free_cleared(out) {
                    reservation.top_up(excess);
                } else {
                    // The rest is with calls that are about to use it or free it.
                    thread::yield_now();
                }
                break;
            };
            work += self.evict(donor, &need, &mut reservation, out);
        }
        reservation
    }
}
