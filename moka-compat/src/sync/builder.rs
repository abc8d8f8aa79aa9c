//! Making a blocking cache.

use std::hash::{BuildHasher, Hash, RandomState};
use std::marker::PhantomData;
use std::sync::Arc;

use super::cache::{Cache, SegmentedCache};
use crate::builder::{Settings, builder_methods};
use crate::notification::{Fuse, Listener, RemovalCause};
use crate::store::Store;

/// Settings for a [`Cache`] or a [`SegmentedCache`], which is `C`.
///
/// ```
/// # use std::time::Duration;
/// # use adaptive_cache_moka::sync::CacheBuilder;
/// let ages = CacheBuilder::new(10_000).time_to_live(Duration::from_secs(60)).build();
/// ages.insert("ada".to_owned(), 36_u32);
/// ```
#[must_use]
pub struct CacheBuilder<K, V, C> {
    settings: Settings<K, V>,
    listener: Option<Listener<K, V>>,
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
    /// # use adaptive_cache_moka::sync::{Cache, CacheBuilder};
    /// let cache: Cache<String, u32> = CacheBuilder::new(10_000).build();
    /// ```
    pub fn new(max_capacity: u64) -> Self {
        Self::default().max_capacity(max_capacity)
    }

    /// Makes it a [`SegmentedCache`]. Only its `policy` goes by the number.
    ///
    /// # Panics
    ///
    /// If `num_segments` is 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache_moka::sync::{Cache, SegmentedCache};
    /// let cache: SegmentedCache<String, u32> = Cache::builder().segments(8).build();
    /// ```
    pub fn segments(
        mut self,
        num_segments: usize,
    ) -> CacheBuilder<K, V, SegmentedCache<K, V, RandomState>> {
        assert!(num_segments != 0, "there must be at least one segment");
        self.settings.policy.num_segments = num_segments.next_power_of_two();
        CacheBuilder {
            settings: self.settings,
            listener: self.listener,
            cache: PhantomData,
        }
    }
}

macro_rules! build {
    ($cache:ident, $builder:literal) => {
        impl<K, V> CacheBuilder<K, V, $cache<K, V, RandomState>>
        where
            K: Eq + Hash + Send + Sync + 'static,
            V: Clone + Send + Sync + 'static,
        {
            /// Builds the cache.
            ///
            /// # Panics
            ///
            /// If the time to live or to idle is over 1,000 years.
            ///
            /// # Examples
            ///
            /// ```
            #[doc = concat!("# let builder = adaptive_cache_moka::sync::", $builder, ";")]
            /// builder.build().insert("ada".to_owned(), 36_u32);
            /// ```
            pub fn build(self) -> $cache<K, V, RandomState> {
                self.build_with_hasher(RandomState::new())
            }

            /// [`build`](Self::build), for a cache that hashes its keys with `hasher`.
            ///
            /// ```
            #[doc = concat!("# let builder = adaptive_cache_moka::sync::", $builder, ";")]
            /// let cache = builder.build_with_hasher(std::hash::RandomState::new());
            /// cache.insert("ada".to_owned(), 36_u32);
            /// ```
            pub fn build_with_hasher<S>(self, hasher: S) -> $cache<K, V, S>
            where
                S: BuildHasher + Clone + Send + Sync + 'static,
            {
                let store = self.into_store(hasher);
                $cache { store }
            }
        }
    };
}

build!(Cache, "Cache::builder()");
build!(SegmentedCache, "SegmentedCache::builder(8)");

impl<K, V, C> CacheBuilder<K, V, C> {
    builder_methods!("sync");

    /// Gives `listener` each value that leaves, inside one of the cache's calls. After a panic it
    /// is not called again.
    ///
    /// ```
    /// let cache = adaptive_cache_moka::sync::Cache::<String, u32>::builder()
    ///     .eviction_listener(|name, _, cause| println!("{name} has gone: {cause:?}"))
    ///     .build();
    /// ```
    pub fn eviction_listener(
        mut self,
        listener: impl Fn(Arc<K>, V, RemovalCause) + Send + Sync + 'static,
    ) -> Self {
        self.listener = Some(Arc::new(listener));
        self
    }

    fn into_store<S>(self, hasher: S) -> Arc<Store<K, V, S>>
    where
        K: Eq + Hash + Send + Sync + 'static,
        V: Clone + Send + Sync + 'static,
        S: BuildHasher + Send + Sync + 'static,
    {
        let listener = self.listener.map(|listener| -> Listener<K, V> {
            let fuse = Fuse::new(self.settings.name.clone());
            Arc::new(move |key, value, cause| _ = fuse.run(|| listener(key, value, cause)))
        });
        self.settings.build(listener, hasher)
    }
}
