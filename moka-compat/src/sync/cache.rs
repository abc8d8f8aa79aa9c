//! The two blocking caches, which differ only in name and in a few signatures.

use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};
use std::sync::Arc;

use adaptive_cache::Equivalent;

use super::PredicateId;
use super::builder::CacheBuilder;
use super::selector::{OwnedKeyEntrySelector, RefKeyEntrySelector};
use crate::common::common_calls;
use crate::error::PredicateError;
use crate::iter::Iter;
use crate::key::Borrowed;
use crate::store::{NotFound, Store, certain};

/// A concurrent cache. It is a handle: clones share the entries.
///
/// ```
/// let ages = adaptive_cache_moka::sync::Cache::new(10_000);
/// ages.insert("ada".to_owned(), 36_u32);
/// assert_eq!(ages.clone().get("ada"), Some(36));
/// ```
pub struct Cache<K, V, S = RandomState> {
    pub(super) store: Arc<Store<K, V, S>>,
}

/// The same as a [`Cache`]. Both have the segments that suit their size, and one bound for them all.
///
/// ```
/// let ages = adaptive_cache_moka::sync::SegmentedCache::new(10_000, 8);
/// ages.insert("ada".to_owned(), 36_u32);
/// assert_eq!(ages.get("ada"), Some(36));
/// ```
pub struct SegmentedCache<K, V, S = RandomState> {
    pub(super) store: Arc<Store<K, V, S>>,
}

impl<K, V> Cache<K, V, RandomState>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// A cache of at most so many entries.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10_000);
    /// ```
    pub fn new(max_capacity: u64) -> Self {
        CacheBuilder::new(max_capacity).build()
    }

    /// Starts on a cache with settings of its own, and no bound unless it is given one.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::sync::Cache::<String, u32>::builder().build();
    /// ```
    pub fn builder() -> CacheBuilder<K, V, Cache<K, V, RandomState>> {
        CacheBuilder::default()
    }
}

impl<K, V> SegmentedCache<K, V, RandomState>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// A cache of at most so many entries. It panics if `num_segments` is 0.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::sync::SegmentedCache::<String, u32>::new(10_000, 8);
    /// ```
    pub fn new(max_capacity: u64, num_segments: usize) -> Self {
        Self::builder(num_segments)
            .max_capacity(max_capacity)
            .build()
    }

    /// Starts on a cache with settings of its own. It panics if `num_segments` is 0.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::sync::SegmentedCache::<String, u32>::builder(8).build();
    /// ```
    pub fn builder(num_segments: usize) -> CacheBuilder<K, V, SegmentedCache<K, V, RandomState>> {
        CacheBuilder::default().segments(num_segments)
    }
}

macro_rules! blocking_calls {
    ($cache:ident, new($arguments:literal)) => {
        common_calls!($cache in "sync", new($arguments));
        blocking_calls! {
            @ $cache, concat!(
                "```\n# let cache = adaptive_cache_moka::sync::", stringify!($cache),
                "::<String, u32>::new(", $arguments, ");"
            )
        }
    };
    (@ $cache:ident, $example:expr) => {
        impl<K, V, S> $cache<K, V, S>
        where
            K: Hash + Eq + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
            S: BuildHasher + Clone + Send + Sync + 'static,
        {
            /// A clone of the key's value.
            ///
            #[doc = $example]
            /// assert_eq!(cache.get("ada"), None);
            /// ```
            #[inline]
            pub fn get<Q>(&self, key: &Q) -> Option<V>
            where
                Q: Equivalent<K> + Hash + ?Sized,
            {
                self.store.get(&Borrowed(key))
            }

            /// Stores a value.
            ///
            #[doc = $example]
            /// cache.insert("ada".into(), 36);
            /// assert_eq!(cache.get("ada"), Some(36));
            /// ```
            #[inline]
            pub fn insert(&self, key: K, value: V) {
                self.store.insert(Arc::new(key), value);
            }

            /// Removes a key. A load of it that is in progress will not be stored.
            ///
            #[doc = $example]
            /// cache.invalidate("ada");
            /// ```
            pub fn invalidate<Q>(&self, key: &Q)
            where
                Q: Equivalent<K> + Hash + ?Sized,
            {
                self.remove(key);
            }

            /// [`invalidate`](Self::invalidate), which returns the value.
            ///
            #[doc = $example]
            /// cache.insert("ada".into(), 36);
            /// assert_eq!(cache.remove("ada"), Some(36));
            /// ```
            pub fn remove<Q>(&self, key: &Q) -> Option<V>
            where
                Q: Equivalent<K> + Hash + ?Sized,
            {
                self.store.remove(&Borrowed(key))
            }

            /// The key's value, from `init` if it is not cached. Of the calls that miss a key
            /// together, one runs its `init` and the rest wait. If that panics, another runs its own.
            ///
            /// # Panics
            ///
            /// If called from the same key's `init`.
            ///
            /// # Examples
            ///
            #[doc = $example]
            /// assert_eq!(cache.get_with("ada".into(), || 36), 36);
            /// ```
            pub fn get_with(&self, key: K, init: impl FnOnce() -> V) -> V {
                certain(self.try_get_with(key, || Ok(init())))
            }

            /// [`get_with`](Self::get_with) for a key that is copied only on a miss.
            ///
            #[doc = $example]
            /// assert_eq!(cache.get_with_by_ref("ada", || 36), 36);
            /// ```
            #[inline]
            pub fn get_with_by_ref<Q>(&self, key: &Q, init: impl FnOnce() -> V) -> V
            where
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                certain(self.try_get_with_by_ref(key, || Ok(init())))
            }

            /// [`get_with`](Self::get_with) for an `init` that may find nothing. Those who wait for
            /// it then get `None` too, and nothing is cached.
            ///
            #[doc = $example]
            /// assert_eq!(cache.optionally_get_with("ada".into(), || None), None);
            /// ```
            pub fn optionally_get_with<F>(&self, key: K, init: F) -> Option<V>
            where
                F: FnOnce() -> Option<V>,
            {
                self.try_get_with(key, || init().ok_or(NotFound)).ok()
            }

            /// The same for a key that is copied only on a miss.
            ///
            #[doc = $example]
            /// assert_eq!(cache.optionally_get_with_by_ref("ada", || Some(36)), Some(36));
            /// ```
            pub fn optionally_get_with_by_ref<F, Q>(&self, key: &Q, init: F) -> Option<V>
            where
                F: FnOnce() -> Option<V>,
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                self.try_get_with_by_ref(key, || init().ok_or(NotFound)).ok()
            }

            /// [`get_with`](Self::get_with) for an `init` that can fail.
            ///
            /// # Errors
            ///
            /// The error of `init`, or one of its type from the load that this call waited for.
            ///
            /// # Examples
            ///
            #[doc = $example]
            /// assert!(cache.try_get_with("ada".into(), || "old".parse()).is_err());
            /// ```
            pub fn try_get_with<F, E>(&self, key: K, init: F) -> Result<V, Arc<E>>
            where
                F: FnOnce() -> Result<V, E>,
                E: Send + Sync + 'static,
            {
                self.store.load(&Arc::new(key), init)
            }

            /// The same for a key that is copied only on a miss.
            ///
            /// # Errors
            ///
            /// As for [`try_get_with`](Self::try_get_with).
            ///
            /// # Examples
            ///
            #[doc = $example]
            /// assert_eq!(cache.try_get_with_by_ref("ada", || "36".parse()), Ok(36));
            /// ```
            #[inline]
            pub fn try_get_with_by_ref<F, E, Q>(&self, key: &Q, init: F) -> Result<V, Arc<E>>
            where
                F: FnOnce() -> Result<V, E>,
                E: Send + Sync + 'static,
                Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
            {
                self.store.load(&Borrowed(key), init)
            }

            /// Frees the entries that have expired or been invalidated, and tells the listener.
            ///
            #[doc = $example]
            /// cache.insert("ada".into(), 36);
            /// cache.invalidate_all();
            /// cache.run_pending_tasks();
            /// assert_eq!(cache.entry_count(), 0);
            /// ```
            pub fn run_pending_tasks(&self) {
                self.store.cache.run_pending_tasks();
            }
        }
    };
}

blocking_calls!(Cache, new("10"));
blocking_calls!(SegmentedCache, new("10, 2"));

impl<K, V, S> Cache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Clone + Send + Sync + 'static,
{
    /// The value of [`or_insert_with_if`](OwnedKeyEntrySelector::or_insert_with_if).
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
    /// assert_eq!(cache.get_with_if("ada".into(), || 36, |age| *age < 36), 36);
    /// ```
    #[deprecated(note = "use `entry(key).or_insert_with_if(..)`")]
    pub fn get_with_if(
        &self,
        key: K,
        init: impl FnOnce() -> V,
        replace_if: impl FnMut(&V) -> bool,
    ) -> V {
        (self.entry(key).or_insert_with_if(init, replace_if)).into_value()
    }

    /// Removes the entries that match, before it returns. `predicate` runs under a lock, and must
    /// not call the cache.
    ///
    /// # Errors
    ///
    /// If the cache was built without `support_invalidation_closures`.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache_moka::sync::Cache;
    /// let cache = Cache::<String, u32>::builder().support_invalidation_closures().build();
    /// cache.insert("alan".into(), 41);
    /// cache.invalidate_entries_if(|_, age| *age > 40).unwrap();
    /// assert_eq!(cache.get("alan"), None);
    /// ```
    pub fn invalidate_entries_if<F>(&self, predicate: F) -> Result<PredicateId, PredicateError>
    where
        F: Fn(&K, &V) -> bool + Send + Sync + 'static,
    {
        self.store.invalidate_if(predicate)
    }
}

impl<K, V, S> SegmentedCache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Clone + Send + Sync + 'static,
{
    /// The value of [`or_insert_with_if`](OwnedKeyEntrySelector::or_insert_with_if).
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::SegmentedCache::<String, u32>::new(10, 2);
    /// assert_eq!(cache.get_with_if("ada".into(), || 36, |age| *age < 36), 36);
    /// ```
    pub fn get_with_if(
        &self,
        key: K,
        init: impl FnOnce() -> V,
        replace_if: impl FnMut(&V) -> bool,
    ) -> V {
        (self.entry(key).or_insert_with_if(init, replace_if)).into_value()
    }

    /// An old name of [`get_with`](Self::get_with).
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::SegmentedCache::<String, u32>::new(10, 2);
    /// assert_eq!(cache.get_or_insert_with("ada".into(), || 36), 36);
    /// ```
    #[deprecated(note = "use `get_with`")]
    pub fn get_or_insert_with(&self, key: K, init: impl FnOnce() -> V) -> V {
        self.get_with(key, init)
    }

    /// An old name of [`try_get_with`](Self::try_get_with).
    ///
    /// # Errors
    ///
    /// As for that.
    ///
    /// # Examples
    ///
    /// ```
    /// # let cache = adaptive_cache_moka::sync::SegmentedCache::<String, u32>::new(10, 2);
    /// assert_eq!(cache.get_or_try_insert_with("ada".into(), || "36".parse()), Ok(36));
    /// ```
    #[deprecated(note = "use `try_get_with`")]
    pub fn get_or_try_insert_with<F, E>(&self, key: K, init: F) -> Result<V, Arc<E>>
    where
        F: FnOnce() -> Result<V, E>,
        E: Send + Sync + 'static,
    {
        self.try_get_with(key, init)
    }

    /// As [`Cache::invalidate_entries_if`].
    ///
    /// # Errors
    ///
    /// If the cache was built without `support_invalidation_closures`.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache_moka::sync::SegmentedCache;
    /// let cache = SegmentedCache::<String, u32>::builder(2).support_invalidation_closures().build();
    /// cache.invalidate_entries_if(|_, age| *age > 40).unwrap();
    /// ```
    pub fn invalidate_entries_if<F>(&self, predicate: F) -> Result<(), PredicateError>
    where
        F: Fn(&K, &V) -> bool + Send + Sync + 'static,
    {
        self.store.invalidate_if(predicate).map(drop)
    }
}
