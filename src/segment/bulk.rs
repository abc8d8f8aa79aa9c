//! Removing many entries, by expiry or at the user's request.
//!
//! Each call does one bounded step, so that the caller can dispose of what left before the next.

use super::cleared::Remains;
use super::deadlines::Due;
use super::eviction::{STEP, VISIT};
use super::header::State;
use super::removals::{RemovalCause, Removals};
use super::segments::{Edit, Segments};
use super::store::Store;
use crate::address::Route;
use crate::expiry::{ANY_TIME, NEVER, Tick};
use crate::policy::KeyHash;

/// When the entries of a cleared segment are freed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Freeing {
    Now,
    /// As expired ones are, from the time of the call.
    Later,
}

impl<K, V> Segments<K, V> {
    /// Tells the segment at `from` of its new share of the capacity, and gives back memory that it
    /// does not need. Like those below, it returns the route to go on from.
    pub(crate) fn refit(&self, from: Route) -> Option<Route> {
        let mut edit = self.edit(self.caller(), from, ANY_TIME);
        self.compact(&mut edit);
        (edit.store.entries).set_capacity(self.share(edit.segment.id()));
        edit.commit().id().end()
    }

    pub(crate) fn clear(
        &self,
        from: Route,
        (now, freeing): (Tick, Freeing),
        out: &mut Removals<K, V>,
    ) -> Option<Route> {
        let mut edit = self.edit(self.caller(), from, now);
        let (store, id, now) = (&mut *edit.store, edit.segment.id(), edit.now);
        store.revoke_claims(|claim| claim.at.route() >= from, out);
        if id.start() == from {
            let mut old = self.install(id, store, Store::default());
            if freeing == Freeing::Later && !old.entries.is_empty() {
                self.free_later(edit, old);
            } else {
                edit.commit();
                old.hand_over(0..usize::MAX, now, out);
            }
            return id.end();
        }
        // A merge has joined it to a segment that was cleared, and may have been written to since.
        let rest = store.up_to(KeyHash::MAX);
        let rest = rest.filter_map(|(slot, at, _)| (at.route() >= from).then_some(slot));
        for slot in Vec::from_iter(rest) {
            let cause = store.cause(slot, RemovalCause::Removed, now);
            out.push(store.remove(slot), cause);
        }
        edit.commit().id().end()
    }

    /// Takes charge of the entries that `edit` has taken out of its segment, and unlocks that.
    fn free_later(&self, mut edit: Edit<'_, K, V>, store: Store<K, V>) {
        let mut all = self.cleared.lock();
        if all.is_empty() {
            self.deadlines.set_cleared(edit.now, &self.flags);
        }
        all.push(Remains {
            store,
            next_slot: 0,
            cleared_at: edit.now,
        });
        drop(all);
        // The totals stay as they are.
        edit.before = edit.store.size();
        edit.segment.header().store(State::Empty);
        edit.commit();
    }

    /// Frees a step's worth of cleared entries, and says whether there were any.
    #[cold]
    pub(crate) fn free_cleared(&self, out: &mut Removals<K, V>) -> bool {
        let mut all = self.cleared.lock();
        let Some(last) = all.last_mut() else {
            return false;
        };
        let (before, slots) = (last.store.size(), last.next_slot..last.next_slot + STEP);
        last.next_slot = slots.end;
        last.store.hand_over(slots, last.cleared_at, out);
        // Under the lock, so that a writer who finds nothing left here finds the room.
        (self.capacity.reservation()).settle(before, last.store.size());
        let emptied = all.pop_if(|last| last.store.entries.is_empty());
        if all.is_empty() {
            *all = Vec::new();
            self.deadlines.set_cleared(NEVER, &self.flags);
        }
        drop((all, emptied));
        true
    }

    /// Removes some entries that have expired or been cleared, and says whether there may be more.
    pub(crate) fn expire(&self, now: Tick, out: &mut Removals<K, V>) -> bool {
        let mut work = 0;
        while let Some(due) = self.deadlines.due(now) {
            if work >= STEP {
                return true;
            }
            let Due::Segment(due) = due else {
                work += if self.free_cleared(out) { STEP } else { VISIT };
                continue;
            };
            // If it has just been split or merged, this finds a segment that is not due.
            let mut edit = self.edit(self.caller(), due.start(), now);
            let expired = edit.store.expire(now, STEP - work, out);
            self.announce_due(edit.segment.id(), &mut edit.store);
            let segment = edit.commit();
            if expired == STEP {
                segment.let_waiters_in();
            }
            work += VISIT + expired;
        }
        false
    }

    /// Frees room for `weight` from expired entries, so that no live one is evicted before them.
    #[cold]
    pub(super) fn expire_for(&self, weight: usize, now: Tick, out: &mut Removals<K, V>) {
        while self.capacity.free() < weight && self.expire(now, out) {}
    }
}
