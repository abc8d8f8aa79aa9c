//! Moving an entry's deadline without writing it.

use std::ops::Deref;

use super::segments::{Caller, Edit, Segments};
use super::store::Store;
use crate::address::Route;
use crate::expiry::{ANY_TIME, Life, Tick};
use crate::policy::Slot;

/// A segment under its exclusive lock, in which one deadline may move.
pub(crate) struct Retiming<'a, K, V>(Edit<'a, K, V>);

impl<K, V> Segments<K, V> {
    /// The clock is read under the lock. So an entry that any call has found expired is expired at
    /// that time too, and cannot be brought back.
    pub(crate) fn retime<'a>(
        &'a self,
        caller: Caller<'a, K, V>,
        route: Route,
    ) -> (Retiming<'a, K, V>, Tick) {
        let edit = self.edit(caller, route, ANY_TIME);
        (Retiming(edit), self.clock.now())
    }
}

impl<K, V> Retiming<'_, K, V> {
    pub(crate) fn count_use(&mut self, slot: Slot, is_exact: bool) {
        self.0.store.count_use(slot, is_exact);
    }

    /// Unlocks the segment, and says whether the cache's earliest deadline has come forward.
    pub(crate) fn finish(mut self, slot: Slot, life: Option<Life>) -> bool {
        if let Some(life) = life {
            self.0.store.set_life(slot, &life);
        }
        self.0.commit_deadlines()
    }
}

impl<K, V> Deref for Retiming<'_, K, V> {
    type Target = Store<K, V>;

    fn deref(&self) -> &Store<K, V> {
        &self.0.store
    }
}
