//! Loading on a miss, and `compute`.

use std::collections::HashMap;
use std::future::{pending, ready};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::thread;

use adaptive_cache::{AdaptiveCache, Change};

use crate::support::*;

/// A load of key 1 that has begun, and gives `value` when it is resumed.
pub(crate) fn slow_load(cache: &Cache, value: u64) -> Task<'_, u64> {
    Task::start(cache.get_or_insert_with_async(&1, pause(value)))
}

/// A call that waits for the load of key 1, and has `value` to offer if that fails.
pub(crate) fn waiter(cache: &Cache, value: u64) -> Task<'_, u64> {
    Task::start(cache.get_or_insert_with_async(&1, ready(value)))
}

fn tens(keys: Vec<u64>) -> Vec<(u64, u64)> {
    keys.into_iter().map(|key| (key, key * 10)).collect()
}

#[test]
fn one_loader_runs_for_64_threads_and_tasks() {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(2)
        .build()
        .unwrap();
    each_setup(|setup| {
        let (cache, gate) = (
            setup.builder(10).segments(1).build().unwrap(),
            Gate::default(),
        );
        thread::scope(|scope| {
            scope.spawn(|| {
                cache.get_or_insert_with(&1_u64, || {
                    gate.pass();
                    7_u64
                })
            });
            gate.await_arrivals(1);
            let task = |_| {
                let cache = cache.clone();
                runtime.spawn(async move { cache.get_or_insert_with_async(&1, ready(0)).await })
            };
            let tasks: Vec<_> = (0..48).map(task).collect();
            for _ in 0..15 {
                scope.spawn(|| assert_eq!(cache.get_or_insert_with(&1, || 0), 7));
            }
            eventually("all have missed", || cache.stats().misses == 64);
            setup.switch(&cache);
            // The same segment goes on serving.
            assert_eq!(cache.get_or_insert_with(&2, || 2), 2);
            assert_eq!(cache.get(&2), Some(2));
            gate.open();
            assert!(
                tasks
                    .into_iter()
                    .all(|task| runtime.block_on(task).unwrap() == 7)
            );
        });
        assert_eq!(
            (cache.stats().loads, cache.stats().coalesced_loads),
            (2, 63)
        );
    });
}

#[test]
fn racing_callers_load_each_key_once() {
    each_lossless_setup(|setup| {
        let (cache, loads) = (setup.cache(1_000), AtomicU64::new(0));
        let load = |thread| {
            for key in 0..200 {
                if key % 50 == thread {
                    setup.switch(&cache);
                }
                let loader = || loads.fetch_add(1, SeqCst) * 1_000 + key;
                assert_eq!(cache.get_or_insert_with(&key, loader) % 1_000, key);
            }
        };
        in_parallel(4, load);
        assert_eq!(loads.into_inner(), 200);
    });
}

#[test]
fn waiters_get_a_value_that_the_cache_has_no_room_for() {
    let cache = Cache::new(0);
    let (load, waiter) = (slow_load(&cache, 7), waiter(&cache, 8));
    assert_eq!((load.finish(), waiter.finish(), cache.len()), (7, 7, 0));
}

#[test]
fn loads_of_keys_that_share_a_hash_are_separate() {
    let cache = Cache::builder(10)
        .hasher(Colliding::default())
        .build()
        .unwrap();
    let load = Task::start(cache.get_or_insert_with_async(&1, pause(10)));
    assert_eq!(Task::run(cache.get_or_insert_with_async(&2, ready(20))), 20);
    cache.remove(&2);
    assert_eq!((load.finish(), cache.get(&1)), (10, Some(10)));
}

/// Writes to key 1, and what each leaves there.
pub(crate) const WRITES: [fn(&Cache) -> Option<u64>; 7] = [
    |cache| (cache.invalidate_if(|_, _| true), None).1,
    |cache| cache.remove(&1).and(None),
    |cache| (cache.clear(), None).1,
    |cache| (cache.retain(|_, _| false), None).1,
    |cache| cache.insert(1, 99).stored().then_some(99),
    |cache| cache.compute(1, |_| Some(99)),
    |cache| cache.compute(1, |_| None),
];

#[test]
fn a_write_during_a_load_wins() {
    each_setup(|setup| {
        for write in WRITES {
            let cache = setup.cache(10);
            let load = slow_load(&cache, 7);
            setup.switch(&cache);
            let left = write(&cache);
            assert_eq!((load.finish(), cache.get(&1)), (7, left));
        }
    });
}

#[test]
fn those_who_joined_before_a_write_get_the_loads_value() {
    for write in WRITES {
        let cache = Cache::new(10);
        let load = slow_load(&cache, 7);
        let waiters = Vec::from_iter((0..20).map(|_| waiter(&cache, 8)));
        let left = write(&cache);
        assert_eq!((load.finish(), cache.peek(&1)), (7, left));
        assert!(waiters.into_iter().all(|waiter| waiter.finish() == 7));
        assert_eq!((cache.stats().loads, cache.stats().outdated), (1, 1));
    }
}

#[test]
fn later_callers_do_not_join_an_outdated_load() {
    each_setup(|setup| {
        // After a purge they do, and load again if its value is rejected.
        for write in &WRITES[1..] {
            let cache = setup.cache(10);
            let outdated = slow_load(&cache, 7);
            setup.switch(&cache);
            let left = write(&cache).unwrap_or(8);
            assert_eq!(
                Task::run(cache.get_or_insert_with_async(&1, ready(8))),
                left
            );
            assert_eq!((outdated.finish(), cache.get(&1)), (7, Some(left)));
        }
    });
}

#[test]
fn an_outdated_load_does_not_disturb_the_one_after_it() {
    let cache = Cache::new(10);
    let outdated = slow_load(&cache, 7);
    cache.remove(&1);
    let (current, waiter) = (slow_load(&cache, 8), waiter(&cache, 9));
    assert_eq!((outdated.finish(), cache.get(&1)), (7, None));
    assert_eq!(
        (current.finish(), waiter.finish(), cache.get(&1)),
        (8, 8, Some(8))
    );
}

#[test]
fn a_load_outlasts_a_switch_a_resize_and_close() {
    each_setup(|setup| {
        let cache = setup.cache(100);
        fill(&cache, 2..100);
        let (load, waiter) = (slow_load(&cache, 7), waiter(&cache, 8));
        setup.switch(&cache);
        cache.resize(0);
        cache.resize(5);
        cache.close();
        assert_eq!(
            (load.finish(), waiter.finish(), cache.get(&1)),
            (7, 7, Some(7))
        );
    });
}

#[test]
fn a_waiter_takes_over_from_a_load_that_errs_panics_or_is_dropped() {
    type Load<'a> = Task<'a, Result<u64, ()>>;
    let failures: [(bool, fn(Load<'_>)); 3] = [
        (false, |load| assert_eq!(load.finish(), Err(()))),
        (true, |load| _ = panic_of(|| load.finish())),
        (false, |load| drop(load)),
    ];
    each_setup(|setup| {
        for (panics, fail) in failures {
            let cache = setup.cache(10);
            let loader = async move {
                if pause(panics).await {
                    blow_up()
                } else {
                    Err(())
                }
            };
            let load = Task::start(cache.try_get_or_insert_with_async(&1, loader));
            let (first, second) = (waiter(&cache, 8), waiter(&cache, 9));
            setup.switch(&cache);
            fail(load);
            assert_eq!(
                (first.finish(), second.finish(), cache.get(&1)),
                (8, 8, Some(8))
            );
            let stats = cache.stats();
            assert_eq!(
                (stats.load_failures, stats.loads, stats.coalesced_loads),
                (1, 1, 1)
            );
        }
    });
}

#[test]
fn blocked_threads_take_over_one_at_a_time() {
    let (cache, attempts) = (Cache::new(10), AtomicU64::new(0));
    let stuck = Task::start(cache.get_or_insert_with_async(&1, pending()));
    let results = Log::new();
    let loader = || {
        Some(attempts.fetch_add(1, SeqCst))
            .filter(|&tries| tries == 3)
            .ok_or(())
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            in_parallel(8, |_| {
                results.push(cache.try_get_or_insert_with(&1, loader))
            })
        });
        eventually("all have missed", || cache.stats().misses == 9);
        drop(stuck);
    });
    assert_eq!(
        sorted(results.take()),
        [vec![Ok(3); 5], vec![Err(()); 3]].concat()
    );
}

#[test]
fn a_cancelled_waiter_strands_nobody() {
    let cache = Cache::new(10);
    let load = slow_load(&cache, 7);
    let [early, woken, last] = [1, 2, 3].map(|value| waiter(&cache, value));
    drop(early);
    drop(load);
    drop(woken);
    assert_eq!(last.finish(), 3);
}

#[test]
fn a_weigher_that_panics_on_a_loaded_value_strands_nobody() {
    let weigher = |_: &u64, value: &u64| if *value == 7 { blow_up() } else { 1 };
    let cache = Cache::builder(10).weigher(weigher).build().unwrap();
    let (load, waiter) = (slow_load(&cache, 7), waiter(&cache, 8));
    panic_of(|| load.finish());
    assert_eq!(waiter.finish(), 8);
}

#[test]
fn loaders_may_use_the_cache() {
    fn fibonacci(cache: &Cache, setup: &Setup, n: u64) -> u64 {
        cache.get_or_insert_with(&n, || {
            if n < 2 {
                setup.switch(cache);
                return n;
            }
            fibonacci(cache, setup, n - 1) + fibonacci(cache, setup, n - 2)
        })
    }
    each_setup(|setup| assert_eq!(fibonacci(&setup.cache(100), setup, 50), 12_586_269_025));
}

#[test]
fn loading_a_key_from_its_own_loader_panics_clearly() {
    let cache = Cache::new(10);
    let load = || cache.get_or_insert_with(&1, || 0);
    let load_async = || cache.get_or_insert_with_async(&1, ready(0));
    let nestings: [&dyn Fn() -> u64; 7] = [
        &|| cache.get_or_insert_with(&1, load),
        &|| cache.get_or_insert_with(&1, || cache.get_or_insert_with(&2, load)),
        &|| Task::run(cache.get_or_insert_with_async(&1, load_async())),
        &|| {
            Task::start(cache.get_or_insert_with_async(&1, async { (pause(load).await)() }))
                .finish()
        },
        &|| cache.get_or_insert_many_with([2, 1], |_| [(1, load())])[&1],
        &|| cache.compute(1, |_| Some(load())).unwrap(),
        &|| cache.compute(1, |_| cache.compute(1, |_| None)).unwrap(),
    ];
    for nesting in nestings {
        assert!(panic_of(nesting).contains("would wait for itself"));
        assert!(cache.is_empty());
    }
    assert_eq!(load(), 0);
}

#[test]
fn a_loader_may_load_the_same_key_of_another_cache() {
    let (near, far) = (Cache::new(10), Cache::new(10));
    assert_eq!(
        near.get_or_insert_with(&1, || far.get_or_insert_with(&1, || 7)),
        7
    );
}

#[tokio::test]
async fn two_tasks_that_share_a_thread_share_a_load() {
    let cache = Cache::new(10);
    let load = |value| cache.get_or_insert_with_async(&1, pause(value));
    assert_eq!(tokio::join!(biased; load(7), load(8)), (7, 7));
}

#[test]
fn a_bulk_load_asks_once_for_what_is_missing() {
    each_lossless_setup(|setup| {
        let cache = setup.cache(100);
        cache.insert(2, 2);
        setup.switch(&cache);
        let mut calls = Vec::new();
        let found = cache.get_or_insert_many_with([3, 2, 1, 3, 4], |missing| {
            calls.push(missing);
            [(1, 10), (3, 30), (5, 50)]
        });
        assert_eq!(calls, [[3, 1, 4]]);
        assert_eq!(found, HashMap::from([(1, 10), (2, 2), (3, 30)]));
        assert_eq!(sorted(cache.keys()), [1, 2, 3]);
        let stats = cache.stats();
        assert_eq!((stats.hits, stats.misses, stats.loads), (1, 3, 1));
        assert_eq!(
            cache
                .try_get_or_insert_many_with([1, 2], |_| Err::<Vec<_>, _>(()))
                .unwrap()
                .len(),
            2
        );
    });
}

#[test]
fn a_bulk_load_returns_more_than_the_cache_can_hold() {
    let cache = Cache::new(3);
    assert_eq!(
        cache.get_or_insert_many_with(0..50, tens),
        HashMap::from_iter(tens((0..50).collect()))
    );
}

#[test]
fn a_bulk_load_waits_for_other_loads_and_takes_over_those_that_fail() {
    for succeeds in [true, false] {
        let (cache, calls) = (Cache::new(10), Log::new());
        let single = slow_load(&cache, 7);
        let bulk = Task::start(cache.get_or_insert_many_with_async([1, 2], |missing| {
            calls.push(missing.clone());
            ready(tens(missing))
        }));
        let (value, expected) = match succeeds {
            true => (single.finish(), vec![[2]]),
            false => (drop(single), (10, vec![[2], [1]])).1,
        };
        assert_eq!(bulk.finish(), HashMap::from([(1, value), (2, 20)]));
        assert_eq!(calls.take(), expected);
    }
}

#[test]
fn a_bulk_load_serves_waiters_and_yields_to_writes() {
    let cache = Cache::new(10);
    let bulk = Task::start(cache.get_or_insert_many_with_async([1, 2], |keys| pause(tens(keys))));
    let waiter = waiter(&cache, 0);
    cache.insert(2, 99);
    assert_eq!(bulk.finish(), HashMap::from([(1, 10), (2, 20)]));
    assert_eq!((waiter.finish(), cache.get(&2)), (10, Some(99)));
}

#[test]
fn a_failed_bulk_load_frees_its_keys() {
    let cache = Cache::new(10);
    let fail = |_| pause(Err::<Vec<_>, _>("down"));
    let bulk = Task::start(cache.try_get_or_insert_many_with_async([1, 2], fail));
    let waiter = waiter(&cache, 8);
    assert_eq!((bulk.finish(), waiter.finish()), (Err("down"), 8));
    assert_eq!(Task::run(cache.get_or_insert_with_async(&2, ready(9))), 9);
}

#[test]
fn overlapping_bulk_loads_do_not_deadlock() {
    let cache = Cache::new(4);
    in_parallel(4, |thread| {
        let mut keys = random(thread, 12);
        for _ in 0..1_000 {
            let wanted: Vec<_> = keys.by_ref().take(6).collect();
            let found = cache.get_or_insert_many_with(wanted.clone(), tens);
            assert_eq!(found, HashMap::from_iter(tens(wanted)));
        }
    });
}

#[test]
fn compute_loses_no_update() {
    each_lossless_setup(|setup| {
        let cache = setup.cache(10);
        in_parallel(4, |_| {
            for round in 0..300 {
                cache.compute(1, |count| Some(count.map_or(1, |count| count + 1)));
                cache.get_or_insert_with(&1, || 0);
                if round % 60 == 0 {
                    setup.switch(&cache);
                }
            }
        });
        assert_eq!(cache.get(&1), Some(1_200));
    });
}

#[test]
fn a_write_that_races_with_compute_comes_just_after_it() {
    each_setup(|setup| {
        // The rest are computes, which would wait their turn.
        for write in &WRITES[..5] {
            let (cache, mut left) = (setup.cache(10), None);
            cache.insert(1, 1);
            let computed = cache.compute(1, |old| {
                left = write(&cache);
                old.map(|old| old + 1)
            });
            assert_eq!((computed, cache.get(&1)), (Some(2), left));
        }
    });
}

#[test]
fn a_compute_that_panics_leaves_the_value_and_frees_the_key() {
    let cache = Cache::new(10);
    cache.insert(1, 1);
    panic_of(|| cache.compute(1, |_| blow_up()));
    assert_eq!(cache.compute(1, |old| old.map(|old| old + 1)), Some(2));
}

#[test]
fn a_miss_during_compute_waits_for_its_result() {
    for (computed, expected) in [(Some(7), 7), (None, 8)] {
        let (cache, gate) = (Cache::new(10), Gate::default());
        let waiting = thread::scope(|scope| {
            scope.spawn(|| cache.compute(1, |_| (gate.pass(), computed).1));
            gate.await_arrivals(1);
            let waiting = waiter(&cache, 8);
            gate.open();
            waiting
        });
        assert_eq!(waiting.finish(), expected);
    }
}

#[test]
fn keys_and_errors_need_not_be_clone_and_futures_are_send() {
    #[derive(Hash, PartialEq, Eq)]
    struct Key(u8);
    #[derive(Debug, PartialEq)]
    struct Failure;
    fn send<T>(future: impl Future<Output = T> + Send) -> T {
        Task::run(future)
    }

    let cache = AdaptiveCache::<Key, u8>::new(10);
    assert_eq!(
        cache.try_get_or_insert_owned_with(Key(1), || Err(Failure)),
        Err(Failure)
    );
    assert_eq!(cache.get_or_insert_owned_with(Key(1), || 1), 1);
    let failing = cache.try_get_or_insert_owned_with_async(Key(2), ready(Err(Failure)));
    assert_eq!(send(failing), Err(Failure));
    assert_eq!(
        send(cache.get_or_insert_owned_with_async(Key(2), ready(2))),
        2
    );
    assert_eq!(cache.compute(Key(3), |_| Some(3)), Some(3));
    assert_eq!(sorted(cache.values()), [1, 2, 3]);

    let cache = AdaptiveCache::<String, u8>::new(10);
    assert_eq!(
        send(cache.try_get_or_insert_with_async("a", ready(Err(Failure)))),
        Err(Failure)
    );
    assert_eq!(send(cache.get_or_insert_with_async("a", ready(1))), 1);
    let keys = || ["a", "b"].map(String::from);
    let fail = async |_| Err::<Vec<_>, _>(Failure);
    assert_eq!(
        send(cache.try_get_or_insert_many_with_async(keys(), fail)),
        Err(Failure)
    );
    let load = async |keys: Vec<String>| keys.into_iter().map(|key| (key, 2));
    assert_eq!(
        send(cache.get_or_insert_many_with_async(keys(), load))["b"],
        2
    );
}

#[test]
fn async_computes_take_turns_and_a_dropped_one_changes_nothing() {
    let cache = Cache::new(10);
    cache.insert(1, 1);
    let add = |amount| cache.compute_async(1, move |old| pause(old.map(|old| old + amount)));
    drop(Task::start(add(100)));
    assert_eq!(cache.get(&1), Some(1));
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let (first, second) = runtime.block_on(async {
        let step = |amount| {
            cache.compute_async(1, async move |old| {
                tokio::task::yield_now().await;
                old.map(|old| old + amount)
            })
        };
        tokio::join!(step(10), step(20))
    });
    assert_eq!((first, second), (Some(11), Some(31)));
}

#[test]
fn a_load_by_a_borrowed_key_makes_the_key_only_on_a_miss() {
    #[derive(Hash)]
    struct Borrowed<'a>(&'a str, u32);
    impl adaptive_cache::Equivalent<(String, u32)> for Borrowed<'_> {
        fn equivalent(&self, key: &(String, u32)) -> bool {
            (self.0, self.1) == (&key.0, key.1)
        }
    }
    let (cache, key) = (AdaptiveCache::new(10), Borrowed("acme", 7));
    let load = cache.try_get_or_insert_by_async(
        &key,
        |key| (key.0.to_owned(), key.1),
        ready(Ok::<_, ()>(1)),
    );
    assert_eq!(Task::run(load), Ok(1));
    assert_eq!(
        cache.try_get_or_insert_by(&key, |_| blow_up(), || Err(())),
        Ok(1)
    );
    assert_eq!(cache.get(&("acme".to_owned(), 7)), Some(1));
}

/// Holds a kilobyte across a wait.
async fn large<T>(output: T) -> T {
    let buffer = std::hint::black_box([0_u8; 1_024]);
    pause(()).await;
    std::hint::black_box(&buffer);
    output
}

#[test]
fn every_async_call_is_its_loader_and_a_small_constant() {
    const SPARE: usize = 1_000;
    let cache = Cache::new(10);
    let one = || async { large([1_u64; 512]).await[0] };
    let fine = || async { Ok::<_, ()>(large([1_u64; 512]).await[0]) };
    let loader = size_of_val(&fine());
    let sizes =
        [
            size_of_val(&cache.get_or_insert_with_async(&1, one())),
            size_of_val(&cache.get_or_insert_owned_with_async(1, one())),
            size_of_val(&cache.try_get_or_insert_with_async(&1, fine())),
            size_of_val(&cache.try_get_or_insert_owned_with_async(1, fine())),
            size_of_val(&cache.try_get_or_insert_by_async(&1, |key| *key, fine())),
            size_of_val(&cache.try_get_or_insert_shared_by_async(&1, |key| *key, fine())),
            size_of_val(&cache.try_get_or_insert_shared_with_async(&1, fine())),
            size_of_val(&cache.try_get_or_spawn(1, fine())),
            size_of_val(&cache.get_or_insert_many_with_async([1], async |_| [(1, one().await)])),
            size_of_val(&cache.try_get_or_insert_many_with_async([1], async |_| {
                fine().await.map(|one| [(1, one)])
            })),
            size_of_val(&cache.compute_async(1, async |_| Some(one().await))),
            size_of_val(&cache.try_compute_async(1, async |_| fine().await.map(Some))),
            size_of_val(&cache.update_async(1, async |_| Change::Insert(one().await))),
        ];
    assert!(
        loader > 4 * SPARE && sizes.iter().all(|&size| size < loader + SPARE),
        "{loader}: {sizes:?}"
    );
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn nested_async_loads_fit_a_workers_stack() {
    let cache = Cache::new(10);
    let nested = tokio::spawn(async move {
        let inner = cache.get_or_insert_with_async(&3, large(3));
        let middle = cache.get_or_insert_with_async(&2, inner);
        let outer = cache.get_or_insert_with_async(&1, middle);
        assert!(size_of_val(&outer) < 4_000);
        outer.await
    });
    assert_eq!(nested.await.unwrap(), 3);
}
