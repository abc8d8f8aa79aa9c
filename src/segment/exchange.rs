//! The usual write, which needs none of the care of `write`: no weight, no deadline, no claim, and
//! at most one entry to leave, from the same segment.

use super::segments::{Address, Segments, Visit};
use super::store::Store;
use crate::sync::Relaxed;

/// What an exchange did.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exchange {
    /// The pair is now the key's old one.
    Replaced,
    /// The pair is now the victim.
    Evicted,
    /// The pair has been taken.
    Added,
    /// The pair is as it was, and needs a full `write`.
    Declined,
}

impl<K: Eq, V> Segments<K, V> {
    /// For a cache with no weights. The caller keeps the pair, so no panic drops it under the lock.
    #[inline(always)]
    pub(crate) fn exchange(
        &self,
        visit: &Visit<'_, K, V>,
        at: Address,
        held: &mut Option<(K, V)>,
    ) -> Exchange {
        visit.0.write(
            at.segment,
            #[inline(always)]
            |place| {
                let (Some(store), Some(pair)) = (place, held.as_mut()) else {
                    return Exchange::Declined;
                };
                if store.timers.is_some() || !store.claims.is_empty() {
                    return Exchange::Declined;
                }
                let is_full = self.is_full();
                if is_full {
                    self.prefetch_eviction(store, at.hash);
                }
                let key = &pair.0;
                if let Some(slot) = store.find(at.hash, move |held| held == key) {
                    self.count_use(store, slot);
                    store.overwrite(slot, pair);
                    Exchange::Replaced
                } else if !is_full {
                    self.add(store, at, held)
                } else if self.surely_evicts_locally(store) && store.swap(at.hash, pair) {
                    store.pressure += 1;
                    Exchange::Evicted
                } else {
                    Exchange::Declined
                }
            },
        )
    }

    #[inline(never)]
    fn add(&self, store: &mut Store<K, V>, at: Address, held: &mut Option<(K, V)>) -> Exchange {
        let mut credit = self.budget.credit();
        let Some(pair) = held.take_if(|_| credit.draw(1) == 0) else {
            return Exchange::Declined;
        };
        let before = store.size();
        store.order.before_insert(at.hash, 1, &store.entries);
        store.insert(at.hash, pair, 1, None);
        credit.settle(before, store.size());
        self.stripes
            .header(at.segment)
            .weight
            .store(store.size().1, Relaxed);
        Exchange::Added
    }
}
