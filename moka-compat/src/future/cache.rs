//! The async cache.

use std::fmt;
use std::hash::{BuildHasher, Hash, RandomState};
use std::pin::pin;
use std::sync::Arc;

use adaptive_cache::Equivalent;

use super::PredicateId;
use super::builder::CacheBuilder;
use super::selector::{OwnedKeyEntrySelector, RefKeyEntrySelector};
use super::waits::AsyncStore;
use crate::common::common_calls;
#[cfg(feature = "unstable-debug-counters")]
use crate::debug_counters::CacheDebugStats;
use crate::error::PredicateError;
use crate::iter::Iter;
use crate::key::Borrowed;
use crate::store::{NotFound, certain};

/// Opens an example that awaits a `cache`.
macro_rules! example {
    () => {
        "```\n# #[tokio::main(flavor = \"current_thread\")] async fn main() {\n\
         # let cache = adaptive_cache_moka::future::Cache::<String, u32>::new(10);"
    };
}

/// A concurrent cache for async code. It is a handle: clones share the entries.
///
#[doc = example!()]
/// cache.insert("ada".to_owned(), 36).await;
/// assert_eq!(cache.clone().get("ada").await, Some(36));
/// # }
/// ```
pub struct Cache<K, V, S = RandomState> {
    pub(super) store: Arc<AsyncStore<K, V, S>>,
}

common_calls!(Cache in "future", new("10"));

impl<K, V> Cache<K, V, RandomState>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// A cache of at most so many entries.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::future::Cache::<String, u32>::new(10_000);
    /// ```
    pub fn new(max_capacity: u64) -> Self {
        CacheBuilder::new(max_capacity).build()
    }

    /// Starts on a cache with settings of its own, and no bound unless it is given one.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::future::Cache::<String, u32>::builder().build();
    /// ```
    pub fn builder() -> CacheBuilder<K, V, Cache<K, V, RandomState>> {
        CacheBuilder::default()
    }
}

#[cfg(feature = "unstable-debug-counters")]
impl<K, V, S> Cache<K, V, S> {
    /// The entry count and the weighted size. The sizes of moka's own tables are 0.
    ///
    #[doc = example!()]
    /// assert_eq!(cache.debug_stats().await.entry_count, 0);
    /// # }
    /// ```
    pub async fn debug_stats(&self) -> CacheDebugStats {
        CacheDebugStats {
            entry_count: self.entry_count(),
            weighted_size: self.weighted_size(),
            freq_sketch_size: 0,
            hashmap_capacity: 0,
        }
    }
}

impl<K, V, S> Cache<K, V, S>
where
    K: Hash + Eq + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher + Clone + Send + Sync + 'static,
{
    /// A clone of the key's value.
    ///
    #[doc = example!()]
    /// assert_eq!(cache.get("ada").await, None);
    /// # }
    /// ```
    pub async fn get<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Equivalent<K> + Hash + ?Sized,
    {
        let get = pin!(async { self.store.get(&Borrowed(key)) });
        self.store.notifying(get).await
    }

    /// Stores a value.
    ///
    #[doc = example!()]
    /// cache.insert("ada".into(), 36).await;
    /// assert!(cache.contains_key("ada"));
    /// # }
    /// ```
    pub async fn insert(&self, key: K, value: V) {
        let insert = pin!(async { self.store.insert(Arc::new(key), value) });
        self.store.notifying(insert).await;
    }

    /// Removes a key. A load of it that is in progress will not be stored.
    ///
    #[doc = example!()]
    /// cache.invalidate("ada").await;
    /// # }
    /// ```
    pub async fn invalidate<Q>(&self, key: &Q)
    where
        Q: Equivalent<K> + Hash + ?Sized,
    {
        self.remove(key).await;
    }

    /// [`invalidate`](Self::invalidate), which returns the value.
    ///
    #[doc = example!()]
    /// cache.insert("ada".into(), 36).await;
    /// assert_eq!(cache.remove("ada").await, Some(36));
    /// # }
    /// ```
    pub async fn remove<Q>(&self, key: &Q) -> Option<V>
    where
        Q: Equivalent<K> + Hash + ?Sized,
    {
        let remove = pin!(async { self.store.remove(&Borrowed(key)) });
        self.store.notifying(remove).await
    }

    /// Removes the entries that match, before it returns, and leaves their notices to later calls.
    /// `predicate` runs under a lock, and must not call the cache.
    ///
    /// # Errors
    ///
    /// If the cache was built without `support_invalidation_closures`.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache_moka::future::Cache;
    /// let cache = Cache::<String, u32>::builder().support_invalidation_closures().build();
    /// cache.invalidate_entries_if(|_, age| *age > 40).unwrap();
    /// ```
    pub fn invalidate_entries_if<F>(&self, predicate: F) -> Result<PredicateId, PredicateError>
    where
        F: Fn(&K, &V) -> bool + Send + Sync + 'static,
    {
        self.store.invalidate_if(predicate)
    }

    /// The key's value, from `init` if it is not cached. Of the calls that miss a key together, one
    /// polls its `init` and the rest wait. If that panics or is dropped, another polls its own.
    ///
    /// # Panics
    ///
    /// If awaited in the same key's `init`.
    ///
    /// # Examples
    ///
    #[doc = example!()]
    /// assert_eq!(cache.get_with("ada".into(), async { 36 }).await, 36);
    /// # }
    /// ```
    pub async fn get_with(&self, key: K, init: impl Future<Output = V>) -> V {
        let init = pin!(init);
        let init = pin!(async { Ok(init.await) });
        certain(self.store.load(&Arc::new(key), init).await)
    }

    /// [`get_with`](Self::get_with) for a key that is copied only on a miss.
    ///
    #[doc = example!()]
    /// assert_eq!(cache.get_with_by_ref("ada", async { 36 }).await, 36);
    /// # }
    /// ```
    pub async fn get_with_by_ref<Q>(&self, key: &Q, init: impl Future<Output = V>) -> V
    where
        Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
    {
        let init = pin!(init);
        let init = pin!(async { Ok(init.await) });
        certain(self.store.load(&Borrowed(key), init).await)
    }

    /// The value of [`or_insert_with_if`](OwnedKeyEntrySelector::or_insert_with_if).
    ///
    #[doc = example!()]
    /// assert_eq!(cache.get_with_if("ada".into(), async { 36 }, |age| *age < 36).await, 36);
    /// # }
    /// ```
    #[deprecated(note = "use `entry(key).or_insert_with_if(..)`")]
    pub async fn get_with_if(
        &self,
        key: K,
        init: impl Future<Output = V>,
        replace_if: impl FnMut(&V) -> bool + Send,
    ) -> V {
        let (key, init) = (Arc::new(key), pin!(init));
        (self.store.load_or_replace(&key, init, replace_if).await).into_value()
    }

    /// [`get_with`](Self::get_with) for an `init` that may find nothing. Those who wait for it then
    /// get `None` too, and nothing is cached.
    ///
    #[doc = example!()]
    /// assert_eq!(cache.optionally_get_with("ada".into(), async { None }).await, None);
    /// # }
    /// ```
    pub async fn optionally_get_with<F>(&self, key: K, init: F) -> Option<V>
    where
        F: Future<Output = Option<V>>,
    {
        let init = pin!(init);
        let init = pin!(async { init.await.ok_or(NotFound) });
        self.store.load(&Arc::new(key), init).await.ok()
    }

    /// The same for a key that is copied only on a miss.
    ///
    #[doc = example!()]
    /// assert_eq!(cache.optionally_get_with_by_ref("ada", async { Some(36) }).await, Some(36));
    /// # }
    /// ```
    pub async fn optionally_get_with_by_ref<F, Q>(&self, key: &Q, init: F) -> Option<V>
    where
        F: Future<Output = Option<V>>,
        Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
    {
        let init = pin!(init);
        let init = pin!(async { init.await.ok_or(NotFound) });
        self.store.load(&Borrowed(key), init).await.ok()
    }

    /// [`get_with`](Self::get_with) for an `init` that can fail.
    ///
    /// # Errors
    ///
    /// The error of `init`, or one of its type from the load that this call waited for.
    ///
    /// # Examples
    ///
    #[doc = example!()]
    /// assert!(cache.try_get_with("ada".into(), async { "old".parse() }).await.is_err());
    /// # }
    /// ```
    pub async fn try_get_with<F, E>(&self, key: K, init: F) -> Result<V, Arc<E>>
    where
        F: Future<Output = Result<V, E>>,
        E: Send + Sync + 'static,
    {
        self.store.load(&Arc::new(key), pin!(init)).await
    }

    /// The same for a key that is copied only on a miss.
    ///
    /// # Errors
    ///
    /// As for [`try_get_with`](Self::try_get_with).
    ///
    /// # Examples
    ///
    #[doc = example!()]
    /// assert_eq!(cache.try_get_with_by_ref("ada", async { "36".parse() }).await, Ok(36));
    /// # }
    /// ```
    pub async fn try_get_with_by_ref<F, E, Q>(&self, key: &Q, init: F) -> Result<V, Arc<E>>
    where
        F: Future<Output = Result<V, E>>,
        E: Send + Sync + 'static,
        Q: Equivalent<K> + ToOwned<Owned = K> + Hash + ?Sized,
    {
        self.store.load(&Borrowed(key), pin!(init)).await
    }

    /// Frees the entries that have expired or been invalidated, and awaits the notices that no
    /// other call has taken on.
    ///
    #[doc = example!()]
    /// cache.insert("ada".into(), 36).await;
    /// cache.invalidate_all();
    /// cache.run_pending_tasks().await;
    /// assert_eq!(cache.entry_count(), 0);
    /// # }
    /// ```
    pub async fn run_pending_tasks(&self) {
        self.store.run_pending_tasks().await;
    }
}
