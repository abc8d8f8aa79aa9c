//! The usual lookup, in a cache with no deadlines. It counts as a use, and as a hit or a miss.

use super::counters::Counter;
use super::segments::{Address, Place, Segments, Visit};

impl<K, V> Segments<K, V> {
    #[inline(always)]
    pub(crate) fn look_up<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R> {
        if let Some(visit) = self.revisit()
            && let Some(reading) = visit.0.enter_by_pass(at.segment)
        {
            return reading.with(
                #[inline(always)]
                |place| visit.use_entry(place, at, is, read),
            );
        }
        self.look_up_counted(at, is, read)
    }

    /// Out of line, so that a lookup by pass needs few registers.
    #[inline(never)]
    fn look_up_counted<R>(
        &self,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R> {
        let visit = self.visit();
        let reading = visit.0.enter_counted(at.segment);
        reading.with(
            #[inline(always)]
            |place| visit.use_entry(place, at, is, read),
        )
    }
}

impl<K, V> Visit<'_, K, V> {
    #[inline(always)]
    fn use_entry<R>(
        &self,
        place: &Place<K, V>,
        at: Address,
        is: impl Fn(&K) -> bool,
        read: impl FnOnce(&V) -> R,
    ) -> Option<R> {
        if let Some(store) = place
            && let Some((slot, value)) = store.find_value(at.hash, is)
        {
            store.entries.mark(slot);
            let result = read(value);
            self.count(Counter::Hits, 1);
            return Some(result);
        }
        self.count(Counter::Misses, 1);
        None
    }
}
