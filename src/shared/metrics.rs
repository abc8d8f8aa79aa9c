//! Export of a named cache's statistics through the `metrics` crate, off the hit path.

use std::time::{Duration, Instant};

use metrics::{Gauge, counter, describe_counter, describe_gauge, gauge};

use super::{Shared, Stats, detour};
use crate::adapt::Host;
use crate::policy::Policy;
use crate::sync::Mutex;

/// How often metrics are exported while they are changing.
const INTERVAL: Duration = Duration::from_secs(1);

type Series = (&'static str, &'static str, fn(&Stats) -> u64);

const COUNTERS: [Series; 13] = [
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
    ("switches", "Changes of eviction policy.", |stats| {
        stats.switches
    }),
    ("loads", "Loader calls that succeeded.", |stats| stats.loads),
    ("load_failures", "Loader calls that did not.", |stats| {
        stats.load_failures
    }),
    (
        "coalesced_loads",
        "Misses answered by another's load.",
        |stats| stats.coalesced_loads,
    ),
    ("stale_hits", "Hits on a value due for a reload.", |stats| {
        stats.stale_hits
    }),
    ("refreshes", "Reloads that succeeded.", |stats| {
        stats.refreshes
    }),
    ("refresh_failures", "Reloads that did not.", |stats| {
        stats.refresh_failures
    }),
];

const SIZES: [(&str, &str); 3] = [
    ("entries", "Entries in the cache."),
    ("weight", "Total weight of the entries."),
    ("capacity", "Greatest total weight allowed."),
];

/// All that is exported but the shadows' hit ratios, which change only along with it.
#[derive(Clone, Copy, Default, PartialEq)]
struct Snapshot {
    stats: Stats,
    sizes: [usize; 3],
}

struct Progress {
    exported: Snapshot,
    /// What the last scheduled export saw, and when the next is due.
    scheduled: (Snapshot, Instant),
}

pub(super) struct Exporter {
    counters: [metrics::Counter; COUNTERS.len()],
    sizes: [Gauge; SIZES.len()],
    /// Per policy: whether it is active, and its shadow's hit ratio.
    policies: Vec<[Gauge; 2]>,
    progress: Mutex<Progress>,
}

impl Exporter {
    /// Registers with the recorder that is installed now.
    pub(super) fn new(name: &str, policies: &[Policy]) -> Self {
        let cache = || name.to_owned();
        let counters = COUNTERS.map(|(series, help, _)| {
            let series = format!("adaptive_cache_{series}_total");
            describe_counter!(series.clone(), help);
            counter!(series, "cache" => cache())
        });
        let sizes = SIZES.map(|(series, help)| {
            let series = format!("adaptive_cache_{series}");
            describe_gauge!(series.clone(), help);
            gauge!(series, "cache" => cache())
        });
        let per_policy = |policy: &Policy| {
            let active = (
                "adaptive_cache_active_policy",
                "1 for the policy in use, else 0.",
            );
            let shadow = (
                "adaptive_cache_shadow_hit_ratio",
                "A policy's estimated recent hit ratio.",
            );
            [active, shadow].map(|(series, help)| {
                describe_gauge!(series, help);
                gauge!(series, "cache" => cache(), "policy" => policy.to_string())
            })
        };
        let scheduled = (Snapshot::default(), Instant::now());
        let progress = Mutex::new(Progress {
            exported: Snapshot::default(),
            scheduled,
        });
        Self {
            counters,
            sizes,
            policies: policies.iter().map(per_policy).collect(),
            progress,
        }
    }
}

impl<K, V> Shared<K, V> {
    pub(super) fn begin_exporting(&self) {
        if self.exporter.is_some() {
            self.export();
            if self.background.with_ticket(|_| true) {
                self.adapter.gate().raise(detour::EXPORT_ASLEEP);
            }
        }
    }

    #[cold]
    pub(super) fn resume_exporting(&self) {
        if self.adapter.gate().lower(detour::EXPORT_ASLEEP) {
            self.wake_after(INTERVAL);
        }
    }

    fn snapshot(&self) -> Snapshot {
        let segments = &self.segments;
        Snapshot {
            stats: self.stats(),
            sizes: [segments.len(), segments.weight(), segments.capacity()],
        }
    }

    pub(super) fn export(&self) {
        let Some(exporter) = &self.exporter else {
            return;
        };
        // Held throughout, so that of two racing exports the older cannot set the gauges last.
        let mut progress = exporter.progress.lock();
        let now = self.snapshot();
        let before = std::mem::replace(&mut progress.exported, now);
        // Increments, so that a cache rebuilt under the same name carries its series on.
        for (counter, (.., read)) in exporter.counters.iter().zip(COUNTERS) {
            counter.increment(read(&now.stats).wrapping_sub(read(&before.stats)));
        }
        for (gauge, size) in exporter.sizes.iter().zip(now.sizes) {
            gauge.set(size as f64);
        }
        let (active, ratios) = (self.segments.active(), self.adapter.recent_hit_ratios(self));
        for (arm, [is_active, hit_ratio]) in exporter.policies.iter().enumerate() {
            is_active.set(u8::from(arm == active));
            hit_ratio.set(ratios.get(arm).copied().unwrap_or(0.0));
        }
    }

    /// The epoch thread's export; returns the time to the next. It stops after two quiet
    /// intervals: in the second, any call restarts it, so none that races with the stop is missed.
    pub(super) fn export_on_schedule(&self) -> Option<Duration> {
        let mut progress = self.exporter.as_ref()?.progress.lock();
        let (now, (seen, due)) = (Instant::now(), progress.scheduled);
        if now < due {
            return Some(due - now);
        }
        progress.scheduled = (self.snapshot(), now + INTERVAL);
        let quiet = progress.scheduled.0 == seen;
        drop(progress);
        self.export();
        let was_asleep = quiet && self.adapter.gate().raise(detour::EXPORT_ASLEEP);
        (!was_asleep).then_some(INTERVAL)
    }
}
