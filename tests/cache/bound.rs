//! The capacity: never passed, and never wasted.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crate::support::*;

fn flood(cache: &Cache, each: u64) {
    in_parallel(8, |thread| {
        fill(cache, (0..each).map(|key| key * 8 + thread))
    });
}

#[test]
fn the_bound_is_strict() {
    each_setup(|setup| {
        let cache = setup.builder(100).segments(4).build().unwrap();
        while_running(
            || flood(&cache, 1_500),
            || {
                (0..200).for_each(|_| assert!(cache.len() <= 100));
                setup.switch(&cache);
            },
        );
        assert_eq!(cache.iter().count(), cache.len());
        assert!(setup.is_cold() || cache.len() == 100);
    });
}

#[test]
fn the_bound_holds_once_resize_has_returned() {
    each_setup(|setup| {
        let cache = setup.builder(400).segments(4).build().unwrap();
        let mut capacities = [50, 400, 0, 3, 200].into_iter().cycle();
        while_running(
            || flood(&cache, 1_000),
            || {
                let capacity = capacities.next().unwrap();
                setup.switch(&cache);
                cache.resize(capacity);
                (0..200).for_each(|_| assert!(cache.len() <= capacity));
            },
        );
        cache.resize(300);
        fill(&cache, 100_000..100_400);
        assert_eq!((cache.len(), cache.iter().count()), (300, 300));
    });
}

#[test]
fn nothing_is_evicted_before_the_cache_is_full() {
    each_lossless_setup(|setup| {
        for capacity in (0..=9).chain([63, 64, 65, 1_000]) {
            for segments in [None, Some(1), Some(16)] {
                let mut builder = setup.builder(capacity as usize);
                if let Some(segments) = segments {
                    builder = builder.segments(segments);
                }
                let cache = builder.build().unwrap();
                fill(&cache, 0..capacity / 2);
                setup.switch(&cache);
                fill(&cache, capacity / 2..capacity);
                assert_eq!(sorted(cache.keys()), Vec::from_iter(0..capacity));
                assert_eq!(cache.stats().evictions, 0);

                let insertion = cache.insert(capacity, 0);
                assert_eq!(insertion.stored(), capacity > 0);
                assert_eq!(insertion.evicted(), usize::from(capacity > 0));
                assert_eq!(cache.len(), capacity as usize);
            }
        }
    });
}

#[test]
fn one_segment_can_take_the_whole_capacity() {
    each_lossless_setup(|setup| {
        let builder = setup.builder(200).segments(16);
        let cache = builder.hasher(Colliding::default()).build().unwrap();
        fill(&cache, 0..100);
        setup.switch(&cache);
        fill(&cache, 100..200);
        assert!((0..200).all(|key| cache.get(&key) == Some(key)));
    });
}

#[test]
fn racing_inserts_evict_nothing_before_the_cache_is_full() {
    each_lossless_setup(|setup| {
        let cache = setup.builder(2_000).segments(8).build().unwrap();
        while_running(|| flood(&cache, 250), || setup.switch(&cache));
        assert_eq!((cache.len(), cache.stats().evictions), (2_000, 0));
    });
}

#[test]
fn a_full_cache_evicts_one_entry_per_new_key_and_none_for_an_old_one() {
    each_lossless_setup(|setup| {
        let cache = setup.builder(64).segments(8).build().unwrap();
        fill(&cache, 0..64);
        for key in 64..400 {
            if key % 50 == 0 {
                setup.switch(&cache);
            }
            assert_eq!(cache.insert(key, 0).evicted(), 1);
            let again = cache.insert(key, 1);
            assert!(again.replaced() && again.evicted() == 0);
        }
    });
}

#[test]
fn resize_evicts_just_the_excess_and_growth_makes_room() {
    each_lossless_setup(|setup| {
        let cache = setup.cache(2_000);
        fill(&cache, 0..1_900);
        setup.switch(&cache);
        assert_eq!(cache.resize(1_900), 0);
        assert_eq!(cache.resize(100), 1_800);
        assert!(cache.iter().all(|(key, value)| key == value));
        assert_eq!(cache.resize(3_000), 0);
        fill(&cache, 10_000..12_900);
        assert_eq!((cache.len(), cache.stats().evictions), (3_000, 1_800));
        assert_eq!(cache.resize(0), 3_000);
        assert!(!cache.insert(1, 1).stored());
    });
}

#[test]
fn you_read_your_write() {
    each_setup(|setup| {
        for capacity in [1, 2, 50] {
            let cache = setup.builder(capacity).segments(2).build().unwrap();
            // Residents so popular that an admission filter would prefer them.
            read_through(&cache, (0..capacity as u64).cycle().take(1_000));
            for key in 100..400 {
                if key % 40 == 0 {
                    setup.switch(&cache);
                }
                cache.insert(key, key);
                assert_eq!(cache.get(&key), Some(key));
            }
        }
    });
}

#[test]
fn keys_are_compared_and_not_only_hashed() {
    each_setup(|setup| {
        let cache = setup
            .builder(20)
            .hasher(Colliding::default())
            .build()
            .unwrap();
        for key in 0..100 {
            assert_eq!(cache.get(&key), None);
            assert_eq!(cache.get_or_insert_with(&key, || key), key);
            assert!((0..key).all(|old| cache.get(&old).is_none_or(|value| value == old)));
            if key % 30 == 0 {
                setup.switch(&cache);
            }
        }
        assert_eq!(cache.remove(&100), None);
        assert_eq!(cache.iter().count(), cache.len());
    });
}

#[test]
fn an_old_value_never_comes_back() {
    each_setup(|setup| {
        let cache = setup.builder(64).segments(2).build().unwrap();
        let rounds = AtomicU64::new(0);
        let write = |thread: u64| {
            for version in 0..500 {
                let key = thread * 100 + version % 40;
                cache.insert(key, version);
                assert!(cache.get(&key).is_none_or(|value| value == version));
                if version % 3 == 0 {
                    cache.remove(&key);
                    assert_eq!(cache.get(&key), None);
                }
            }
        };
        while_running(
            || in_parallel(3, write),
            || match rounds.fetch_add(1, SeqCst) % 8 {
                0 => cache.clear(),
                _ => setup.switch(&cache),
            },
        );
        setup.switch(&cache);
        cache.clear();
        setup.switch(&cache);
        cache.close();
        assert_eq!((cache.len(), cache.iter().count()), (0, 0));
    });
}
