//! Storing a snapshot's entries. They come hottest first, and policies take them coldest first, so
//! they are set aside until all have come.

use super::eviction::STEP;
use super::segments::Segments;
use super::store::Traits;
use crate::address::{Address, Route};
use crate::cost::Cost;
use crate::expiry::{ANY_TIME, Life, Tick};

#[derive(Clone, Copy)]
pub(crate) struct Staged {
    pub(crate) at: Address,
    pub(crate) weight: usize,
    pub(crate) cost: Option<Cost>,
    pub(crate) life: Option<Life>,
    pub(crate) hits: u8,
    pub(crate) now: Tick,
}

#[derive(Clone, Copy)]
pub(crate) enum Skipped {
    Expired,
    Outdated,
    /// So many units.
    Lacks(usize),
}

impl<K: Eq, V> Segments<K, V> {
    /// Takes the pair if it fits without an eviction. Says whether the earliest deadline came forward.
    pub(crate) fn stage(
        &self,
        pair: &mut Option<(K, V)>,
        staged: Staged,
        is_outdated: impl Fn(&K, &V) -> bool,
    ) -> Result<bool, Skipped> {
        let Staged {
            at,
            weight,
            cost,
            life,
            hits,
            now,
        } = staged;
        let mut edit = self.edit(self.caller(), at.route(), now);
        let (store, mut reservation) = (&mut *edit.store, self.capacity.reservation());
        let is_new = |(key, value): &(K, V)| {
            let is = |held: &K| held == key;
            store.find(at, is).is_none()
                && store.claims.find(at, is).is_none()
                && !is_outdated(key, value)
        };
        if !pair.as_ref().is_some_and(is_new) {
            return Err(Skipped::Outdated);
        }
        let lacking = reservation.top_up(weight);
        let pair = pair
            .take_if(|_| lacking == 0)
            .ok_or(Skipped::Lacks(lacking))?;
        if store.generation().is_none() {
            self.start(store, self.generation(), edit.segment.id());
        }
        store.insert_aside(
            at,
            pair,
            Traits {
                weight,
                cost,
                life: life.as_ref(),
            },
            hits,
        );
        Ok(edit.commit_with(&mut reservation, 0).1)
    }
}

impl<K, V> Segments<K, V> {
    /// Has the policy remember a key that did not fit, as if it had just been evicted.
    pub(crate) fn import_ghost(&self, at: Address) {
        let mut edit = self.edit(self.caller(), at.route(), ANY_TIME);
        edit.store.import_ghost(at.hash());
        edit.commit();
    }

    /// Hands some of the entries that are set aside to their policy. Returns the route to go on from.
    pub(crate) fn unstage(&self, from: Route) -> Option<Route> {
        let mut edit = self.edit(self.caller(), from, ANY_TIME);
        let is_done = edit.store.give_back_staged(STEP);
        let segment = edit.commit();
        segment.let_waiters_in();
        if is_done {
            segment.id().end()
        } else {
            Some(from)
        }
    }
}
