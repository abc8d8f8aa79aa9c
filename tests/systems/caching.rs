use std::rc::Rc;

use adaptive_cache::Policy;
use adaptive_cache::sim::Request;
use adaptive_cache::sim::datastore::{
    Cache, CacheSettings, CachedStore, CachedStoreSettings, Database, DatabaseSettings,
    KvStoreSettings, MultiTierCache, PromotionPolicy, Record, ReplicatedStore, ShardedStore,
    SoftTtlCache, StalenessProbe, Store, WriteBackSettings, WritePolicy,
};
use adaptive_cache::sim::engine::{Latency, Simulation};
use futures_util::future::{join, join_all};
use rand::RngExt;

use crate::support::{HIT, done, full_kv, kv, ms, refusal, rng, timed};

pub(crate) fn lru_settings() -> CacheSettings {
    CacheSettings::default().policies([Policy::lru()])
}

pub(crate) fn lru(sim: &Simulation, capacity: usize) -> Cache {
    Cache::new(sim, capacity, lru_settings()).unwrap()
}

pub(crate) fn cached(
    sim: &Simulation,
    backing: Rc<dyn Store>,
    capacity: usize,
    write_policy: WritePolicy,
) -> Rc<CachedStore> {
    let settings = CachedStoreSettings::default().write_policy(write_policy);
    CachedStore::new("cached", backing, lru(sim, capacity), settings).unwrap()
}

fn over_full_kv(sim: &Simulation, capacity: usize, settings: CacheSettings) -> Rc<CachedStore> {
    let cache = Cache::new(sim, capacity, settings).unwrap();
    CachedStore::new("cached", full_kv(sim), cache, Default::default()).unwrap()
}

pub(crate) fn soft(sim: &Simulation, backing: Rc<dyn Store>) -> Rc<SoftTtlCache> {
    SoftTtlCache::new("soft", backing, lru(sim, usize::MAX), ms(100), ms(300)).unwrap()
}

/// One entry in the first tier, and ten in the second, whose hits take 0.5 ms.
fn tiered(sim: &Simulation, backing: Rc<dyn Store>, policy: PromotionPolicy) -> Rc<MultiTierCache> {
    let second = Cache::new(sim, 10, lru_settings().read_latency(5 * HIT)).unwrap();
    MultiTierCache::new("tiers", backing, vec![lru(sim, 1), second], policy).unwrap()
}

#[test]
fn a_miss_pays_for_the_store_and_a_hit_for_the_cache() {
    let sim = Simulation::new(1);
    let store = over_full_kv(&sim, 2, lru_settings());
    let times = [1, 2, 1, 3].map(|key| timed(&sim, store.get(key)).1);
    assert_eq!(times, [ms(1), ms(1), HIT, ms(1)]);
    assert_eq!(store.cache().keys(), [1, 3]);
    let s = store.stats();
    assert_eq!([s.reads, s.hits, s.misses, s.evictions], [4, 1, 3, 1]);
    assert_eq!((s.hit_ratio(), s.miss_ratio()), (0.25, 0.75));
    store.invalidate(1);
    assert_eq!(store.cache().keys(), [3]);
    store.invalidate_all();
    assert_eq!(store.cache().len(), 0);
}

#[test]
fn write_through_caches_the_write_and_write_around_does_not() {
    for (policy, next_read) in [
        (WritePolicy::WriteThrough, HIT),
        (WritePolicy::WriteAround, ms(1)),
    ] {
        let sim = Simulation::new(1);
        let backing = full_kv(&sim);
        let store = cached(&sim, backing.clone(), 10, policy);
        done(&sim, store.get(1));
        assert_eq!(timed(&sim, store.put(1, 10)).1, ms(5));
        assert_eq!(backing.get_now(1), Some(10));
        assert_eq!(timed(&sim, store.get(1)), (Ok(Some(10)), next_read));
        assert!(done(&sim, store.delete(1)));
        assert_eq!(done(&sim, store.get(1)), None);
        assert_eq!(done(&sim, store.flush()), 0);
    }
}

#[test]
fn coalescing_turns_a_stampede_into_one_fetch() {
    for (coalesce, fetches) in [(false, 50), (true, 1)] {
        let sim = Simulation::new(1);
        let backing = full_kv(&sim);
        let settings = CachedStoreSettings::default().coalesce(coalesce);
        let store = CachedStore::new("c", backing.clone(), lru(&sim, 10), settings).unwrap();
        let (values, _) = timed(&sim, join_all((0..50).map(|_| store.get(7))));
        assert!(values.iter().all(|value| *value == Ok(Some(7))));
        assert_eq!(backing.stats().reads, fetches);
        assert_eq!(store.stats().coalesced_requests, 50 - fetches);
    }
}

#[test]
fn a_reader_who_gives_up_strands_no_other() {
    let sim = Simulation::new(1);
    let store = soft(&sim, full_kv(&sim));
    let both = join(sim.timeout(HIT, store.get(7)), store.get(7));
    let ((first, second), took) = timed(&sim, both);
    assert_eq!((first.is_err(), second, took), (true, Ok(Some(7)), ms(1)));
}

#[test]
fn an_invalidation_keeps_out_a_fetch_under_way() {
    for invalidate in [
        |s: &CachedStore| s.invalidate(7),
        |s: &CachedStore| s.invalidate_all(),
    ] {
        let sim = Simulation::new(1);
        let store = over_full_kv(&sim, 10, lru_settings());
        timed(&sim, join(store.get(7), async { invalidate(&store) }))
            .0
            .0
            .unwrap();
        assert!(!store.cache().contains_key(7));
        done(&sim, store.get(7));
        assert!(store.cache().contains_key(7));
    }
}

#[test]
fn a_write_that_the_store_turns_away_is_not_cached() {
    let sim = Simulation::new(1);
    let store = over_full_kv(&sim, 10, lru_settings());
    let late = Record::new(&sim, Some(1));
    done(&sim, store.delete(7));
    done(&sim, store.write(7, late));
    assert_eq!(done(&sim, store.get(7)), None);
}

#[test]
fn an_absence_is_cached_only_on_request_and_until_the_next_write() {
    for (cache_absent, second_read) in [(false, ms(1)), (true, HIT)] {
        let sim = Simulation::new(1);
        let store = over_full_kv(&sim, 10, lru_settings().cache_absent(cache_absent));
        assert!(done(&sim, store.delete(7)));
        assert_eq!(timed(&sim, store.get(7)), (Ok(None), ms(1)));
        assert_eq!(timed(&sim, store.get(7)), (Ok(None), second_read));
        assert!(!done(&sim, store.delete(7)));
        done(&sim, store.get(7));
        done(&sim, store.put(7, 70));
        assert_eq!(done(&sim, store.get(7)), Some(70));
    }
}

#[test]
fn sizes_fill_a_capacity_in_bytes() {
    let sim = Simulation::new(1);
    let store = over_full_kv(&sim, 1_000, lru_settings().by_size(true));
    for (key, size) in [(1, 400), (2, 400), (3, 400), (4, 5_000)] {
        let mut request = Request::read(key);
        request.size = Some(size);
        assert_eq!(done(&sim, store.read(request)).value, Some(key));
    }
    assert_eq!(store.cache().keys(), [2, 3]);
}

#[test]
fn an_entry_lasts_the_shorter_of_its_lifetime_and_the_time_to_live() {
    let sim = Simulation::new(1);
    let store = over_full_kv(&sim, 10, lru_settings().time_to_live(ms(100)));
    let reads = [(1, Some(ms(50))), (2, Some(ms(500))), (3, None)].map(|(key, lifetime)| {
        let mut request = Request::read(key);
        request.lifetime = lifetime;
        store.read(request)
    });
    timed(&sim, join_all(reads));
    for (time, keys) in [
        (50, &[1, 2, 3][..]),
        (51, &[2, 3]),
        (100, &[2, 3]),
        (101, &[]),
    ] {
        sim.run_until(ms(time));
        assert_eq!(store.cache().keys(), keys, "at {time} ms");
    }
}

#[test]
fn a_second_cache_does_not_extend_a_lifetime() {
    let sim = Simulation::new(1);
    let inner = over_full_kv(&sim, 10, lru_settings());
    let outer = tiered(&sim, inner.clone(), PromotionPolicy::Always);
    let mut request = Request::read(1);
    request.lifetime = Some(ms(50));
    done(&sim, inner.read(request));
    sim.run_until(ms(40));
    assert!(done(&sim, outer.read(request)).cached);
    sim.run_until(ms(52));
    assert!(!outer.tiers()[0].contains_key(1));
}

#[test]
fn promotion_follows_its_policy() {
    let (first, second) = (HIT, 5 * HIT);
    for (policy, times, promotions) in [
        (PromotionPolicy::Always, [second, first, first], 1),
        (PromotionPolicy::OnSecondAccess, [second, second, first], 1),
        (PromotionPolicy::Never, [second, second, second], 0),
    ] {
        let sim = Simulation::new(1);
        let store = tiered(&sim, full_kv(&sim), policy);
        done(&sim, store.get(1));
        done(&sim, store.get(2));
        assert_eq!([1; 3].map(|key| timed(&sim, store.get(key)).1), times);
        let stats = store.stats();
        let in_first = times.iter().filter(|time| **time == first).count() as u64;
        assert_eq!(stats.tier_hits, [in_first, 3 - in_first]);
        assert_eq!(
            (stats.promotions, stats.backing_store_hits),
            (promotions, 2)
        );
        assert_eq!(stats.hit_ratio(), 0.6);
    }
}

#[test]
fn writes_and_deletes_reach_every_tier() {
    let sim = Simulation::new(1);
    let store = tiered(&sim, full_kv(&sim), PromotionPolicy::Never);
    done(&sim, store.put(1, 10));
    done(&sim, store.put(1, 11));
    done(&sim, store.put(2, 20));
    assert_eq!(timed(&sim, store.get(1)), (Ok(Some(11)), 5 * HIT));
    assert!(done(&sim, store.delete(2)));
    assert_eq!(done(&sim, store.get(2)), None);
    assert_eq!((store.stats().writes, store.stats().misses), (4, 1));
}

#[test]
fn a_soft_ttl_entry_is_fresh_then_stale_then_gone() {
    let sim = Simulation::new(1);
    let backing = full_kv(&sim);
    let store = soft(&sim, backing.clone());
    assert_eq!(timed(&sim, store.get(1)), (Ok(Some(1)), ms(1)));
    backing.put_now(1, 10);
    sim.run_until(ms(100));
    assert_eq!(timed(&sim, store.get(1)), (Ok(Some(1)), HIT));
    assert!(!store.is_refreshing(1));

    sim.run_until(ms(101));
    for _ in 0..3 {
        assert_eq!(timed(&sim, store.get(1)), (Ok(Some(1)), HIT));
        assert!(store.is_refreshing(1));
    }
    sim.run();
    assert_eq!(store.cache().age(1), Some(ms(0)));
    assert_eq!(timed(&sim, store.get(1)), (Ok(Some(10)), HIT));

    sim.run_until(ms(402));
    assert_eq!(timed(&sim, join(store.get(1), store.get(1))).1, ms(1));
    let s = store.stats();
    assert_eq!([s.reads, s.fresh_hits, s.stale_hits], [8, 2, 3]);
    assert_eq!([s.background_refreshes, s.refresh_successes], [1, 1]);
    assert_eq!([s.hard_misses, s.coalesced_requests], [3, 1]);
    assert_eq!((s.hit_ratio(), s.miss_ratio()), (0.625, 0.375));
    assert_eq!(backing.stats().reads, 3);
}

const KINDS: usize = 8;

/// One of each kind of entity that stands in front of others.
fn in_front(sim: &Simulation, kind: usize, behind: &dyn Fn() -> Rc<dyn Store>) -> Rc<dyn Store> {
    let write_back = WritePolicy::WriteBack(WriteBackSettings::default().max_dirty(4));
    let several = || vec![behind(), behind(), behind()];
    match kind {
        0 => cached(sim, behind(), 3, WritePolicy::WriteThrough),
        1 => cached(sim, behind(), 3, WritePolicy::WriteAround),
        2 => cached(sim, behind(), 3, write_back),
        3 => soft(sim, behind()),
        4 => tiered(sim, behind(), PromotionPolicy::Always),
        5 => ReplicatedStore::new("r", several(), Default::default()).unwrap(),
        6 => ShardedStore::new("s", several()).unwrap(),
        _ => {
            let cache = Cache::new(sim, 3, CacheSettings::default().cache_absent(true));
            let settings = CachedStoreSettings::default()
                .coalesce(true)
                .write_policy(write_back);
            CachedStore::new("c", behind(), cache.unwrap(), settings).unwrap()
        }
    }
}

#[test]
fn any_store_backs_any_other_and_no_read_is_stale() {
    for (outer, inner, database) in
        (0..2 * KINDS * KINDS).map(|n| (n % KINDS, n / KINDS % KINDS, n >= KINDS * KINDS))
    {
        let sim = Simulation::new(1);
        let latency = Latency::exponential(ms(4));
        let origin = || -> Rc<dyn Store> {
            if database {
                let settings = DatabaseSettings::default().query_latency(latency);
                Database::new(&sim, "db", settings)
                    .unwrap()
                    .create_table("t")
            } else {
                let settings = KvStoreSettings::default().read_latency(latency);
                kv(&sim, settings.write_latency(latency))
            }
        };
        let probe = StalenessProbe::new(in_front(&sim, outer, &|| in_front(&sim, inner, &origin)));
        let (mut rng, mut expected) = (rng(1), [None; 8]);
        for step in 0..1_500 {
            let (probe, key) = (probe.clone(), rng.random_range(0..8));
            let choice = rng.random_range(0..8);
            if choice < 3 {
                expected[key as usize] = (choice > 0).then_some(step);
            }
            sim.spawn(async move {
                match choice {
                    0 => drop(probe.delete(key).await.unwrap()),
                    1 | 2 => probe.put(key, step).await.unwrap(),
                    _ => drop(probe.get(key).await.unwrap()),
                }
            });
            sim.run_until(sim.now() + 5 * HIT);
        }
        sim.run();
        let case = format!("kind {outer} over kind {inner}, database: {database}");
        let values: [_; 8] = std::array::from_fn(|key| done(&sim, probe.get(key as u64)));
        assert_eq!(values, expected, "{case}");
        assert_eq!(probe.stats().stale_reads, 0, "{case}");
    }
}

#[test]
fn bad_settings_are_refused() {
    let sim = Simulation::new(1);
    let empty = Cache::new(&sim, 0, CacheSettings::default());
    assert_eq!(refusal(empty), "capacity must be at least 1");
    let fleeting = Cache::new(&sim, 1, CacheSettings::default().time_to_live(ms(0)));
    assert_eq!(refusal(fleeting), "time_to_live must be above zero");
    let soft = |soft, hard| SoftTtlCache::new("s", full_kv(&sim), lru(&sim, 1), ms(soft), ms(hard));
    assert_eq!(refusal(soft(2, 1)), "soft_ttl must be at most hard_ttl");
    assert_eq!(refusal(soft(0, 0)), "hard_ttl must be above zero");
    let no_tiers = MultiTierCache::new("m", full_kv(&sim), vec![], Default::default());
    assert_eq!(refusal(no_tiers), "tiers must have at least one cache");
}
