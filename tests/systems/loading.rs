//! Shared fetches and refreshes are the cache's own loads and reloads.

use std::rc::Rc;

use adaptive_cache::sim::datastore::{
    Cache, CacheSettings, CachedStore, CachedStoreSettings, ReplicatedStore,
    ReplicatedStoreSettings, SoftTtlCache, Store,
};
use adaptive_cache::sim::engine::Simulation;
use adaptive_cache::{Budget, Objective, Policy};
use futures_util::future::{join, join_all};

use crate::caching::{lru, soft};
use crate::support::{HIT, done, full_kv, kv, ms, timed};

fn coalescing(sim: &Simulation, backing: Rc<dyn Store>) -> Rc<CachedStore> {
    let settings = CachedStoreSettings::default().coalesce(true);
    CachedStore::new("c", backing, lru(sim, 10), settings).unwrap()
}

/// A way to `store` that can be cut, and then fails after 10 ms.
fn link(store: Rc<dyn Store>) -> Rc<ReplicatedStore> {
    let settings = ReplicatedStoreSettings::default().read_timeout(ms(10));
    ReplicatedStore::new("link", vec![store], settings).unwrap()
}

#[test]
fn the_cache_itself_counts_and_times_the_loads_and_reloads() {
    let sim = Simulation::new(1);
    let cache = Cache::new(
        &sim,
        10,
        CacheSettings::default().objective(Objective::Cost),
    );
    let store = SoftTtlCache::new("s", full_kv(&sim), cache.unwrap(), ms(100), ms(300)).unwrap();
    timed(&sim, join_all((0..5).map(|_| store.get(7))));
    sim.run_until(ms(150));
    done(&sim, store.get(7));
    sim.run();
    let s = store.cache().stats();
    assert_eq!(
        [s.loads, s.coalesced_loads, s.stale_hits, s.refreshes],
        [1, 4, 1, 1]
    );
    assert_eq!((s.hits, s.misses, s.load_time), (1, 5, ms(2)));
}

#[test]
fn one_failure_answers_all_who_wait_and_is_not_cached() {
    let sim = Simulation::new(1);
    let link = link(full_kv(&sim));
    let store = coalescing(&sim, link.clone());
    link.set_available(0, false).unwrap();
    let (answers, took) = timed(&sim, join_all((0..5).map(|_| store.get(7))));
    assert!(answers.iter().all(Result::is_err));
    assert_eq!((took, store.cache().stats().load_failures), (ms(10), 1));
    link.set_available(0, true).unwrap();
    assert_eq!(done(&sim, store.get(7)), Some(7));
}

#[test]
fn an_absence_answers_all_who_wait_and_is_not_cached() {
    let sim = Simulation::new(1);
    let backing = kv(&sim, Default::default());
    let store = coalescing(&sim, backing.clone());
    let (answers, _) = timed(&sim, join(store.get(7), store.get(7)));
    assert_eq!((answers, backing.stats().reads), ((Ok(None), Ok(None)), 1));
    assert!(store.cache().is_empty());
}

#[test]
fn a_load_is_stored_though_its_only_caller_gives_up() {
    let sim = Simulation::new(1);
    let store = coalescing(&sim, full_kv(&sim));
    assert!(timed(&sim, sim.timeout(HIT, store.get(7))).0.is_err());
    sim.run();
    assert!(store.cache().contains_key(7));
}

#[test]
fn an_invalidation_outdates_a_load_and_a_reload() {
    for invalidate in [
        |s: &SoftTtlCache| s.invalidate(7),
        SoftTtlCache::invalidate_all,
    ] {
        let sim = Simulation::new(1);
        let store = soft(&sim, full_kv(&sim));
        let ((answer, ()), _) = timed(&sim, join(store.get(7), async { invalidate(&store) }));
        assert!(answer == Ok(Some(7)) && store.cache().is_empty());

        done(&sim, store.get(7));
        sim.run_until(ms(150));
        done(&sim, store.get(7));
        assert!(store.is_refreshing(7));
        invalidate(&store);
        sim.run();
        assert!(store.cache().is_empty());
    }
}

#[test]
fn a_failed_refresh_keeps_the_entry_and_waits_and_a_deleted_key_loses_it() {
    let sim = Simulation::new(1);
    let backing = full_kv(&sim);
    let link = link(backing.clone());
    let store = soft(&sim, link.clone());
    done(&sim, store.get(1));
    backing.delete_now(1);
    for (time, available, refreshes, kept) in [
        (150, false, 1, true),
        (259, true, 1, true),
        (260, true, 2, false),
    ] {
        sim.run_until(ms(time));
        link.set_available(0, available).unwrap();
        assert_eq!(done(&sim, store.get(1)), Some(1));
        sim.run();
        assert_eq!(store.stats().background_refreshes, refreshes, "{time}");
        assert_eq!(store.cache().contains_key(1), kept, "{time}");
    }
    assert_eq!(store.stats().refresh_successes, 1);
}

#[test]
fn a_refresh_from_a_replica_that_lags_leaves_the_newer_copy() {
    use adaptive_cache::sim::datastore::ConsistencyLevel::One;

    let sim = Simulation::new(1);
    let settings = ReplicatedStoreSettings::default()
        .read_consistency(One)
        .write_consistency(One);
    let pair = ReplicatedStore::new("r", vec![full_kv(&sim), full_kv(&sim)], settings).unwrap();
    let store = soft(&sim, pair.clone());
    pair.set_available(1, false).unwrap();
    done(&sim, store.put(7, 70));
    pair.set_available(1, true).unwrap();
    pair.set_available(0, false).unwrap();
    for time in [150, 160] {
        sim.run_until(ms(time));
        assert_eq!(done(&sim, store.get(7)), Some(70));
    }
    assert_eq!(store.cache().stats().refresh_failures, 1);
}

#[test]
fn a_cache_given_a_soft_ttl_keeps_its_policy_its_budget_and_a_shorter_time_to_live() {
    let (sim, budget) = (Simulation::new(1), Budget::new(10));
    let settings = CacheSettings::default()
        .policies([Policy::lru(), Policy::arc()])
        .time_to_live(ms(50))
        .budget(budget.clone())
        .min_share(10);
    let cache = Cache::new(&sim, 100, settings).unwrap();
    cache.switch_to(Policy::arc()).unwrap();
    let store = SoftTtlCache::new("s", full_kv(&sim), cache, ms(100), ms(300)).unwrap();
    timed(&sim, join_all((0..20).map(|key| store.get(key))));
    assert_eq!(store.cache().active_policy(), Policy::arc());
    assert_eq!((budget.report().members.len(), budget.weight()), (1, 10));
    sim.run_until(ms(51));
    assert!(store.cache().is_empty());
}
