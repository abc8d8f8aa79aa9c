//! Caches bounded by weight. Each value here is its own weight.

use adaptive_cache::{Policy, RemovalCause};

use crate::support::*;

fn weighted(setup: &Setup, capacity: usize, segments: usize) -> Cache {
    setup
        .builder(capacity)
        .weigher(by_value)
        .segments(segments)
        .build()
        .unwrap()
}

#[test]
fn any_entry_that_fits_is_accepted() {
    each_setup(|setup| {
        for segments in [1, 3, 64] {
            let cache = weighted(setup, 1_000, segments);
            for (key, weight) in [(500, 900), (501, 1_000), (99, 999)] {
                (0..100).for_each(|key| _ = cache.insert(key, 10));
                setup.switch(&cache);
                assert!(cache.insert(key, weight).stored());
                assert_eq!(cache.get(&key), Some(weight));
                assert!(cache.weight() <= 1_000);
                assert_eq!(cache.values().sum::<u64>(), cache.weight() as u64);
            }
        }
    });
}

#[test]
fn no_more_is_evicted_than_the_entry_needs() {
    each_lossless_setup(|setup| {
        for segments in [1, 8] {
            let cache = weighted(setup, 1_000, segments);
            (0..100).for_each(|key| _ = cache.insert(key, 10));
            setup.switch(&cache);
            assert_eq!(cache.insert(500, 295).evicted(), 30);
            assert_eq!(cache.weight(), 995);
        }
    });
}

#[test]
fn an_entry_over_capacity_is_refused_and_takes_only_its_old_value() {
    each_lossless_setup(|setup| {
        let notices = Notices::new();
        let builder = setup.builder(100).weigher(by_value);
        let cache = builder.on_removal(notices.listener()).build().unwrap();
        (0..10).for_each(|key| _ = cache.insert(key, 10));
        setup.switch(&cache);

        let new = cache.insert(50, 101);
        assert!(!new.stored() && !new.replaced() && new.evicted() == 0);
        let old = cache.insert(3, u64::MAX);
        assert!(!old.stored() && old.replaced() && old.evicted() == 0);
        assert_eq!(cache.get_or_insert_with(&51, || 101), 101);
        assert_eq!(cache.compute(4, |_| Some(101)), Some(101));

        assert_eq!(sorted(cache.keys()), [0, 1, 2, 5, 6, 7, 8, 9]);
        assert_eq!(
            notices.take(),
            [3, 4].map(|key| (key, 10, RemovalCause::Replaced))
        );
    });
}

#[test]
fn weight_zero_cannot_make_the_cache_grow_without_bound() {
    each_setup(|setup| {
        let cache = weighted(setup, 50, 4);
        setup.switch(&cache);
        (0..1_000).for_each(|key| _ = cache.insert(key, 0));
        assert_eq!(cache.len(), 50);
    });
}

#[test]
fn replacing_a_value_changes_its_weight() {
    each_lossless_setup(|setup| {
        let cache = weighted(setup, 100, 2);
        cache.insert(1, 30);
        cache.insert(2, 30);
        setup.switch(&cache);
        assert_eq!((cache.insert(1, 70).evicted(), cache.weight()), (0, 100));
        assert_eq!((cache.insert(1, 5).evicted(), cache.weight()), (0, 35));
        assert_eq!((cache.insert(1, 71).evicted(), cache.weight()), (1, 71));
        assert_eq!(cache.get(&1), Some(71));
    });
}

#[test]
fn a_key_stays_readable_while_a_heavier_value_replaces_it() {
    let builder = Cache::builder(1_000).policies([Policy::lru()]).segments(64);
    let cache = builder.weigher(by_value).build().unwrap();
    cache.insert(0, 1);
    let grow = || {
        for round in 1..500 {
            // The cache has room for these, and only these need go for the heavy value.
            cache.retain(|key, _| *key == 0);
            cache.insert(0, 1);
            (0..9).for_each(|key| _ = cache.insert(round * 10 + key, 100));
            cache.get(&0);
            cache.insert(0, 300);
        }
    };
    while_running(grow, || assert!(cache.get(&0).is_some()));
}

#[test]
fn unequal_weights_cost_no_policy_its_hits_on_a_loop() {
    let mut losers = Vec::new();
    for policy in Policy::built_in() {
        for segments in [1, 8] {
            let weighers: [fn(&u64, &u64) -> usize; 2] =
                [|_, _| 100, |key, _| 50 + *key as usize % 11 * 10];
            let [equal, unequal] = weighers.map(|weigher| {
                let builder = Cache::builder(400_000)
                    .policies([policy.clone()])
                    .segments(segments);
                let cache = builder.weigher(weigher).deterministic(1).build().unwrap();
                read_through(&cache, (0..6_000).cycle().take(60_000))
            });
            // Within ten points.
            if unequal + 6_000 < equal {
                losers.push(format!("{policy} in {segments}: {unequal} against {equal}"));
            }
        }
    }
    assert!(losers.is_empty(), "{losers:#?}");
}

#[test]
fn huge_weights_and_capacities_do_not_overflow() {
    const MAX: u64 = usize::MAX as u64;
    let weights = [1, 2, MAX / 7, MAX / 3, MAX / 2, MAX / 2 + 1, MAX - 1, MAX];
    each_setup(|setup| {
        for (capacity, segments) in [(usize::MAX, 1), (usize::MAX, 3), (usize::MAX / 2, 1)] {
            let builder = setup.builder(capacity).segments(segments).weigher(by_value);
            let cache = builder.advise_capacity().deterministic(1).build().unwrap();
            for (step, draw) in random(1, 12 * 8).take(600).enumerate() {
                let (key, weight) = (draw / 8, weights[draw as usize % 8]);
                cache.get(&key);
                assert_eq!(
                    cache.insert(key, weight).stored(),
                    weight as usize <= capacity
                );
                let total: u128 = cache.values().map(u128::from).sum();
                assert_eq!(total, cache.weight() as u128);
                assert!(cache.weight() <= capacity);
                if step % 50 == 0 {
                    setup.switch(&cache);
                }
            }
            assert!(
                cache
                    .report()
                    .policies
                    .iter()
                    .all(|row| row.hit_ratio.is_finite())
            );
            cache.resize(1);
            cache.resize(usize::MAX);
            assert!(cache.insert(1, MAX).stored());
        }
    });
}

#[test]
fn the_largest_capacity_works_without_a_weigher() {
    each_lossless_setup(|setup| {
        let cache = setup.builder(usize::MAX).advise_capacity().build().unwrap();
        read_through(&cache, 0..300);
        setup.switch(&cache);
        assert_eq!(read_through(&cache, 0..600), 300);
        assert_eq!(cache.resize(10), 590);
        assert_eq!(cache.resize(usize::MAX), 0);
    });
}

#[test]
fn the_bound_on_weight_is_strict() {
    each_setup(|setup| {
        let cache = weighted(setup, 1_000, 4);
        let write = |thread| {
            for draw in random(thread, 10_000).take(500) {
                let weight = if draw % 50 == 0 { 900 } else { draw % 30 + 1 };
                assert!(cache.insert(draw % 200, weight).stored());
            }
        };
        while_running(
            || in_parallel(4, write),
            || {
                (0..200).for_each(|_| assert!(cache.weight() <= 1_000));
                setup.switch(&cache);
            },
        );
        assert_eq!(cache.values().sum::<u64>(), cache.weight() as u64);
    });
}
