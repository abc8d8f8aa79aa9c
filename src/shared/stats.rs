//! The cache's counts.

use super::Shared;
use crate::segment::Counter;

/// Counts since the cache was built. They are exact once the calls they count have returned.
///
/// ```
/// let cache = adaptive_cache::AdaptiveCache::new(10);
/// cache.insert(1, "one");
/// cache.get(&1);
/// cache.get(&2);
/// let stats = cache.stats();
/// assert_eq!((stats.hits, stats.misses, stats.hit_ratio()), (1, 1, 0.5));
/// assert_eq!((stats.insertions, stats.removals), (1, 0));
/// assert_eq!((stats.evictions, stats.expirations, stats.switches), (0, 0, 0));
/// assert_eq!((stats.loads, stats.load_failures, stats.coalesced_loads), (0, 0, 0));
/// assert_eq!((stats.stale_hits, stats.refreshes, stats.refresh_failures), (0, 0, 0));
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Lookups that found a value. A loading call is one lookup per key.
    pub hits: u64,
    /// Lookups that found none.
    pub misses: u64,
    /// Values stored, for new keys and old.
    pub insertions: u64,
    /// Entries that the cache chose to drop.
    pub evictions: u64,
    /// Entries freed after their lifetime.
    pub expirations: u64,
    /// Entries that the user removed.
    pub removals: u64,
    /// Changes of policy.
    pub switches: u64,
    /// Loader calls that succeeded.
    pub loads: u64,
    /// Loader calls that erred, panicked or were cancelled.
    pub load_failures: u64,
    /// Misses that another caller's load answered.
    pub coalesced_loads: u64,
    /// Hits on a value that was due for a reload. They are among `hits` too.
    pub stale_hits: u64,
    /// Reloads that succeeded.
    pub refreshes: u64,
    /// Reloads that erred, panicked or were dropped by the executor.
    pub refresh_failures: u64,
}

impl Stats {
    /// Hits over lookups, or 0 before any lookup.
    ///
    /// ```
    /// let cache = adaptive_cache::AdaptiveCache::new(10);
    /// for _ in 0..4 {
    ///     cache.get_or_insert_with(&1, || "one");
    /// }
    /// assert_eq!(cache.stats().hit_ratio(), 0.75);
    /// ```
    pub fn hit_ratio(&self) -> f64 {
        self.hits as f64 / (self.hits as f64 + self.misses as f64).max(1.0)
    }
}

impl<K, V> Shared<K, V> {
    pub(crate) fn stats(&self) -> Stats {
        let total = |counter| self.segments.total(counter);
        Stats {
            hits: total(Counter::Hits),
            misses: total(Counter::Misses),
            insertions: total(Counter::Additions).wrapping_add(total(Counter::Updates)),
            evictions: total(Counter::Evictions),
            expirations: total(Counter::Expirations),
            removals: total(Counter::Removals),
            switches: self.segments.switches(),
            loads: total(Counter::Loads),
            load_failures: total(Counter::LoadFailures),
            coalesced_loads: total(Counter::CoalescedLoads),
            stale_hits: total(Counter::StaleHits),
            refreshes: total(Counter::Refreshes),
            refresh_failures: total(Counter::RefreshFailures),
        }
    }
}
