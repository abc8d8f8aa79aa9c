//! What a switch does with the entries.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use adaptive_cache::policy::{Entries, EvictionPolicy, Slot};
use adaptive_cache::{Builder, Clock, Epoch, Migration, Policy};

use crate::support::*;

fn between(from: &Policy, to: &Policy, migration: Migration, capacity: usize) -> Builder<u64, u64> {
    let builder = Cache::builder(capacity).policies([from.clone(), to.clone()]);
    builder
        .migration(migration)
        .segments(1)
        .bandit(stay)
        .deterministic(1)
}

#[test]
fn a_switch_between_any_two_policies_loses_nothing_unless_it_is_cold() {
    for from in Policy::built_in() {
        for to in Policy::built_in().filter(|to| *to != from) {
            for migration in [Migration::Cold, Migration::Warm, Migration::Gradual] {
                let case = format!("{from} to {to}, {migration:?}");
                let cache = between(&from, &to, migration, 150).build().unwrap();
                read_through(&cache, random(1, 400).take(1_000));
                let mut kept = sorted(cache.iter());
                if migration == Migration::Cold {
                    kept.clear();
                }
                cache.switch_to(to.clone()).unwrap();
                assert_eq!(sorted(cache.iter()), kept, "{case}");
                read_through(&cache, random(2, 400).take(1_000));
                assert_eq!((cache.resize(0), cache.iter().count()), (150, 0), "{case}");
            }
        }
    }
}

#[test]
fn every_entry_is_readable_throughout_a_switch() {
    each_lossless_setup(|setup| {
        let cache = setup.builder(2_000).segments(4).build().unwrap();
        fill(&cache, 0..1_000);
        let switch = |thread| {
            for round in 0..10 {
                setup.switch(&cache);
                cache.insert(1_000 + 10 * thread + round, 0);
            }
        };
        while_running(
            || in_parallel(2, switch),
            || assert!((0..1_000).all(|key| cache.get(&key) == Some(key))),
        );
    });
}

/// A cache that was filled with the keys below 1,000, and has just switched.
fn from_fifo_to_lru(migration: Migration) -> Cache {
    let cache = between(&Policy::fifo(), &Policy::lru(), migration, 1_000)
        .build()
        .unwrap();
    fill(&cache, 0..1_000);
    cache.switch_to(Policy::lru()).unwrap();
    cache
}

#[test]
fn the_order_survives_a_switch() {
    for migration in [Migration::Warm, Migration::Gradual] {
        let cache = from_fifo_to_lru(migration);
        fill(&cache, 1_000..1_500);
        let old = sorted(cache.keys().filter(|&key| key < 1_000));
        assert!(
            old.len() >= 500 && old.iter().copied().eq(old[0]..1_000),
            "{migration:?}"
        );
    }
}

#[test]
fn entries_read_during_a_migration_outlast_those_that_were_not() {
    for migration in [Migration::Warm, Migration::Gradual] {
        let cache = from_fifo_to_lru(migration);
        read_through(&cache, [0, 300]);
        fill(&cache, 1_000..1_500);
        assert_eq!(
            sorted(cache.keys().filter(|&key| key < 400)),
            [0, 300],
            "{migration:?}"
        );
    }
}

/// First in, first out. It logs whether each entry that a migration brings is hot.
struct Spy(VecDeque<Slot>, Log<bool>);

impl EvictionPolicy for Spy {
    fn on_insert(&mut self, slot: Slot, _: &Entries) {
        self.0.push_back(slot);
    }

    fn on_hits(&mut self, _: Slot, _: u32, _: &Entries) {}

    fn on_remove(&mut self, slot: Slot, _: &Entries) {
        self.0
            .remove(self.0.iter().position(|&held| held == slot).unwrap());
    }

    fn victim(&mut self, _: &Entries) -> Option<Slot> {
        self.0.front().copied()
    }

    fn import(&mut self, slot: Slot, hits: u32, entries: &Entries) {
        self.1.push(hits > 0);
        self.on_insert(slot, entries);
    }
}

const ENTRIES: usize = 5_000;

fn spy() -> (Policy, Log<bool>) {
    let moved = Log::new();
    let log = moved.clone();
    (
        Policy::custom("spy", move || Spy(VecDeque::new(), log.clone())),
        moved,
    )
}

#[test]
fn a_warm_migration_of_many_steps_is_complete_on_return() {
    let (spy, moved) = spy();
    let cache = between(&Policy::lru(), &spy, Migration::Warm, ENTRIES)
        .build()
        .unwrap();
    fill(&cache, 0..ENTRIES as u64);
    cache.switch_to(spy).unwrap();
    assert_eq!(moved.len(), ENTRIES);
}

#[test]
fn a_switch_reaches_the_entries_although_the_clock_panics() {
    static BROKEN: AtomicBool = AtomicBool::new(false);
    struct Breaking;
    impl Clock for Breaking {
        fn now(&self) -> Duration {
            assert!(!BROKEN.load(Relaxed), "the clock is broken");
            Duration::ZERO
        }
    }
    let (spy, moved) = spy();
    let builder = between(&Policy::lru(), &spy, Migration::Warm, 10).clock(Breaking);
    let cache = builder
        .time_to_live(Duration::from_secs(1))
        .build()
        .unwrap();
    fill(&cache, 0..5);
    BROKEN.store(true, Relaxed);
    assert!(catch_unwind(AssertUnwindSafe(|| cache.switch_to(spy.clone()))).is_err());
    assert_eq!((cache.active_policy(), moved.len()), (spy, 5));
}

/// A full cache that has just begun a gradual migration, and the log of what has moved.
fn migrating(from: &Policy) -> (Cache, Log<bool>) {
    let (spy, moved) = spy();
    let builder = between(from, &spy, Migration::Gradual, ENTRIES).epoch(Epoch::Requests(1_000));
    let cache = builder.build().unwrap();
    fill(&cache, 0..ENTRIES as u64);
    cache.switch_to(spy).unwrap();
    (cache, moved)
}

#[test]
fn in_a_gradual_migration_a_read_moves_nothing_and_an_insert_a_bounded_number() {
    for from in Policy::built_in() {
        let (cache, moved) = migrating(&from);
        read_through(&cache, 0..100);
        assert_eq!(moved.len(), 0, "{from}");
        for key in 10_000..10_000 + ENTRIES as u64 / 4 {
            let before = moved.len();
            cache.insert(key, key);
            assert!(moved.len() - before <= 256, "{from}");
        }
        assert!(moved.len() >= ENTRIES * 3 / 4, "{from}");
    }
}

#[test]
fn entries_read_during_a_gradual_migration_arrive_hot() {
    for from in Policy::built_in() {
        let (cache, moved) = migrating(&from);
        read_through(&cache, 0..100);
        cache.close();
        let hot = moved.take().into_iter().filter(|&hot| hot).count();
        assert!(hot >= 100, "{from}: {hot}");
    }
}

#[test]
fn what_is_left_is_adopted_when_the_window_closes() {
    let closings: [fn(&Cache); 3] = [
        Cache::close,
        |cache| cache.switch_to(cache.policies()[0].clone()).unwrap(),
        |cache| {
            read_through(cache, 0..1_000);
            cache.run_pending_tasks();
        },
    ];
    for from in Policy::built_in() {
        for close in closings {
            let (cache, moved) = migrating(&from);
            close(&cache);
            assert_eq!((moved.len(), cache.len()), (ENTRIES, ENTRIES), "{from}");
        }
    }
}

#[test]
fn clear_ends_a_gradual_migration() {
    let (cache, moved) = migrating(&Policy::lru());
    cache.clear();
    fill(&cache, 0..10);
    cache.close();
    assert_eq!((moved.len(), cache.len()), (0, 10));
}
