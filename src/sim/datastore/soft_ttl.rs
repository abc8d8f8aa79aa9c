//! A cache that serves stale values while it fetches fresh ones.

use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use super::loading::{Lookup, Reloads};
use super::read_through::{ReadThrough, caching_methods};
use super::{Cache, Record, Store, StoreFuture, Written, identity};
use crate::sim::Request;
use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::{Handle, SettingError, Tally, ensure, ratio, statistics};

statistics! {
    /// What a [`SoftTtlCache`] has done.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// use adaptive_cache::sim::datastore::{SoftTtlCache, SoftTtlCacheStats, Store};
    /// use std::time::Duration;
    ///
    /// let (soft, hard) = (Duration::from_secs(10), Duration::from_secs(60));
    /// let store = SoftTtlCache::new("store", disk, cache, soft, hard)?;
    /// for second in [0, 1, 2, 20] {
    ///     sim.run_until(Duration::from_secs(second));
    ///     sim.block_on(store.get(7))??;
    /// }
    /// let stats: SoftTtlCacheStats = store.stats();
    /// assert_eq!((stats.fresh_hit_ratio(), stats.stale_hit_ratio()), (0.5, 0.25));
    /// assert_eq!((stats.hit_ratio(), stats.miss_ratio()), (0.75, 0.25));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    SoftTtlCacheStats {
        /// Reads begun.
        reads: u64,
        /// Reads that found an entry younger than the soft limit.
        fresh_hits: u64,
        /// Reads that found one between the two limits.
        stale_hits: u64,
        /// Reads that waited for the backing store.
        hard_misses: u64,
        /// Refreshes begun.
        background_refreshes: u64,
        /// Refreshes that the backing store answered, with a record no older than the cached one.
        refresh_successes: u64,
        /// Hard misses that another's fetch has answered.
        coalesced_requests: u64,
        /// Entries the cache's policy evicted.
        evictions: u64,
    }
}

impl SoftTtlCacheStats {
    /// The share of reads that were fresh hits.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.put(7, 36))??;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().fresh_hit_ratio(), 1.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn fresh_hit_ratio(&self) -> f64 {
        ratio(self.fresh_hits, self.reads)
    }

    /// The share of reads that were stale hits.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.put(7, 36))??;
    /// sim.block_on(sim.sleep(store.soft_ttl()))?;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().stale_hit_ratio(), 1.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stale_hit_ratio(&self) -> f64 {
        ratio(self.stale_hits, self.reads)
    }

    /// The share of reads that were hits of either kind.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.get(7))??;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().hit_ratio(), 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        ratio(self.fresh_hits + self.stale_hits, self.reads)
    }

    /// The share of reads that were hard misses.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.put(7, 36))??;
    /// sim.block_on(sim.sleep(store.hard_ttl()))?;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().miss_ratio(), 1.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn miss_ratio(&self) -> f64 {
        ratio(self.hard_misses, self.reads)
    }
}

/// A write-through cache whose entries age in two steps. From the soft limit an entry is still
/// served at once, and one refresh runs in the background. From the hard limit it is gone, and
/// readers wait for one shared fetch.
///
/// The limits are the cache's own [`refresh_after`](crate::Builder::refresh_after) and time to live.
/// So a failed refresh is not tried again at once, and a miss does not wait for a refresh.
///
/// ```
#[doc = doc_setup!(disk)]
/// use adaptive_cache::sim::datastore::{SoftTtlCache, Store};
/// use std::time::Duration;
///
/// let (soft, hard) = (Duration::from_secs(10), Duration::from_secs(60));
/// let store = SoftTtlCache::new("store", disk, cache, soft, hard)?;
/// sim.block_on(store.get(7))??;
/// sim.block_on(store.backing_store().put(7, 36))??;
///
/// sim.run_until((store.soft_ttl() + store.hard_ttl()) / 2);
/// assert_eq!(sim.block_on(store.get(7))??, Some(7));
/// assert!(store.is_refreshing(7) && store.stats().stale_hits == 1);
/// sim.run();
/// assert_eq!(sim.block_on(store.get(7))??, Some(36));
///
/// store.invalidate(7);
/// assert!(store.cache().is_empty());
/// store.invalidate_all();
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
#[doc(alias = "SoftTTLCache")]
pub struct SoftTtlCache {
    name: String,
    sim: Handle,
    soft_ttl: Duration,
    hard_ttl: Duration,
    through: Rc<ReadThrough>,
    reloads: Arc<Reloads>,
    stats: Tally<SoftTtlCacheStats>,
}

impl SoftTtlCache {
    /// Puts `cache` in front of `backing_store`.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// let (soft, hard) = (Duration::from_secs(10), Duration::from_secs(60));
    /// let store = SoftTtlCache::new("store", disk, cache, soft, hard)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `hard_ttl` is zero, or `soft_ttl` is above it.
    pub fn new(
        name: impl Into<String>,
        backing_store: Rc<dyn Store>,
        cache: Cache,
        soft_ttl: Duration,
        hard_ttl: Duration,
    ) -> Result<Rc<Self>, SettingError> {
        ensure(!hard_ttl.is_zero(), "hard_ttl", "must be above zero")?;
        ensure(soft_ttl <= hard_ttl, "soft_ttl", "must be at most hard_ttl")?;
        let reloads = Arc::default();
        let cache = cache.with_reloads(&reloads, soft_ttl, hard_ttl)?;
        Ok(Rc::new(Self {
            name: name.into(),
            sim: cache.sim.clone(),
            soft_ttl,
            hard_ttl,
            through: ReadThrough::new(backing_store, vec![cache]),
            reloads,
            stats: Tally::default(),
        }))
    }

    caching_methods!(soft_ttl);

    /// The age at which an entry becomes stale.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// let is_stale = |key| store.cache().age(key).is_some_and(|age| age >= store.soft_ttl());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn soft_ttl(&self) -> Duration {
        self.soft_ttl
    }

    /// The age at which it expires.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.get(7))??;
    /// sim.block_on(sim.sleep(store.hard_ttl()))?;
    /// assert!(!store.cache().contains_key(7));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hard_ttl(&self) -> Duration {
        self.hard_ttl
    }

    /// What it has done so far.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().hard_misses, 1);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stats(&self) -> SoftTtlCacheStats {
        let cache = self.cache().stats();
        SoftTtlCacheStats {
            refresh_successes: cache.refreshes,
            coalesced_requests: cache.coalesced_loads,
            evictions: cache.evictions,
            ..self.stats.snapshot()
        }
    }

    /// Its cache.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.put(7, 36))??;
    /// assert_eq!(store.cache().keys(), [7]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cache(&self) -> &Cache {
        &self.through.caches[0]
    }

    /// Whether `key` is being served while a newer copy is fetched.
    ///
    /// ```
    #[doc = doc_setup!(soft_ttl)]
    /// sim.block_on(store.get(7))??;
    /// sim.block_on(sim.sleep(store.soft_ttl()))?;
    /// sim.block_on(store.get(7))??;
    /// assert!(store.is_refreshing(7));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn is_refreshing(&self, key: u64) -> bool {
        self.cache().is_reloading(key)
    }
}

impl Store for SoftTtlCache {
    identity!();

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        Box::pin(async move {
            self.stats.count(|s| s.reads += 1);
            match self.cache().get_or_load(self.backing_store(), request) {
                Lookup::Hit(entry, hit) => {
                    let is_refresh = self.reloads.start(entry, self.backing_store(), request);
                    self.stats.count(|s| {
                        s.fresh_hits += u64::from(hit.age < self.soft_ttl);
                        s.stale_hits += u64::from(hit.age >= self.soft_ttl);
                        s.background_refreshes += u64::from(is_refresh);
                    });
                    Ok(self.cache().serve(hit.record).await)
                }
                Lookup::Miss(load) => {
                    self.stats.count(|s| s.hard_misses += 1);
                    load.await
                }
            }
        })
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        Box::pin(self.through.write(key, record, true))
    }

    fn keys(&self) -> Vec<u64> {
        self.backing_store().keys()
    }
}
