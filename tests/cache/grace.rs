//! Answering with an expired value while its source fails.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use adaptive_cache::RemovalCause::Expired;
use adaptive_cache::{Budget, Builder, CacheWarmer, Change, ManualClock, Policy};

use crate::support::*;

const MINUTE: Duration = Duration::from_secs(60);
const GRACE: Duration = Duration::from_secs(900);
const DOWN: Result<u64, &str> = Err("down");

/// A cache whose keys 1 and 2 hold themselves, and have just expired.
fn expired(builder: Builder<u64, u64>) -> (Cache, ManualClock, Notices) {
    let (clock, notices) = (ManualClock::new(), Notices::new());
    let builder = builder.time_to_live(MINUTE).stale_if_error(GRACE);
    let builder = builder.clock(clock.clone()).on_removal(notices.listener());
    let cache = builder.build().unwrap();
    fill(&cache, [1, 2]);
    clock.advance(MINUTE);
    (cache, clock, notices)
}

fn fail(cache: &Cache, key: u64) -> Result<u64, &'static str> {
    cache.try_get_or_insert_with(&key, || DOWN)
}

#[test]
fn ten_minutes_down_cost_callers_nothing_and_the_backend_a_few_probes() {
    each_lossless_setup(|setup| {
        let (cache, clock, notices) = expired(setup.builder(10));
        for second in 0..600 {
            assert_eq!(fail(&cache, 1), Ok(1));
            clock.advance(SECOND);
            if second % 100 == 0 {
                setup.switch(&cache);
            }
        }
        let stats = cache.stats();
        assert_eq!((stats.load_failures, stats.stale_on_error), (20, 600));
        assert_eq!(
            (stats.hits, stats.coalesced_loads, notices.len()),
            (0, 0, 0)
        );
        assert_eq!(cache.try_get_or_insert_with(&1, || Ok::<_, ()>(10)), Ok(10));
        assert_eq!(notices.take(), [(1, 1, Expired)]);
    });
}

#[test]
fn the_expired_value_is_unseen_while_all_is_well() {
    let (cache, ..) = expired(Cache::builder(10));
    assert_eq!(
        (cache.get(&1), cache.peek(&1), cache.peek_entry(&1)),
        (None, None, None)
    );
    assert!(!cache.contains_key(&1) && !cache.set_ttl(&1, MINUTE));
    assert_eq!((cache.iter().count(), cache.hottest_keys(9).len()), (0, 0));
    assert_eq!(
        cache.update(1, |old| (assert_eq!(old, None), Change::Keep).1),
        None
    );
    assert_eq!(cache.try_compute(1, |_| Err("down")), Err("down"));
    assert_eq!((cache.len(), fail(&cache, 1)), (2, Ok(1)));
    assert_eq!(cache.get_or_insert_with(&2, || 20), 20);
}

#[test]
fn the_grace_ends_on_time_even_in_a_back_off() {
    let (cache, clock, notices) = expired(Cache::builder(10));
    clock.advance(GRACE - INSTANT);
    cache.run_pending_tasks();
    assert_eq!((fail(&cache, 1), notices.len()), (Ok(1), 0));
    assert_eq!(cache.get_or_insert_with(&1, || unreachable!()), 1);
    clock.advance(INSTANT);
    assert_eq!(fail(&cache, 1), DOWN);
    cache.run_pending_tasks();
    assert_eq!(sorted(notices.take().iter().map(|notice| notice.0)), [1, 2]);
}

#[test]
fn the_grace_of_an_idle_entry_runs_from_its_last_deadline() {
    let clock = ManualClock::new();
    let builder = Cache::builder(10)
        .time_to_idle(MINUTE)
        .stale_if_error(GRACE);
    let cache = builder.clock(clock.clone()).build().unwrap();
    cache.insert(1, 1);
    clock.advance(MINUTE / 2);
    cache.get(&1);
    clock.advance(MINUTE + GRACE - INSTANT);
    assert_eq!(
        (cache.get(&1), fail(&cache, 1), cache.get(&1)),
        (None, Ok(1), None)
    );
    clock.advance(INSTANT);
    assert_eq!(fail(&cache, 1), DOWN);
}

#[test]
fn waiters_get_the_expired_value_without_loading() {
    let (cache, ..) = expired(Cache::builder(10));
    let first = Task::start(cache.try_get_or_insert_shared_with_async(&1, pause(DOWN)));
    let shares = Task::start(cache.try_get_or_insert_shared_with_async(&1, async { DOWN }));
    let certain = Task::start(cache.get_or_insert_with_async(&1, async { 9 }));
    let bulk = Task::start(cache.get_or_insert_many_with_async([1], async |_| [(1, 9)]));
    assert_eq!((first.finish(), shares.finish()), (Ok(1), Ok(1)));
    assert_eq!((certain.finish(), bulk.finish()[&1]), (1, 1));
    let stats = cache.stats();
    assert_eq!((stats.load_failures, stats.loads), (1, 0));
    assert_eq!((stats.stale_on_error, stats.coalesced_loads), (4, 3));
}

#[test]
fn a_spawned_load_falls_back_too() {
    let (cache, ..) = expired(Cache::builder(10).deterministic(1));
    assert_eq!(Task::run(cache.try_get_or_spawn(1, async { DOWN })), Ok(1));
    assert_eq!(cache.stats().stale_on_error, 1);
    assert_eq!(
        Task::run(cache.try_get_or_spawn(3, async { DOWN })),
        DOWN.map_err(Arc::new)
    );
}

#[test]
fn a_panic_or_a_cancellation_is_no_error() {
    let (cache, ..) = expired(Cache::builder(10));
    panic_of(|| cache.get_or_insert_with(&1, || blow_up()));
    drop(Task::start(
        cache.try_get_or_insert_with_async(&1, pause(DOWN)),
    ));
    assert_eq!(cache.get_or_insert_with(&1, || 10), 10);
}

#[test]
fn each_kind_of_invalidation_ends_the_grace_with_one_notice() {
    let ends: [fn(&Cache); 10] = [
        |cache| assert_eq!(cache.remove(&1), None),
        |cache| assert_eq!(cache.remove_if(&1, |value| *value == 1), None),
        |cache| assert!(!cache.insert_with_ttl(1, 9, Duration::ZERO).replaced()),
        |cache| _ = cache.compute(1, |_| None),
        |cache| cache.invalidate_if(|key, _| *key == 1),
        |cache| _ = Task::run_in_turns(cache.invalidate_if_async(|key, _| *key == 1)),
        |cache| cache.retain(|key, _| *key != 1),
        |cache| _ = cache.resize(0),
        Cache::clear,
        Cache::clear_in_background,
    ];
    for (place, end) in ends.iter().enumerate() {
        let _name = NameOnFailure(&place);
        let (cache, clock, notices) = expired(Cache::builder(10));
        assert_eq!(fail(&cache, 1), Ok(1));
        clock.advance(MINUTE);
        let probe = Task::start(cache.try_get_or_insert_with_async(&1, pause(DOWN)));
        end(&cache);
        assert_eq!((probe.finish(), fail(&cache, 1)), (DOWN, DOWN));
        assert_eq!(fail(&cache, 2).is_ok(), place < 7);
        cache.clear();
        let told = notices.take().into_iter().filter(|notice| notice.0 == 1);
        assert_eq!(Vec::from_iter(told), [(1, 1, Expired)]);
    }
}

#[test]
fn a_bulk_load_falls_back_only_if_every_key_can() {
    let (cache, ..) = expired(Cache::builder(10));
    let down = |_| Err::<Vec<_>, _>("down");
    assert_eq!(
        cache.try_get_or_insert_many_with([1, 2, 3], down),
        Err("down")
    );
    assert_eq!(cache.stats().stale_on_error, 0);
    cache.insert(3, 3);
    let all = HashMap::from([(1, 1), (2, 2), (3, 3)]);
    assert_eq!(cache.try_get_or_insert_many_with([1, 2, 3], down), Ok(all));
    let found = cache.get_or_insert_many_with([1, 4], |keys| (assert_eq!(keys, [4]), [(4, 4)]).1);
    assert_eq!((found[&1], cache.stats().stale_on_error), (1, 3));
}

#[test]
fn a_key_that_a_bulk_loader_no_longer_has_does_not_come_back() {
    let (cache, ..) = expired(Cache::builder(10));
    cache.get_or_insert_many_with([1, 2], |_| [(2, 20)]);
    assert_eq!(fail(&cache, 1), DOWN);
}

#[test]
fn a_back_off_is_for_one_key_among_those_that_share_a_hash() {
    let clock = ManualClock::new();
    let builder = Cache::builder(10)
        .time_to_live(MINUTE)
        .stale_if_error(GRACE);
    let cache = builder
        .clock(clock.clone())
        .hasher(Colliding::default())
        .build()
        .unwrap();
    fill(&cache, [1, 2]);
    clock.advance(MINUTE);
    assert_eq!(cache.try_get_or_insert_with(&1, || DOWN), Ok(1));
    assert_eq!(cache.get_or_insert_with(&2, || 20), 20);
}

#[test]
fn an_entry_in_its_grace_is_evicted_by_its_rank_as_expired() {
    let (cache, _, notices) = expired(Cache::builder(3).policies([Policy::lru()]));
    cache.insert(3, 3);
    assert_eq!(fail(&cache, 1), Ok(1));
    fill(&cache, [4, 5]);
    assert_eq!(notices.take()[0], (2, 2, Expired));
    assert_eq!(
        (cache.peek(&3), fail(&cache, 1), fail(&cache, 2)),
        (None, Ok(1), DOWN)
    );
}

#[test]
fn an_entry_in_its_grace_yields_to_another_member_of_a_budget() {
    let budget = Budget::new(100);
    let member = || Cache::builder(100).weigher(|_, _| 50).budget(&budget);
    let (cache, _, notices) = expired(member());
    assert_eq!(budget.weight(), 100);
    let other = member().build().unwrap();
    assert!(other.insert(1, 1).stored());
    assert!(matches!(notices.take()[..], [(_, _, Expired)]));
    assert_eq!(cache.len(), 1);
}

#[test]
fn a_back_off_survives_splits_and_merges() {
    let (cache, ..) = expired(Cache::builder(10));
    assert_eq!(fail(&cache, 1), Ok(1));
    for capacity in [100_000, 10] {
        cache.resize(capacity);
        assert_eq!((cache.get_or_insert_with(&1, || 10), cache.len()), (1, 2));
    }
}

#[test]
fn a_warmer_still_counts_its_failures() {
    let (cache, ..) = expired(Cache::builder(10));
    assert_eq!(CacheWarmer::new(&cache, [1]).run(|_| DOWN).failed, 1);
}
