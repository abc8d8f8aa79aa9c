//! Several caches in front of a store, fastest first.

use std::rc::Rc;

use super::read_through::{ReadThrough, caching_methods};
use super::{Cache, Record, Store, StoreFuture, Written, identity};
use crate::sim::Request;
use crate::sim::doc_setup::doc_setup;
use crate::sim::engine::{Handle, SettingError, Tally, ensure, ratio, statistics};

/// When a hit in a slower tier copies the entry into the faster ones.
///
/// ```
#[doc = doc_setup!(disk)]
/// use adaptive_cache::sim::datastore::{MultiTierCache, PromotionPolicy, Store};
///
/// # let fast = Cache::new(&sim, 1, Default::default())?;
/// # let slow = Cache::new(&sim, 100, Default::default())?;
/// let store = MultiTierCache::new("tiers", disk, vec![fast, slow], PromotionPolicy::Never)?;
/// for key in [1, 2, 1] {
///     sim.block_on(store.get(key))??;
/// }
/// assert_eq!(store.tiers()[0].keys(), [2]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PromotionPolicy {
    /// On every hit.
    #[default]
    Always,
    /// From the entry's second hit in that tier.
    OnSecondAccess,
    /// Never.
    Never,
}

statistics! {
    /// What a [`MultiTierCache`] has done.
    ///
    /// ```
    #[doc = doc_setup!(tiers)]
    /// use adaptive_cache::sim::datastore::{MultiTierCacheStats, Store};
    ///
    /// for key in [1, 2, 1, 1] {
    ///     sim.block_on(store.get(key))??;
    /// }
    /// let stats: MultiTierCacheStats = store.stats();
    /// assert_eq!((stats.hit_ratio(), stats.tier_hits), (0.5, vec![1, 1]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    MultiTierCacheStats {
        /// Reads begun.
        reads: u64,
        /// Writes and deletes begun.
        writes: u64,
        /// Reads answered by each tier.
        tier_hits: Vec<u64>,
        /// Reads that no tier could answer and the backing store had a value for.
        backing_store_hits: u64,
        /// Reads that no tier could answer and the backing store had no value for, or that failed.
        misses: u64,
        /// Hits that copied their entry into the faster tiers.
        promotions: u64,
    }
}

impl MultiTierCacheStats {
    /// The share of reads that some tier answered.
    ///
    /// ```
    #[doc = doc_setup!(tiers)]
    /// sim.block_on(store.get(7))??;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().hit_ratio(), 0.5);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        ratio(self.tier_hits.iter().sum(), self.reads)
    }
}

/// A store that asks each tier in turn, and then the backing store. What that returns, and what is
/// written through to it, goes into every tier.
///
/// ```
#[doc = doc_setup!(disk)]
/// use adaptive_cache::sim::datastore::{
///     Cache, CacheSettings, MultiTierCache, PromotionPolicy, Store,
/// };
///
/// let fast = Cache::new(&sim, 1, CacheSettings::default())?;
/// let slow = Cache::new(&sim, 100, CacheSettings::default())?;
/// let store = MultiTierCache::new("tiers", disk, vec![fast, slow], PromotionPolicy::Always)?;
/// assert_eq!(store.promotion_policy(), PromotionPolicy::Always);
/// assert_eq!(store.backing_store().name(), "disk");
///
/// for key in [1, 2, 1] {
///     sim.block_on(store.get(key))??;
/// }
/// assert_eq!(store.stats().promotions, 1);
/// store.invalidate(1);
/// assert_eq!(store.tiers()[1].keys(), [2]);
/// store.invalidate_all();
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct MultiTierCache {
    name: String,
    sim: Handle,
    promotion: PromotionPolicy,
    through: Rc<ReadThrough>,
    stats: Tally<MultiTierCacheStats>,
}

impl MultiTierCache {
    /// Puts `tiers`, fastest first, in front of `backing_store`.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// let tiers = vec![Cache::new(&sim, 10, CacheSettings::default())?, cache];
    /// let store = MultiTierCache::new("tiers", disk, tiers, PromotionPolicy::Always)?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there are no tiers, or one aims at cost.
    pub fn new(
        name: impl Into<String>,
        backing_store: Rc<dyn Store>,
        tiers: Vec<Cache>,
        promotion: PromotionPolicy,
    ) -> Result<Rc<Self>, SettingError> {
        ensure(!tiers.is_empty(), "tiers", "must have at least one cache")?;
        for tier in &tiers {
            tier.check_without_loads("a tier has none")?;
        }
        let stats = Tally::<MultiTierCacheStats>::default();
        stats.count(|s| s.tier_hits = vec![0; tiers.len()]);
        Ok(Rc::new(Self {
            name: name.into(),
            sim: backing_store.simulation().clone(),
            promotion,
            through: ReadThrough::new(backing_store, tiers),
            stats,
        }))
    }

    caching_methods!(tiers);

    /// When it promotes.
    ///
    /// ```
    #[doc = doc_setup!(disk)]
    /// let store = MultiTierCache::new("tiers", disk, vec![cache], PromotionPolicy::Never)?;
    /// assert_eq!(store.promotion_policy(), PromotionPolicy::Never);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn promotion_policy(&self) -> PromotionPolicy {
        self.promotion
    }

    /// What it has done so far. Each tier has statistics of its own.
    ///
    /// ```
    #[doc = doc_setup!(tiers)]
    /// sim.block_on(store.put(7, 36))??;
    /// sim.block_on(store.get(7))??;
    /// assert_eq!(store.stats().tier_hits, [1, 0]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn stats(&self) -> MultiTierCacheStats {
        self.stats.snapshot()
    }

    /// Its tiers, fastest first.
    ///
    /// ```
    #[doc = doc_setup!(tiers)]
    /// sim.block_on(store.get(7))??;
    /// assert!(store.tiers().iter().all(|tier| tier.contains_key(7)));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn tiers(&self) -> &[Cache] {
        &self.through.caches
    }
}

impl Store for MultiTierCache {
    identity!();

    fn read(&self, request: Request) -> StoreFuture<'_, Record> {
        Box::pin(async move {
            self.stats.count(|s| s.reads += 1);
            for (level, tier) in self.tiers().iter().enumerate() {
                let Some(hit) = tier.get(request.key) else {
                    continue;
                };
                let promote = match self.promotion {
                    PromotionPolicy::Always => level > 0,
                    PromotionPolicy::OnSecondAccess => level > 0 && hit.repeated,
                    PromotionPolicy::Never => false,
                };
                if promote {
                    let faster = self.tiers()[..level].iter();
                    faster.for_each(|tier| tier.put(request.key, &hit.record));
                }
                self.stats.count(|s| {
                    s.tier_hits[level] += 1;
                    s.promotions += u64::from(promote);
                });
                return Ok(tier.serve(hit.record).await);
            }
            let answer = self.through.fetch(request).await;
            self.stats.count(|s| match &answer {
                Ok(record) if record.value.is_some() => s.backing_store_hits += 1,
                _ => s.misses += 1,
            });
            answer
        })
    }

    fn write(&self, key: u64, record: Record) -> StoreFuture<'_, Written> {
        Box::pin(async move {
            self.stats.count(|s| s.writes += 1);
            self.through.write(key, record, true).await
        })
    }

    fn keys(&self) -> Vec<u64> {
        self.backing_store().keys()
    }
}
