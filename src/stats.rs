//! The cache's counts.

use std::time::Duration;

use crate::sync::{AtomicU64, Relaxed};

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
/// assert_eq!((stats.weight_hit, stats.weight_missed, stats.cost_saved), (1, 1, 0));
/// assert_eq!((stats.rejections, stats.outdated), (0, 0));
/// assert_eq!((stats.cancelled_loads, stats.loads_in_flight), (0, 0));
/// assert_eq!((stats.stale_on_error, stats.reloads_in_flight), (0, 0));
/// assert!(stats.load_time.is_zero());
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
    /// Values that the cache was given and did not store.
    pub rejections: u64,
    /// Those of them whose key was written or invalidated while they were loaded or computed.
    pub outdated: u64,
    /// Changes of policy.
    pub switches: u64,
    /// Loader calls that succeeded. A bulk load is one, and reloads are not among them.
    pub loads: u64,
    /// Loader calls that erred, panicked or were cancelled.
    pub load_failures: u64,
    /// Those of them whose future was dropped.
    pub cancelled_loads: u64,
    /// Loader calls in progress now.
    pub loads_in_flight: u64,
    /// Misses that another caller's load answered, with a value or a shared error.
    pub coalesced_loads: u64,
    /// Hits on a value that was due for a reload. They are among `hits` too.
    pub stale_hits: u64,
    /// Reloads that succeeded.
    pub refreshes: u64,
    /// Reloads that erred, panicked, ran out of time or were dropped by the executor.
    pub refresh_failures: u64,
    /// Reloads that are running now, or waiting for their turn.
    pub reloads_in_flight: u64,
    /// Misses that got an expired value because its load had failed; see
    /// [`stale_if_error`](crate::Builder::stale_if_error).
    pub stale_on_error: u64,
    /// The total weight of the values that lookups found. Like the next two, it stops at `u64::MAX`.
    pub weight_hit: u64,
    /// The total weight of the values offered for keys that had none, which is when a miss's weight
    /// becomes known. Without a weigher it is `misses`.
    pub weight_missed: u64,
    /// The total cost of the values that lookups found, under [`Objective::Cost`](crate::Objective).
    pub cost_saved: u64,
    /// The time that loaders and reloaders took, whether or not they succeeded. A cache that is
    /// deterministic, or has a clock of its own, measures it only under `Objective::Cost`.
    pub load_time: Duration,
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

    pub(crate) fn from_totals(
        total: impl Fn(Counter) -> u64,
        switches: u64,
        is_weighted: bool,
    ) -> Self {
        let (hits, misses) = (total(Counter::Hits), total(Counter::Misses));
        let (loads, load_failures) = (total(Counter::Loads), total(Counter::LoadFailures));
        // Read after them, so that no load is seen to end and not to begin.
        let in_flight = total(Counter::LoadsBegun)
            .wrapping_sub(loads)
            .wrapping_sub(load_failures);
        let reloads_ended = total(Counter::ReloadsEnded);
        let reloads_in_flight = total(Counter::ReloadsBegun).wrapping_sub(reloads_ended);
        Self {
            hits,
            misses,
            weight_hit: if is_weighted {
                total(Counter::WeightHit)
            } else {
                hits
            },
            weight_missed: if is_weighted {
                total(Counter::WeightMissed)
            } else {
                misses
            },
            cost_saved: total(Counter::CostSaved),
            load_time: Duration::from_nanos(total(Counter::LoadTime)),
            insertions: total(Counter::Additions).wrapping_add(total(Counter::Updates)),
            evictions: total(Counter::Evictions),
            expirations: total(Counter::Expirations),
            removals: total(Counter::Removals),
            rejections: total(Counter::Rejections),
            outdated: total(Counter::Outdated),
            switches,
            loads,
            load_failures,
            cancelled_loads: total(Counter::CancelledLoads),
            loads_in_flight: (in_flight as i64).max(0) as u64,
            coalesced_loads: total(Counter::CoalescedLoads),
            stale_hits: total(Counter::StaleHits),
            refreshes: total(Counter::Refreshes),
            refresh_failures: total(Counter::RefreshFailures),
            reloads_in_flight: (reloads_in_flight as i64).max(0) as u64,
            stale_on_error: total(Counter::StaleOnError),
        }
    }
}

/// Those that most calls add to come first, to share a cache line.
#[derive(Clone, Copy)]
pub(crate) enum Counter {
    Hits,
    Misses,
    WeightHit,
    /// Values stored for keys that had none.
    Additions,
    Updates,
    Evictions,
    LoadsBegun,
    Loads,
    WeightMissed,
    /// In nanoseconds.
    LoadTime,
    CostSaved,
    Expirations,
    Removals,
    Rejections,
    Outdated,
    LoadFailures,
    CancelledLoads,
    CoalescedLoads,
    StaleHits,
    StaleOnError,
    ReloadsBegun,
    ReloadsEnded,
    Refreshes,
    RefreshFailures,
}

impl Counter {
    /// Counts of events wrap, so that differences stay right. Amounts stop at the most.
    pub(crate) fn add(self, a: u64, b: u64) -> u64 {
        match self {
            Self::WeightHit | Self::WeightMissed | Self::LoadTime | Self::CostSaved => {
                a.saturating_add(b)
            }
            _ => a.wrapping_add(b),
        }
    }
}

/// One thread's counts, so that counting touches no shared cache line.
#[derive(Default)]
pub(crate) struct Counters([AtomicU64; Counter::RefreshFailures as usize + 1]);

impl Counters {
    /// Returns the new count. `alone` says that no other thread adds to these counters.
    #[inline(always)]
    pub(crate) fn add(&self, counter: Counter, amount: u64, alone: bool) -> u64 {
        let cell = &self.0[counter as usize];
        if alone {
            let count = cell.load(Relaxed).wrapping_add(amount);
            cell.store(count, Relaxed);
            count
        } else {
            cell.fetch_add(amount, Relaxed).wrapping_add(amount)
        }
    }

    #[inline(always)]
    pub(crate) fn add_saturating(&self, counter: Counter, amount: u64, alone: bool) {
        let cell = &self.0[counter as usize];
        if alone {
            cell.store(cell.load(Relaxed).saturating_add(amount), Relaxed);
        } else {
            let _ = cell.fetch_update(Relaxed, Relaxed, |sum| Some(sum.saturating_add(amount)));
        }
    }

    pub(crate) fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize].load(Relaxed)
    }
}
