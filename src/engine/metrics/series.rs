//! The series that a cache exports.

use crate::engine::readings::Readings;
use crate::stats::Stats;

type Series = (&'static str, &'static str, fn(&Stats) -> u64);

pub(super) const COUNTERS: [Series; 21] = [
    ("hits", "Lookups that found a value.", |stats| stats.hits),
    ("misses", "Lookups that found none.", |stats| stats.misses),
    ("insertions", "Values stored.", |stats| stats.insertions),
    (
        "evictions",
        "Entries that the cache chose to drop.",
        |stats| stats.evictions,
    ),
    (
        "expirations",
        "Entries freed after their lifetime.",
        |stats| stats.expirations,
    ),
    ("removals", "Entries that the user removed.", |stats| {
        stats.removals
    }),
    ("rejections", "Values that were not stored.", |stats| {
        stats.rejections
    }),
    (
        "outdated",
        "Loaded or computed values that a write overtook.",
        |stats| stats.outdated,
    ),
    ("switches", "Changes of eviction policy.", |stats| {
        stats.switches
    }),
    ("loads", "Loader calls that succeeded.", |stats| stats.loads),
    ("load_failures", "Loader calls that did not.", |stats| {
        stats.load_failures
    }),
    (
        "cancelled_loads",
        "Loader calls whose future was dropped.",
        |stats| stats.cancelled_loads,
    ),
    (
        "coalesced_loads",
        "Misses answered by another's load.",
        |stats| stats.coalesced_loads,
    ),
    ("stale_hits", "Hits on a value due for a reload.", |stats| {
        stats.stale_hits
    }),
    (
        "stale_on_error",
        "Misses answered by an expired value after an error.",
        |stats| stats.stale_on_error,
    ),
    ("refreshes", "Reloads that succeeded.", |stats| {
        stats.refreshes
    }),
    ("refresh_failures", "Reloads that did not.", |stats| {
        stats.refresh_failures
    }),
    ("weight_hit", "Total weight of the hits.", |stats| {
        stats.weight_hit
    }),
    ("weight_missed", "Total weight of the misses.", |stats| {
        stats.weight_missed
    }),
    ("cost_saved", "Total cost of the hits.", |stats| {
        stats.cost_saved
    }),
    ("load_microseconds", "Time spent in loaders.", |stats| {
        stats.load_time.as_micros() as u64
    }),
];

/// How the values of caches that share a name make one.
#[derive(Clone, Copy)]
pub(super) enum Merge {
    Sum,
    Mean,
}

/// A gauge's name, its help and its merge, and its value where the cache has it.
type Level = (
    &'static str,
    &'static str,
    Merge,
    fn(&Readings) -> Option<f64>,
);

pub(super) const GAUGES: [Level; 8] = [
    ("entries", "Entries in the cache.", Merge::Sum, |now| {
        Some(now.sizes[0] as f64)
    }),
    (
        "weight",
        "Total weight of the entries.",
        Merge::Sum,
        |now| Some(now.sizes[1] as f64),
    ),
    (
        "capacity",
        "Greatest total weight allowed.",
        Merge::Sum,
        |now| Some(now.sizes[2] as f64),
    ),
    (
        "loads_in_flight",
        "Loader calls in progress.",
        Merge::Sum,
        |now| Some(now.stats.loads_in_flight as f64),
    ),
    (
        "reloads_in_flight",
        "Reloads running or waiting.",
        Merge::Sum,
        |now| Some(now.stats.reloads_in_flight as f64),
    ),
    (
        "budget_share",
        "The room that the cache holds in its budget.",
        Merge::Sum,
        |now| Some(now.budget?.0 as f64),
    ),
    (
        "budget_saving_per_mib",
        "What a MiB more would save for each lookup.",
        Merge::Mean,
        |now| Some(now.budget?.1),
    ),
    (
        "hit_ratio",
        "Hits over lookups, since the cache was built.",
        Merge::Mean,
        |now| now.budget.map(|_| now.stats.hit_ratio()),
    ),
];

/// The same for one policy, by its position.
type PolicyLevel = (
    &'static str,
    &'static str,
    Merge,
    fn(&Readings, usize) -> f64,
);

pub(super) const POLICY_GAUGES: [PolicyLevel; 2] = [
    (
        "active_policy",
        "1 for the policy in use, else 0.",
        Merge::Sum,
        |now, arm| f64::from(arm == now.active),
    ),
    (
        "shadow_hit_ratio",
        "A policy's estimated recent hit ratio.",
        Merge::Mean,
        |now, arm| now.hit_ratios.get(arm).copied().unwrap_or(0.0),
    ),
];
