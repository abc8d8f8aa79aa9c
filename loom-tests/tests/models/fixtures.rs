//! Tiny caches, and checks that many models share.
//!
//! What the models record goes in `std` types. The checker does not see those, so they add no
//! schedules and order nothing.

use std::sync::{Arc, Mutex};

use adaptive_cache_loom::{AdaptiveCache, Builder, EpochResult, Policy, RemovalCause, checker};

use crate::explore::explore;

pub type Cache = AdaptiveCache<u32, u32>;

/// One segment and no background thread. It stays in FIFO unless told to switch.
pub fn adaptive(capacity: usize) -> Builder<u32, u32> {
    Cache::builder(capacity)
        .deterministic(1)
        .segments(1)
        .policies([Policy::fifo(), Policy::lru()])
        .bandit(|epoch: &EpochResult| epoch.active())
}

/// The same without shadows, for models that are not about them.
pub fn fifo(capacity: usize) -> Builder<u32, u32> {
    adaptive(capacity).policies([Policy::fifo()])
}

/// Keys for each segment of a cache that has two, told apart by the lock that a lookup takes.
pub fn keys_by_segment() -> [[u32; 4]; 2] {
    explore(|| {
        let cache = fifo(1).segments(2).build().unwrap();
        let lock_of = |key: &u32| {
            // A write ends the run of reads that would bias the lock.
            cache.remove(key);
            checker::shared_locks(|| cache.peek(key)).1[0]
        };
        let first = lock_of(&0);
        let (left, right): (Vec<_>, Vec<_>) = (0..32).partition(|key| lock_of(key) == first);
        [left, right].map(|keys| *keys.first_chunk().unwrap())
    })
    .only()
}

/// What a listener has been told.
#[derive(Clone, Default)]
pub struct Notices(Arc<Mutex<Vec<(u32, RemovalCause)>>>);

impl Notices {
    pub fn listen(builder: Builder<u32, u32>) -> (Cache, Self) {
        let notices = Self::default();
        let heard = notices.clone();
        let listener = move |_, value, cause| heard.0.lock().unwrap().push((value, cause));
        (builder.on_removal(listener).build().unwrap(), notices)
    }

    /// The values that left for this cause, in order of size.
    pub fn of(&self, cause: RemovalCause) -> Vec<u32> {
        let notices = self.0.lock().unwrap();
        let matching = notices.iter().filter(|(_, why)| *why == cause);
        sorted(matching.map(|(value, _)| *value))
    }

    /// Each value in `stored` is in the cache or has had one notice, and no other value has.
    #[track_caller]
    pub fn account_for(&self, cache: &Cache, stored: &[u32]) {
        let resident = values(cache);
        let notices = self.0.lock().unwrap().clone();
        let gone = notices.into_iter().map(|(value, _)| value);
        assert_eq!(sorted(gone.chain(resident)), stored);
    }
}

fn sorted(values: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut values = Vec::from_iter(values);
    values.sort_unstable();
    values
}

pub fn values(cache: &Cache) -> Vec<u32> {
    sorted(cache.values())
}

/// Checks that the totals are true, and that no capacity has been lost or made up: the cache takes
/// exactly as many more entries of weight 1 as it has room for.
#[track_caller]
pub fn audit(cache: &Cache) {
    assert_eq!(cache.len(), values(cache).len(), "len is not the count");
    assert!(cache.weight() <= cache.capacity(), "over capacity");
    let room = (cache.capacity() - cache.weight()) as u32;
    for key in 100..100 + room {
        assert_eq!(cache.insert(key, 1).evicted(), 0, "capacity was lost");
    }
    assert_eq!(cache.insert(99, 1).evicted(), 1, "capacity was made up");
}
