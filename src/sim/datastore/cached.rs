//! One cache in front of a store.

use std::rc::Rc;

use super::loading::Lookup;
use super::read_through::{ReadThrough, caching_methods};
use super::store::in_order;
use super::write_back::DirtyRecords;
use super::{Cache, Record, Store, StoreError, StoreFuture, WriteBackSettings, Written, identity};
use crate::sim::Request;
use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::{Handle, SettingError, Tally, ratio, settings, statistics};

/// How a write reaches the backing store. A delete always goes straight there.
///
/// ```
#[doc = doc_setup!(disk)]
/// use adaptive_cache::sim::datastore::{
///     CachedStore, CachedStoreSettings, Store, WritePolicy,
/// };
///
/// let settings = CachedStoreSettings::default().write_policy(WritePolicy::WriteAround);
/// let store = CachedStore::new("store", disk, cache, settings)?;
/// sim.block_on(store.put(7, 36))??;
/// assert!(store.cache().is_empty());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum WritePolicy {
    /// To the store and then the cache, before the write is acknowledged.
    #[default]
    WriteThrough,
    /// To the cache, in the time of a hit, and to the store in a later flush. Flushes that fail are
    /// tried again for as long as the simulation runs, so if the store never comes back,
    /// [`run`](crate::sim::engine::Simulation::run) never returns.
    ///
    /// A dirty record stays readable although it is evicted or invalidated. A write is taken without
    /// asking the store, so one that comes after a newer write or delete that is no longer dirty or
    /// cached is served until the next flush finds it superseded.
    WriteBack(WriteBackSettings),
    /// To the store alone. A cached copy is dropped.
    WriteAround,
}

settings! {
    /// The settings of a [`CachedStore`].
    ///
    /// ```
    /// use adaptive_cache::sim::datastore::{CachedStoreSettings, WritePolicy};
    ///
    /// let settings = CachedStoreSettings::default()
    ///     .write_policy(WritePolicy::WriteAround)
    ///     .coalesce(true);
    /// assert!(settings.coalesce);
    /// ```
    CachedStoreSettings {
        /// How a write reaches the backing store. Default write-through.
        write_policy: WritePolicy = WritePolicy::WriteThrough; such as WritePolicy::WriteAround,
        /// Whether reads are the cache's loading calls, so that misses on a key share a fetch. If not,
        /// as by default, each miss fetches and inserts for itself.
        coalesce: bool = false; such as true,
    }
}

statistics! {
    /// What a [`CachedStore`] has done.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// use adaptive_cache::sim::datastore::{CachedStoreStats, Store};
    ///
    /// for key in [7, 7, 7, 7] {
    ///     sim.block_on(store.get(key))??;
    /// }
    /// let stats: CachedStoreStats = store.stats();
    /// assert_eq!((stats.hit_ratio(), stats.miss_ratio()), (0.75, 0.25));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    CachedStoreStats {
        /// Reads begun.
        reads: u64,
        /// Writes and deletes begun.
        writes: u64,
        /// Reads answered from the cache or from a dirty record.
        hits: u64,
        /// Reads that waited for the backing store.
        misses: u64,
        /// Misses that another's fetch has answered.
        coalesced_requests: u64,
        /// Entries the cache's policy evicted.
        evictions: u64,
        /// Dirty records the backing store has acknowledged.
        writebacks: u64,
    }
}

impl CachedStoreStats {
    /// The share of reads that hit.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.put(7, 36))??;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().hit_ratio(), 1.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        ratio(self.hits, self.reads)
    }

    /// The share of reads that missed.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().miss_ratio(), 1.0);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn miss_ratio(&self) -> f64 {
        ratio(self.misses, self.reads)
    }
}

/// A store that answers from its cache when it can, and fills the cache when it cannot.
///
/// ```
#[doc = doc_setup!(disk)]
/// use adaptive_cache::sim::datastore::{CachedStore, CachedStoreSettings, Store};
///
/// let store = CachedStore::new("store", disk, cache, CachedStoreSettings::default())?;
/// assert_eq!(store.backing_store().name(), "disk");
/// assert!(!store.settings().coalesce);
///
/// sim.block_on(store.put(7, 36))??;
/// sim.block_on(store.put(8, 41))??;
/// store.invalidate(7);
/// assert_eq!(store.cache().keys(), [8]);
/// store.invalidate_all();
/// assert_eq!(sim.block_on(store.get(8))??, Some(41));
/// assert_eq!(store.stats().misses, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct CachedStore {
    name: String,
    sim: Handle,
    settings: CachedStoreSettings,
    through: Rc<ReadThrough>,
    dirty: Option<Rc<DirtyRecords>>,
    stats: Tally<CachedStoreStats>,
}

impl CachedStore {
    /// Puts `cache` in front of `backing_store`.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// let settings = CachedStoreSettings::default().coalesce(true);
    /// let store = CachedStore::new("store", disk, cache, settings)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If `flush_interval` or `max_dirty` in its [`WriteBackSettings`] is zero, or if the cache aims at
    /// cost without `coalesce`.
    pub fn new(
        name: impl Into<String>,
        backing_store: Rc<dyn Store>,
        cache: Cache,
        settings: CachedStoreSettings,
    ) -> Result<Rc<Self>, SettingError> {
        if !settings.coalesce {
            cache.check_without_loads("set coalesce")?;
        }
        let through = ReadThrough::new(backing_store, vec![cache]);
        let dirty = match &settings.write_policy {
            WritePolicy::WriteBack(when) => Some(DirtyRecords::new(when.clone(), through.clone())?),
            WritePolicy::WriteThrough | WritePolicy::WriteAround => None,
        };
        Ok(Rc::new(Self {
            name: name.into(),
            sim: through.sim().clone(),
            settings,
            through,
            dirty,
            stats: Tally::default(),
        }))
    }

    caching_methods!(cached);

    /// The settings it was built with.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// assert!(matches!(store.settings().write_policy, WritePolicy::WriteThrough));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn settings(&self) -> &CachedStoreSettings {
        &self.settings
    }

    /// What it has done so far.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// sim.block_on(store.put(7, 36))??;
    /// assert_eq!((store.stats().writes, store.stats().reads), (1, 0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stats(&self) -> CachedStoreStats {
        let cache = self.cache().stats();
        CachedStoreStats {
            coalesced_requests: cache.coalesced_loads,
            evictions: cache.evictions,
            writebacks: self.dirty.as_ref().map_or(0, |d| d.written_back.get()),
            ..self.stats.snapshot()
        }
    }

    /// Its cache.
    ///
    /// ```
    #[doc = doc_setup!(cached)]
    /// println!("Evicting by {}", store.cache().active_policy());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn cache(&self) -> &Cache {
        &self.through.caches[0]
    }

    /// The keys whose last write the backing store has not acknowledged, in order.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// # let policy = WritePolicy::WriteBack(Default::default());
    /// # let settings = CachedStoreSettings::default().write_policy(policy);
    /// # let write_back = CachedStore::new("store", disk.clone(), cache, settings)?;
    /// sim.block_on(write_back.put(7, 36))??;
    /// assert_eq!(write_back.dirty_keys(), [7]);
    /// sim.run();
    /// assert!(write_back.dirty_keys().is_empty());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn dirty_keys(&self) -> Vec<u64> {
        self.dirty.iter().flat_map(|dirty| dirty.keys()).collect()
    }

    /// Sends all dirty records to the backing store at once, after any flush under way, and tells
    /// how many there were.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// # let policy = WritePolicy::WriteBack(Default::default());
    /// # let settings = CachedStoreSettings::default().write_policy(policy);
    /// # let write_back = CachedStore::new("store", disk.clone(), cache, settings)?;
    /// sim.block_on(write_back.put(7, 36))??;
    /// assert_eq!(sim.block_on(write_back.flush())??, 1);
    /// assert_eq!(disk.get_now(7), Some(36));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If any of the writes fails. Those records stay dirty.
    pub async fn flush(&self) -> Result<usize, StoreError> {
        match &self.dirty {
            Some(dirty) => dirty.flush().await,
            None => Ok(0),
        }
    }

    /// How many times the backing store has failed to take a dirty record.
    pub(crate) fn failed_writebacks(&self) -> u64 {
        self.dirty.as_ref().map_or(0, |dirty| dirty.failed.get())
    }

    /// Invalidates `key` only where its copy is older than `version`.
    pub(crate) fn invalidate_older(&self, key: u64, version: u64) {
        self.through.invalidate_older(key, version);
    }

    /// A hit's record, or else the fetch to wait for.
    fn look_up(&self, request: Request) -> Result<Record, StoreFuture<'static, Record>> {
        let (cache, key) = (self.cache(), request.key);
        let dirty = self.dirty.as_ref().and_then(|dirty| dirty.get(key));
        if self.settings.coalesce && dirty.is_none() {
            return match cache.get_or_load(self.backing_store(), request) {
                Lookup::Hit(_, hit) => Ok(hit.record),
                Lookup::Miss(load) => Err(load),
            };
        }
        let cached = cache.get(key).map(|hit| hit.record);
        let found = cached.or_else(|| dirty.inspect(|record| cache.put(key, record)));
        found.ok_or_else(|| Box::pin(self.through.fetch(request)) as _)
    }
}

impl Store for CachedStore {
    identity!();

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        Box::pin(async move {
            self.stats.count(|s| s.reads += 1);
            match self.look_up(request) {
                Ok(record) => {
                    self.stats.count(|s| s.hits += 1);
                    Ok(self.cache().serve(record).await)
                }
                Err(fetch) => {
                    self.stats.count(|s| s.misses += 1);
                    fetch.await
                }
            }
        })
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        Box::pin(async move {
            self.stats.count(|s| s.writes += 1);
            if let Some(dirty) = self.dirty.as_ref().filter(|_| record.value.is_some()) {
                let written = dirty.add(key, record);
                self.sim.sleep(self.cache().settings().read_latency).await;
                return Ok(written);
            }
            let keep = !matches!(self.settings.write_policy, WritePolicy::WriteAround);
            let version = record.version;
            let mut written = self.through.write(key, record, keep).await?;
            written.existed |= self.dirty.as_ref().is_some_and(|d| d.settle(key, version));
            Ok(written)
        })
    }

    fn keys(&self) -> Vec<u64> {
        let stored = self.backing_store().keys();
        in_order(stored.into_iter().chain(self.dirty_keys()))
    }
}
