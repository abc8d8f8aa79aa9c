//! Looking at entries other than by key.

use super::{Shared, reentry};
use crate::policy::{KeyHash, Slot};
use crate::segment::Address;

impl<K, V> Shared<K, V> {
    /// The distinct hashes of a segment's entries.
    pub(crate) fn hashes_in(&self, segment: usize) -> Vec<KeyHash> {
        let listed = self.segments.visit().read(segment, |store| {
            Some(
                store
                    .entries
                    .residents()
                    .map(|slot| store.entries.hash(slot))
                    .collect(),
            )
        });
        let mut hashes: Vec<KeyHash> = listed.unwrap_or_default();
        hashes.sort_unstable();
        hashes.dedup();
        hashes
    }

    /// Adds to `out` a copy of each live entry at an address: nearly always one, or none.
    pub(crate) fn copy_at<T>(&self, at: Address, copy: fn(&(K, V)) -> T, out: &mut Vec<T>) {
        let now = self.expiry_time();
        self.segments.visit().read(at.segment, |store| {
            store.each_with_hash(at.hash, now, |pair| out.push(copy(pair)));
            Some(())
        });
    }

    pub(crate) fn hottest_keys(&self, count: usize) -> Vec<K>
    where
        K: Clone,
    {
        reentry::check(self);
        let (now, mut hottest) = (self.expiry_time(), Vec::new());
        for segment in 0..self.segments.count() {
            self.segments.visit().read(segment, |store| {
                let address = |slot| Address {
                    segment,
                    hash: store.entries.hash(slot),
                };
                hottest.extend(
                    store
                        .heat(now)
                        .map(|(heat, slot)| (heat, (address(slot), slot))),
                );
                Some(())
            });
            if hottest.len() / 2 > count {
                hottest.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0));
                hottest.truncate(count);
            }
        }
        hottest.sort_by(|a, b| b.0.total_cmp(&a.0));
        let key_at = |(_, (at, slot)): (f32, (Address, Slot))| {
            self.segments.visit().read(at.segment, |store| {
                // The entry may have left its slot since it was ranked.
                let stayed = store.entries.is_resident(slot) && store.entries.hash(slot) == at.hash;
                stayed.then(|| store.pair(slot).0.clone())
            })
        };
        hottest.into_iter().filter_map(key_at).take(count).collect()
    }
}
