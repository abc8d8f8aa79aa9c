//! The caches under test, behind one trait.

use std::hash::Hash;
use std::num::NonZero;
use std::sync::Mutex;
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, Policy};

pub(crate) trait Key: Hash + Eq + Clone + Send + Sync + 'static {}
impl<T: Hash + Eq + Clone + Send + Sync + 'static> Key for T {}

/// What a load turns on beyond a capacity.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Feature {
    None,
    Lifetime,
    Weights,
}

/// Long enough that nothing expires during a run.
const LIFETIME: Duration = Duration::from_secs(3_600);
/// The mean of `weight`.
const MEAN_WEIGHT: usize = 100;

fn weight(value: u64) -> usize {
    1 + (value % (2 * MEAN_WEIGHT as u64 - 1)) as usize
}

pub(crate) trait Subject<K>: Sync + Sized + 'static {
    const NAME: &'static str;

    /// `None` if this cache is not compared with the feature.
    fn build(entries: usize, feature: Feature) -> Option<Self>;
    fn get(&self, key: &K) -> Option<u64>;
    fn insert(&self, key: K, value: u64);

    fn get_or_load(&self, key: &K, value: u64) -> u64
    where
        K: Clone,
    {
        self.get(key).unwrap_or_else(|| {
            self.insert(key.clone(), value);
            value
        })
    }

    /// Finishes deferred work, before memory is measured.
    fn settle(&self) {}
}

/// With default settings, or pinned to the policy that the default starts in.
pub(crate) struct Ours<K, const PINNED: bool>(AdaptiveCache<K, u64>);

impl<K: Key, const PINNED: bool> Subject<K> for Ours<K, PINNED> {
    const NAME: &'static str = if PINNED { "pinned" } else { "adaptive-cache" };

    fn build(entries: usize, feature: Feature) -> Option<Self> {
        let builder = match feature {
            Feature::None => AdaptiveCache::builder(entries),
            Feature::Lifetime => AdaptiveCache::builder(entries).time_to_live(LIFETIME),
            Feature::Weights => {
                AdaptiveCache::builder(entries * MEAN_WEIGHT).weigher(|_, &value| weight(value))
            }
        };
        let builder = if PINNED {
            builder.policies([Policy::clock_pro()])
        } else {
            builder
        };
        builder.build().ok().map(Self)
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.0.get(key)
    }

    #[inline]
    fn insert(&self, key: K, value: u64) {
        self.0.insert(key, value);
    }

    #[inline]
    fn get_or_load(&self, key: &K, value: u64) -> u64 {
        self.0.get_or_insert_with(key, || value)
    }

    fn settle(&self) {
        self.0.run_pending_tasks();
    }
}

impl<K: Key> Subject<K> for quick_cache::sync::Cache<K, u64> {
    const NAME: &'static str = "quick_cache";

    fn build(entries: usize, feature: Feature) -> Option<Self> {
        (feature == Feature::None).then(|| Self::new(entries))
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        Self::get(self, key)
    }

    #[inline]
    fn insert(&self, key: K, value: u64) {
        Self::insert(self, key, value);
    }

    #[inline]
    fn get_or_load(&self, key: &K, value: u64) -> u64 {
        let Ok(value) = self.get_or_insert_with(key, || Ok::<_, std::convert::Infallible>(value));
        value
    }
}

impl<K: Key> Subject<K> for moka::sync::Cache<K, u64> {
    const NAME: &'static str = "moka";

    fn build(entries: usize, feature: Feature) -> Option<Self> {
        let builder = Self::builder().max_capacity(entries as u64);
        let builder = match feature {
            Feature::None => builder,
            Feature::Lifetime => builder.time_to_live(LIFETIME),
            Feature::Weights => builder
                .max_capacity((entries * MEAN_WEIGHT) as u64)
                .weigher(|_, &value| weight(value) as u32),
        };
        Some(builder.build())
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        Self::get(self, key)
    }

    #[inline]
    fn insert(&self, key: K, value: u64) {
        Self::insert(self, key, value);
    }

    #[inline]
    fn get_or_load(&self, key: &K, value: u64) -> u64 {
        self.get_with_by_ref(key, || value)
    }

    fn settle(&self) {
        self.run_pending_tasks();
    }
}

/// Given the hasher that ours uses, in place of its slower default.
pub(crate) type Scc<K> = scc::HashCache<K, u64, ahash::RandomState>;

impl<K: Key> Subject<K> for Scc<K> {
    const NAME: &'static str = "scc";

    fn build(entries: usize, feature: Feature) -> Option<Self> {
        let build = || Self::with_capacity_and_hasher(0, entries, ahash::RandomState::new());
        (feature == Feature::None).then(build)
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.get_sync(key).map(|entry| *entry.get())
    }

    #[inline]
    fn insert(&self, key: K, value: u64) {
        match self.entry_sync(key) {
            scc::hash_cache::Entry::Occupied(mut entry) => *entry.get_mut() = value,
            scc::hash_cache::Entry::Vacant(entry) => drop(entry.put_entry(value)),
        }
    }
}

pub(crate) type LockedLru<K> = Mutex<lru::LruCache<K, u64>>;

impl<K: Key> Subject<K> for LockedLru<K> {
    const NAME: &'static str = "mutex+lru";

    fn build(entries: usize, feature: Feature) -> Option<Self> {
        let entries = NonZero::new(entries).filter(|_| feature == Feature::None)?;
        Some(Mutex::new(lru::LruCache::new(entries)))
    }

    #[inline]
    fn get(&self, key: &K) -> Option<u64> {
        self.lock().unwrap().get(key).copied()
    }

    #[inline]
    fn insert(&self, key: K, value: u64) {
        self.lock().unwrap().put(key, value);
    }
}

/// Builds an array with `$make::<Cache>(arguments)` for our cache and then for each peer.
macro_rules! each_cache {
    ($key:ty, $make:ident($($argument:expr),*)) => {{
        use $crate::common::subjects::{LockedLru, Ours, Scc};
        [
            $make::<$key, Ours<$key, false>>($($argument),*),
            $make::<$key, quick_cache::sync::Cache<$key, u64>>($($argument),*),
            $make::<$key, moka::sync::Cache<$key, u64>>($($argument),*),
            $make::<$key, Scc<$key>>($($argument),*),
            $make::<$key, LockedLru<$key>>($($argument),*),
        ]
    }};
}
pub(crate) use each_cache;
