//! Export through the `metrics` crate.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use adaptive_cache::{Budget, Builder, ManualClock, Objective, Policy};
use metrics::{Counter, Gauge, Histogram, Key, KeyName, Metadata, Recorder, SharedString, Unit};

use crate::support::*;

/// Keeps each series under its name and labels, as in `hits_total cache=users`.
#[derive(Default)]
struct Registry(Mutex<BTreeMap<String, Arc<AtomicU64>>>);

impl Registry {
    fn build(&self, builder: Builder<u64, u64>) -> Cache {
        metrics::with_local_recorder(self, || builder.build().unwrap())
    }

    fn register(&self, key: &Key) -> Arc<AtomicU64> {
        let mut name = key
            .name()
            .strip_prefix("adaptive_cache_")
            .unwrap()
            .to_owned();
        name.extend(
            key.labels()
                .map(|label| format!(" {}={}", label.key(), label.value())),
        );
        Arc::clone(self.0.lock().unwrap().entry(name).or_default())
    }

    fn cell(&self, series: &str) -> u64 {
        self.0.lock().unwrap()[series].load(SeqCst)
    }

    fn counter(&self, name: &str) -> u64 {
        self.cell(&format!("{name}_total cache=users"))
    }

    fn gauge(&self, series: &str) -> f64 {
        f64::from_bits(self.cell(series))
    }
}

impl Recorder for Registry {
    fn describe_counter(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

    fn describe_gauge(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

    fn describe_histogram(&self, _: KeyName, _: Option<Unit>, _: SharedString) {}

    fn register_counter(&self, key: &Key, _: &Metadata<'_>) -> Counter {
        Counter::from_arc(self.register(key))
    }

    fn register_gauge(&self, key: &Key, _: &Metadata<'_>) -> Gauge {
        Gauge::from_arc(self.register(key))
    }

    fn register_histogram(&self, _: &Key, _: &Metadata<'_>) -> Histogram {
        Histogram::noop()
    }
}

fn users(capacity: usize) -> Builder<u64, u64> {
    Cache::builder(capacity).name("users")
}

#[test]
fn the_series_agree_with_the_statistics_and_the_report() {
    let registry = Registry::default();
    let builder = users(200)
        .policies([Policy::lru(), Policy::w_tinylfu()])
        .weigher(|_, _| 2)
        .objective(Objective::Cost);
    let clock = ManualClock::new();
    let cache = registry.build(builder.clock(clock.clone()).deterministic(1));
    for key in (0..150).cycle().take(6_000) {
        cache.get_or_insert_with(&key, || {
            clock.advance(Duration::from_millis(1));
            key
        });
    }
    cache.remove(&149);
    assert_eq!(
        registry.counter("hits"),
        0,
        "lookups themselves export nothing"
    );
    cache.run_pending_tasks();

    let stats = cache.stats();
    let counters = [
        ("hits", stats.hits),
        ("misses", stats.misses),
        ("insertions", stats.insertions),
        ("evictions", stats.evictions),
        ("removals", stats.removals),
        ("loads", stats.loads),
        ("switches", stats.switches),
        ("weight_hit", 2 * stats.hits),
        ("weight_missed", 2 * stats.misses),
        ("cost_saved", stats.cost_saved),
        ("load_microseconds", 1_000 * stats.loads),
    ];
    for (name, count) in counters {
        assert!(count > 0 && registry.counter(name) == count, "{name}");
    }
    for (name, size) in [("entries", 99.0), ("weight", 198.0), ("capacity", 200.0)] {
        assert_eq!(registry.gauge(&format!("{name} cache=users")), size);
    }
    for (row, active) in cache.report().policies.iter().zip([0.0, 1.0]) {
        let gauge = |name| registry.gauge(&format!("{name} cache=users policy={}", row.policy));
        assert_eq!(
            (gauge("active_policy"), gauge("shadow_hit_ratio")),
            (active, row.recent_hit_ratio)
        );
    }
}

#[test]
fn a_pinned_cache_and_one_that_never_misses_export_by_themselves() {
    let caches = [users(10), users(10).policies([Policy::lru()])].map(|builder| {
        let registry = Registry::default();
        (registry.build(builder), registry)
    });
    for (cache, _) in &caches {
        cache.insert(1, 1);
        read_through(cache, [1; 5]);
    }
    for (_, registry) in &caches {
        eventually("the hits are exported", || registry.counter("hits") == 5);
    }
}

type Load<'a> = Task<'a, Result<u64, ()>>;

/// Lets the export stop, with a load pending, and then waits for `counter` to show `event`.
fn after_a_quiet_spell(counter: &str, event: fn(&Cache, Load<'_>)) {
    let registry = Registry::default();
    let cache = registry.build(users(10));
    cache.insert(1, 1);
    let load = Task::start(cache.try_get_or_insert_with_async(&2, pause(Err(()))));
    // It stops after one busy second and two quiet ones.
    let timer = Cache::new(1);
    timer.insert_with_ttl(1, 1, Duration::from_millis(3_500));
    eventually("the quiet spell is over", || timer.is_empty());
    event(&cache, load);
    eventually(counter, || registry.counter(counter) == 1);
}

#[test]
fn a_hit_after_a_quiet_spell_is_exported() {
    after_a_quiet_spell("hits", |cache, _| _ = cache.get(&1));
}

#[test]
fn a_load_that_fails_after_a_quiet_spell_is_exported() {
    after_a_quiet_spell("load_failures", |_, load| _ = load.finish());
}

#[test]
fn the_last_counts_are_exported_and_a_rebuilt_cache_carries_them_on() {
    let registry = Registry::default();
    let cache = registry.build(users(10));
    read_through(&cache, 0..3);
    cache.close();
    assert_eq!(registry.counter("misses"), 3);
    drop(cache);
    read_through(&registry.build(users(10)), 0..4);
    assert_eq!(
        (
            registry.counter("misses"),
            registry.gauge("entries cache=users")
        ),
        (7, 0.0)
    );
}

#[test]
fn a_cache_without_a_name_exports_nothing() {
    let registry = Registry::default();
    registry.build(Cache::builder(10)).run_pending_tasks();
    assert!(registry.0.lock().unwrap().is_empty());
}

#[test]
fn a_member_exports_its_part_of_the_budget() {
    let (registry, budget) = (Registry::default(), Budget::new(1_000));
    let cache = registry.build(
        users(usize::MAX)
            .weigher(|_, _| 10)
            .budget(&budget)
            .deterministic(1),
    );
    read_through(&cache, random(1, 300).take(5_000));
    cache.run_pending_tasks();
    let row = &budget.report().members[0];
    let gauges = ["budget_share", "budget_saving_per_mib", "hit_ratio"]
        .map(|name| registry.gauge(&format!("{name} cache=users")));
    assert!(row.saving_per_mib > 0.0 && gauges == [1_000.0, row.saving_per_mib, row.hit_ratio]);
}

#[test]
fn a_members_capacity_is_what_bounds_it() {
    let (registry, budget) = (Registry::default(), Budget::new(1_000));
    let _cache = registry.build(users(usize::MAX).weigher(by_value).budget(&budget));
    assert_eq!(registry.gauge("capacity cache=users"), 1_000.0);
}

#[test]
fn a_build_whose_recorder_panics_leaves_the_budget_as_it_was() {
    let (registry, budget) = (Registry::default(), Budget::new(1_000));
    let member = || users(usize::MAX).weigher(by_value).budget(&budget);
    let cache = Registry::default().build(member());
    // With its lock poisoned, it panics at the next series that it is given.
    panic_of(|| registry.0.lock().map(|_held| blow_up()).is_ok());
    panic_of(|| registry.build(member().min_share(600)));
    assert!(cache.insert(0, 1_000).stored() && budget.report().members.len() == 1);
}

#[test]
fn series_that_the_recorder_has_dropped_come_back() {
    let registry = Registry::default();
    let cache = registry.build(users(10).deterministic(1));
    cache.insert(1, 1);
    registry.0.lock().unwrap().clear();
    cache.get(&1);
    metrics::with_local_recorder(&registry, || cache.run_pending_tasks());
    assert_eq!(
        (
            registry.counter("hits"),
            registry.gauge("entries cache=users")
        ),
        (1, 1.0)
    );
}

#[test]
fn a_cache_built_before_the_recorder_exports_all_that_it_has_counted() {
    let (cache, registry) = (
        users(10).deterministic(1).build().unwrap(),
        Registry::default(),
    );
    read_through(&cache, [1, 1, 1]);
    cache.run_pending_tasks();
    (0..2).for_each(|_| metrics::with_local_recorder(&registry, || cache.run_pending_tasks()));
    assert_eq!(
        (
            registry.counter("hits"),
            registry.gauge("entries cache=users")
        ),
        (2, 1.0)
    );
}

#[test]
fn caches_of_one_name_add_up() {
    let registry = Registry::default();
    let [small, large] = [10, 30].map(|capacity| registry.build(users(capacity).deterministic(1)));
    let sizes =
        || ["entries", "capacity"].map(|name| registry.gauge(&format!("{name} cache=users")));
    for cache in [&small, &large] {
        fill(cache, 0..20);
        cache.run_pending_tasks();
    }
    assert_eq!(sizes(), [30.0, 40.0]);
    drop(large);
    small.run_pending_tasks();
    assert_eq!(sizes(), [10.0, 10.0]);
}

#[test]
fn loads_in_flight_are_counted_and_cancelled_ones_told_from_other_failures() {
    let registry = Registry::default();
    let cache = registry.build(users(10).deterministic(1));
    let load = |key| Task::start(cache.try_get_or_insert_owned_with_async(key, pause(Err(()))));
    let [cancelled, failed, _running] = [1, 2, 3].map(load);
    drop(cancelled);
    assert!(failed.finish().is_err());
    panic_of(|| cache.get_or_insert_with(&4, || blow_up()));
    assert!(
        cache
            .try_get_or_insert_many_with([5], |_| Err::<Vec<_>, _>(()))
            .is_err()
    );
    cache.run_pending_tasks();
    let counts = ["load_failures", "cancelled_loads"].map(|name| registry.counter(name));
    assert_eq!(
        (counts, registry.gauge("loads_in_flight cache=users")),
        ([4, 1], 1.0)
    );
}
