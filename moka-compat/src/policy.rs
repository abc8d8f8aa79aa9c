//! A cache's limits, its choice of victims, and lifetimes for single entries.
//!
//! ```
//! # use adaptive_cache_moka::sync::Cache;
//! assert_eq!(Cache::<String, u32>::new(10).policy().max_capacity(), Some(10));
//! ```

use std::fmt;
use std::ops::Deref;
use std::time::{Duration, Instant};

/// The settings that a cache was built with.
///
/// ```
/// # use adaptive_cache_moka::sync::Cache;
/// println!("{:?}", Cache::<String, u32>::new(10).policy());
/// ```
#[derive(Clone, Debug)]
pub struct Policy {
    pub(crate) max_capacity: Option<u64>,
    pub(crate) num_segments: usize,
    pub(crate) time_to_live: Option<Duration>,
    pub(crate) time_to_idle: Option<Duration>,
}

impl Policy {
    /// The bound, if there is one.
    ///
    /// ```
    /// # use adaptive_cache_moka::sync::Cache;
    /// assert_eq!(Cache::<String, u32>::builder().build().policy().max_capacity(), None);
    /// ```
    pub fn max_capacity(&self) -> Option<u64> {
        self.max_capacity
    }

    /// The segments that were asked for, rounded up to a power of two. A `Cache` has 1.
    ///
    /// ```
    /// # use adaptive_cache_moka::sync::SegmentedCache;
    /// assert_eq!(SegmentedCache::<String, u32>::new(10, 3).policy().num_segments(), 4);
    /// ```
    pub fn num_segments(&self) -> usize {
        self.num_segments
    }

    /// How long an entry lasts after a write.
    ///
    /// ```
    /// # use adaptive_cache_moka::sync::Cache;
    /// assert_eq!(Cache::<String, u32>::new(10).policy().time_to_live(), None);
    /// ```
    pub fn time_to_live(&self) -> Option<Duration> {
        self.time_to_live
    }

    /// How long an entry lasts after a write or a hit.
    ///
    /// ```
    /// # use adaptive_cache_moka::sync::Cache;
    /// assert_eq!(Cache::<String, u32>::new(10).policy().time_to_idle(), None);
    /// ```
    pub fn time_to_idle(&self) -> Option<Duration> {
        self.time_to_idle
    }
}

/// How victims are chosen.
///
/// ```
/// # use adaptive_cache_moka::{policy::EvictionPolicy, sync::Cache};
/// let cache = Cache::<String, u32>::builder().eviction_policy(EvictionPolicy::lru()).build();
/// ```
#[derive(Clone, Default)]
pub struct EvictionPolicy {
    pub(crate) is_lru: bool,
}

impl EvictionPolicy {
    /// The default, under which the cache picks its own policy. W-TinyLFU is one of its choices.
    ///
    /// ```
    /// # use adaptive_cache_moka::{policy::EvictionPolicy, sync::Cache};
    /// let cache = Cache::<String, u32>::builder().eviction_policy(EvictionPolicy::tiny_lfu()).build();
    /// assert!(cache.adaptive_cache().policies().len() > 1);
    /// ```
    pub fn tiny_lfu() -> Self {
        Self { is_lru: false }
    }

    /// Pins the cache to LRU, which is exact within each of its segments.
    ///
    /// ```
    /// # use adaptive_cache_moka::{policy::EvictionPolicy, sync::Cache};
    /// let cache = Cache::<String, u32>::builder().eviction_policy(EvictionPolicy::lru()).build();
    /// assert_eq!(cache.adaptive_cache().policies().len(), 1);
    /// ```
    pub fn lru() -> Self {
        Self { is_lru: true }
    }
}

impl fmt::Debug for EvictionPolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = if self.is_lru { "Lru" } else { "TinyLfu" };
        write!(f, "EvictionPolicy::{name}")
    }
}

/// Gives each entry a deadline of its own. The time to live and the time to idle still apply.
///
/// Each method returns the time that the entry is to have left, and `None` is for ever.
/// `duration_until_expiry` is the time to the first of the three limits, and returning it changes
/// nothing.
///
/// ```
/// # use std::time::{Duration, Instant};
/// # use adaptive_cache_moka::{Expiry, sync::Cache};
/// struct Seconds;
///
/// impl Expiry<String, u32> for Seconds {
///     fn expire_after_create(&self, _: &String, seconds: &u32, _: Instant) -> Option<Duration> {
///         Some(Duration::from_secs((*seconds).into()))
///     }
/// }
///
/// let cache = Cache::builder().expire_after(Seconds).build();
/// cache.insert("over".to_owned(), 0);
/// assert_eq!(cache.get("over"), None);
/// ```
#[allow(unused_variables)]
pub trait Expiry<K, V> {
    /// At a write of a key that has no value. By default there is no deadline.
    ///
    /// ```
    /// # use adaptive_cache_moka::Expiry;
    /// # struct Defaults;
    /// # impl Expiry<u32, u32> for Defaults {}
    /// assert_eq!(Defaults.expire_after_create(&1, &1, std::time::Instant::now()), None);
    /// ```
    fn expire_after_create(&self, key: &K, value: &V, created_at: Instant) -> Option<Duration> {
        None
    }

    /// At a hit. By default the deadline stays. It runs under a lock, and must not call the cache.
    ///
    /// ```
    /// # use adaptive_cache_moka::Expiry;
    /// # struct Defaults;
    /// # impl Expiry<u32, u32> for Defaults {}
    /// # let (now, left) = (std::time::Instant::now(), Some(std::time::Duration::from_secs(1)));
    /// assert_eq!(Defaults.expire_after_read(&1, &1, now, left, now), left);
    /// ```
    fn expire_after_read(
        &self,
        key: &K,
        value: &V,
        read_at: Instant,
        duration_until_expiry: Option<Duration>,
        last_modified_at: Instant,
    ) -> Option<Duration> {
        duration_until_expiry
    }

    /// At a write over a live value, and again if another call moves its deadline meanwhile. By
    /// default the deadline stays.
    ///
    /// ```
    /// # use adaptive_cache_moka::Expiry;
    /// # struct Defaults;
    /// # impl Expiry<u32, u32> for Defaults {}
    /// # let (now, left) = (std::time::Instant::now(), Some(std::time::Duration::from_secs(1)));
    /// assert_eq!(Defaults.expire_after_update(&1, &2, now, left), left);
    /// ```
    fn expire_after_update(
        &self,
        key: &K,
        value: &V,
        updated_at: Instant,
        duration_until_expiry: Option<Duration>,
    ) -> Option<Duration> {
        duration_until_expiry
    }
}

impl<K, V, T> Expiry<K, V> for T
where
    T: Deref<Target = dyn Expiry<K, V> + Send + Sync>,
{
    fn expire_after_create(&self, key: &K, value: &V, now: Instant) -> Option<Duration> {
        (**self).expire_after_create(key, value, now)
    }

    fn expire_after_read(
        &self,
        key: &K,
        value: &V,
        now: Instant,
        left: Option<Duration>,
        written: Instant,
    ) -> Option<Duration> {
        (**self).expire_after_read(key, value, now, left, written)
    }

    fn expire_after_update(
        &self,
        key: &K,
        value: &V,
        now: Instant,
        left: Option<Duration>,
    ) -> Option<Duration> {
        (**self).expire_after_update(key, value, now, left)
    }
}
