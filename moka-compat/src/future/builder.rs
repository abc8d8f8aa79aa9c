//! Making an async cache.

use std::hash::{BuildHasher, Hash, RandomState};
use std::marker::PhantomData;
use std::sync::Arc;

use super::cache::Cache;
use super::notices::Notices;
use super::waits::AsyncStore;
use crate::builder::{Settings, builder_methods};
use crate::notification::{Fuse, Listener, ListenerFuture, RemovalCause};

type AsyncListener<K, V> = Arc<dyn Fn(Arc<K>, V, RemovalCause) -> ListenerFuture + Send + Sync>;

/// Settings for a [`Cache`], which is `C`.
///
/// ```
/// # use std::time::Duration;
/// # use adaptive_cache_moka::future::{Cache, CacheBuilder};
/// let ages: Cache<String, u32> = CacheBuilder::new(10_000).time_to_live(Duration::from_secs(60)).build();
/// ```
#[must_use]
pub struct CacheBuilder<K, V, C> {
    settings: Settings<K, V>,
    listener: Option<AsyncListener<K, V>>,
    cache: PhantomData<C>,
}

impl<K, V> Default for CacheBuilder<K, V, Cache<K, V, RandomState>>
where
    K: Eq + Hash + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            listener: None,
            cache: PhantomData,
        }
    }
}

impl<K, V> CacheBuilder<K, V, Cache<K, V, RandomState>>
where
    K: Eq + Hash + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
{
    /// Starts on a cache with this bound.
    ///
    /// ```
    /// # use adaptive_cache_moka::future::{Cache, CacheBuilder};
    /// let cache: Cache<String, u32> = CacheBuilder::new(10_000).build();
    /// ```
    pub fn new(max_capacity: u64) -> Self {
        Self::default().max_capacity(max_capacity)
    }

    /// Builds the cache.
    ///
    /// # Panics
    ///
    /// If the time to live or to idle is over 1,000 years.
    ///
    /// # Examples
    ///
    /// ```
    /// let cache = adaptive_cache_moka::future::Cache::<String, u32>::builder().build();
    /// ```
    pub fn build(self) -> Cache<K, V, RandomState> {
        self.build_with_hasher(RandomState::new())
    }

    /// [`build`](Self::build), for a cache that hashes its keys with `hasher`.
    ///
    /// ```
    /// # let builder = adaptive_cache_moka::future::Cache::<String, u32>::builder();
    /// let cache = builder.build_with_hasher(std::hash::RandomState::new());
    /// ```
    pub fn build_with_hasher<S>(self, hasher: S) -> Cache<K, V, S>
    where
        S: BuildHasher + Clone + Send + Sync + 'static,
    {
        let with_notices = |listener: AsyncListener<K, V>| -> (Listener<K, V>, _) {
            let notices = Arc::new(Notices::new(Fuse::new(self.settings.name.clone())));
            let queue = Arc::clone(&notices);
            let enqueue = move |key, value, cause| {
                let listener = Arc::clone(&listener);
                queue.add(Box::pin(async move { listener(key, value, cause).await }));
            };
            (Arc::new(enqueue), notices)
        };
        let (listener, notices) = self.listener.map(with_notices).unzip();
        let store = self.settings.build(listener, hasher);
        Cache {
            store: Arc::new(AsyncStore { store, notices }),
        }
    }
}

impl<K, V, C> CacheBuilder<K, V, C> {
    builder_methods!("future");

    /// [`async_eviction_listener`](Self::async_eviction_listener) for one that awaits nothing.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::future::Cache::<String, u32>::builder()
    ///     .eviction_listener(|name, _, cause| println!("{name} has gone: {cause:?}"))
    ///     .build();
    /// ```
    pub fn eviction_listener<F>(self, listener: F) -> Self
    where
        F: Fn(Arc<K>, V, RemovalCause) + Send + Sync + 'static,
    {
        self.async_eviction_listener(move |key, value, cause| {
            listener(key, value, cause);
            Box::pin(async {})
        })
    }

    /// Gives `listener` each value that leaves. The call that removed the value awaits it, or else
    /// a later call does, so it can use their runtime. After a panic it is not called again.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::future::Cache::<String, u32>::builder()
    ///     .async_eviction_listener(|_, _, _| Box::pin(tokio::task::yield_now()))
    ///     .build();
    /// ```
    pub fn async_eviction_listener<F>(mut self, listener: F) -> Self
    where
        F: Fn(Arc<K>, V, RemovalCause) -> ListenerFuture + Send + Sync + 'static,
    {
        self.listener = Some(Arc::new(listener));
        self
    }
}
