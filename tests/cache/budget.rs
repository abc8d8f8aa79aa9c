//! Caches that share a budget.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use adaptive_cache::{AdaptiveCache, Budget, Builder, ManualClock, Objective, RejectionCause};

use crate::support::*;

/// Each value is its own weight.
fn member(budget: &Budget) -> Builder<u64, u64> {
    Cache::builder(usize::MAX)
        .weigher(by_value)
        .budget(budget)
        .deterministic(1)
}

fn members<const N: usize>(budget: &Budget) -> [Cache; N] {
    [(); N].map(|()| member(budget).build().unwrap())
}

fn load(cache: &Cache, keys: impl IntoIterator<Item = u64>) {
    keys.into_iter()
        .for_each(|key| _ = cache.get_or_insert_with(&key, || 10));
}

/// Low keys are the more popular.
fn skewed(seed: u64, keys: u64) -> impl Iterator<Item = u64> {
    random(seed, keys)
        .zip(random(seed + 100, keys))
        .map(move |(a, b)| a * b / keys)
}

fn evictions(caches: &[&Cache]) -> u64 {
    caches.iter().map(|cache| cache.stats().evictions).sum()
}

#[test]
fn the_total_never_passes_the_budget_on_any_thread() {
    each_setup(|setup| {
        let budget = Budget::new(2_000);
        let caches = [0, 300, 0].map(|least| {
            let builder = setup.builder(1_500).weigher(by_value).budget(&budget);
            builder.min_share(least).build().unwrap()
        });
        let write = |thread| {
            for draw in random(thread, 30_000).take(400) {
                let (cache, key) = (&caches[draw as usize % 3], draw / 3 % 150);
                match draw % 100 {
                    0 => assert!(cache.insert(key, 1_400).stored()),
                    1..10 => _ = cache.remove(&key),
                    _ => assert!(cache.insert(key, 1 + draw % 40).stored()),
                }
            }
        };
        while_running(
            || in_parallel(4, write),
            || {
                (0..50)
                    .for_each(|_| assert!(budget.weight() <= 2_000 && caches[0].weight() <= 1_500));
                setup.switch(&caches[0]);
            },
        );
        let held: u64 = caches.iter().flat_map(Cache::values).sum();
        assert_eq!(held, budget.weight() as u64);
        // No room has been lost or made up.
        drop(caches);
        let [last] = members(&budget);
        assert!(last.insert(0, 2_000).stored() && !last.insert(0, 2_001).stored());
    });
}

#[test]
fn nothing_is_evicted_while_the_budget_has_room() {
    let (budget, clock) = (Budget::new(100_000), ManualClock::new());
    let [a, b] = [(); 2].map(|()| member(&budget).clock(clock.clone()).build().unwrap());
    load(&a, 0..9_000);
    load(&b, 0..1_000);
    assert_eq!((budget.weight(), evictions(&[&a, &b])), (100_000, 0));
    let frees: [&dyn Fn(); 5] = [
        &|| _ = a.remove(&0),
        &|| _ = a.remove_if(&1, |_| true),
        &|| (2..12).for_each(|key| _ = a.insert(key, 9)),
        &|| a.invalidate_if(|&key, _| key == 12),
        &|| {
            a.insert_with_ttl(13, 10, SECOND);
            clock.advance(SECOND);
            a.run_pending_tasks();
        },
    ];
    for (key, free) in (1_000..).zip(frees) {
        free();
        load(&b, [key]);
        assert_eq!(
            (budget.weight(), evictions(&[&a, &b])),
            (100_000, 0),
            "{key}"
        );
    }
}

#[test]
fn a_new_cache_gets_room_at_once_and_a_dropped_one_returns_it() {
    let budget = Budget::new(10_000);
    let [old] = members(&budget);
    load(&old, 0..2_000);
    let new = AdaptiveCache::builder(usize::MAX)
        .weigher(|_: &String, _: &()| 10)
        .budget(&budget);
    let new = new.build().unwrap();
    (0..490).for_each(|key| _ = new.insert(key.to_string(), ()));
    assert_eq!((new.len(), new.stats().evictions), (490, 0));
    drop(new);
    load(&old, 2_000..2_600);
    assert_eq!((old.weight(), budget.report().members.len()), (10_000, 1));
}

#[test]
fn an_idle_cache_gives_up_its_room_down_to_its_minimum() {
    let (budget, notices) = (Budget::new(20_000), Notices::new());
    let idle = member(&budget)
        .min_share(2_000)
        .on_removal(notices.listener())
        .build()
        .unwrap();
    load(&idle, 0..2_000);
    let [busy] = members(&budget);
    load(&busy, skewed(1, 6_000).take(60_000));
    assert!(
        (1_990..=2_000).contains(&idle.weight()),
        "{}",
        budget.report()
    );
    assert_eq!(notices.len(), 2_000 - idle.len());
    let [idle, busy] = &budget.report().members[..] else {
        panic!()
    };
    assert!(
        idle.saving_per_mib == 0.0 && (0.1..1.0 - busy.hit_ratio).contains(&busy.saving_per_mib),
        "{busy:?}"
    );
}

#[test]
fn neither_a_scan_nor_writes_that_nobody_reads_empty_the_others() {
    let budget = Budget::new(30_000);
    let [used, scanned, written] = members(&budget);
    load(&used, 0..900);
    let mut early_misses = 0;
    for step in 0..50_000 {
        if step == 10_000 {
            early_misses = used.stats().misses;
        }
        // It is used in bursts, once the others have shown what they are.
        if step < 10_000 || step / 1_000 % 5 == 4 {
            load(&used, [step % 900]);
        }
        load(&scanned, [step]);
        written.insert(step % 1_500, 10);
    }
    assert_eq!(used.len(), 900);
    // Within 2 points of hitting all 8,000 reads of the bursts, as a budget is of one cache.
    let late_misses = used.stats().misses - early_misses;
    assert!(late_misses < 160, "{late_misses}: {}", budget.report());
}

#[test]
fn room_follows_the_traffic_and_then_stays() {
    let budget = Budget::new(40_000);
    let caches = members::<2>(&budget);
    let mut keys = skewed(1, 12_000);
    let mut play = |busy: usize, rounds| {
        for _ in 0..rounds {
            load(&caches[busy], keys.by_ref().take(4));
            load(&caches[1 - busy], keys.by_ref().take(1));
        }
        caches[busy].weight()
    };
    for busy in [0, 1] {
        play(busy, 30_000);
        let shares = sorted((0..10).map(|_| play(busy, 2_000)));
        assert!(
            shares[0] > 30_000 && shares[9] - shares[0] < 2_000,
            "{shares:?}"
        );
    }
}

#[test]
fn caches_that_measure_their_loads_compare_in_time() {
    let (budget, clock) = (Budget::new(20_000), ManualClock::new());
    let timed = || {
        member(&budget)
            .objective(Objective::Cost)
            .clock(clock.clone())
    };
    let [fast, slow] = [timed(), timed()].map(|builder| builder.build().unwrap());
    for key in skewed(1, 6_000).take(40_000) {
        fast.get_or_insert_with(&key, || (clock.advance(SECOND), 10).1);
        slow.get_or_insert_with(&key, || (clock.advance(20 * SECOND), 10).1);
    }
    assert!(slow.weight() > 4 * fast.weight(), "{}", budget.report());
}

#[test]
fn a_member_accepts_what_fits_its_ceiling_beside_the_others_minimums() {
    let budget = Budget::new(1_000);
    let other = member(&budget).min_share(300).build().unwrap();
    let [cache] = members(&budget);
    load(&other, 0..100);
    assert!(!cache.insert(0, 701).stored() && other.weight() == 1_000);
    assert!(cache.insert(0, 700).stored() && other.weight() == 300);
    assert_eq!((cache.resize(200), cache.capacity()), (1, 200));
    assert!(!cache.insert(0, 201).stored());
    load(&cache, 0..100);
    assert_eq!(cache.weight(), 200);
}

#[test]
fn what_a_member_keeps_goes_only_when_the_budget_shrinks() {
    let (budget, causes) = (Budget::new(1_000), Log::new());
    let keeper = member(&budget)
        .keep_while(|&key, _| key < 90)
        .build()
        .unwrap();
    load(&keeper, 0..100);
    let log = causes.clone();
    let cache = member(&budget)
        .on_rejection(move |_, _, cause| log.push(cause))
        .build()
        .unwrap();
    load(&cache, 0..50);
    assert!(!cache.insert(99, 200).stored());
    assert_eq!(
        (keeper.len(), cache.len(), causes.take()),
        (90, 10, vec![RejectionCause::NoRoom])
    );
    assert_eq!((budget.resize(100), budget.weight()), (90, 100));
}

#[test]
fn resizing_binds_at_once_even_under_the_minimums() {
    let budget = Budget::new(10_000);
    let caches = [4_000, 4_000].map(|least| member(&budget).min_share(least).build().unwrap());
    for capacity in [2_000, 0, usize::MAX, 10_000] {
        budget.resize(capacity);
        assert!(budget.weight() <= capacity && budget.capacity() == capacity);
        (0..2_000).for_each(|key| caches.iter().for_each(|cache| load(cache, [key])));
        assert!(
            caches
                .iter()
                .all(|cache| cache.weight() >= (capacity / 2).min(4_000) * 9 / 10)
        );
    }
}

#[test]
fn listeners_may_load_from_the_member_whose_write_evicts_for_them() {
    let (budget, links) = (Budget::new(400), [Backlink::default(), Backlink::default()]);
    let caches = [1, 0].map(|other: usize| {
        let (other, is_inside) = (links[other].clone(), AtomicBool::new(false));
        let listener = move |key: u64, _, _| {
            if let Some(other) = other
                .get()
                .filter(|_| key.is_multiple_of(2) && !is_inside.swap(true, SeqCst))
            {
                other.get_or_insert_with(&1, || 1);
                is_inside.store(false, SeqCst);
            }
        };
        member(&budget).on_removal(listener).build().unwrap()
    });
    links
        .iter()
        .zip(&caches)
        .for_each(|(link, cache)| link.set(cache));
    in_parallel(2, |thread| {
        let cache = &caches[thread as usize];
        for _ in 0..300 {
            load(cache, 2..30);
            cache.remove(&1);
            assert_eq!(
                cache
                    .get_or_insert_many_with([0, 1], |keys| keys.into_iter().map(|key| (key, 300)))
                    .len(),
                2
            );
        }
    });
    assert!(budget.weight() <= 400);
}

#[test]
fn a_deterministic_budget_repeats_exactly() {
    let run = || {
        let budget = Budget::new(10_000);
        let caches = members::<3>(&budget);
        skewed(1, 9_000)
            .take(20_000)
            .for_each(|key| load(&caches[key as usize % 5 / 2], [key]));
        budget.report()
    };
    assert_eq!(run(), run());
}

#[test]
fn settings_that_have_no_meaning_are_refused() {
    let budget = Budget::new(1_000);
    let _first = member(&budget).min_share(600).build().unwrap();
    for (builder, setting) in [
        (Cache::builder(10).budget(&budget), "budget"),
        (Cache::builder(10).min_share(1), "min_share"),
        (
            Cache::builder(10)
                .weigher(by_value)
                .budget(&budget)
                .min_share(11),
            "min_share",
        ),
        (member(&budget).min_share(401), "min_share"),
        (member(&budget).objective(Objective::Weight), "objective"),
        (member(&budget).cost(|_, _| 1), "objective"),
    ] {
        assert_eq!(builder.build().unwrap_err().setting(), setting);
    }
    assert_eq!(budget.report().members.len(), 1);
    for fraction in [0.0, -1.0, 1.5, f64::NAN] {
        assert!(
            Budget::of_memory(fraction)
                .unwrap_err()
                .to_string()
                .contains("fraction")
        );
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_budget_can_be_a_part_of_this_machines_memory() {
    let [whole, quarter] = [1.0, 0.25].map(|part| Budget::of_memory(part).unwrap().capacity());
    assert!(whole > 1 << 24 && quarter == whole / 4);
}

#[test]
fn shrinking_ends_though_the_few_entries_are_all_kept() {
    let budget = Budget::new(200_000);
    let alone = Cache::builder(2_000)
        .keep_while(|_, _| true)
        .build()
        .unwrap();
    let member = member(&budget)
        .segments(16)
        .keep_while(|_, _| true)
        .build()
        .unwrap();
    assert!(alone.insert(1, 1).stored() && member.insert(1, 1).stored());
    assert_eq!([alone.resize(0), budget.resize(0)], [1, 1]);
}

#[test]
fn what_is_kept_goes_last_when_the_budget_shrinks() {
    let budget = Budget::new(10_000);
    let keeper = member(&budget).keep_while(|_, _| true).build().unwrap();
    let [other] = members(&budget);
    load(&keeper, 0..700);
    load(&other, (0..300).cycle().take(3_000));
    budget.resize(7_000);
    assert_eq!([keeper.len(), other.len()], [700, 0]);
    budget.resize(5_000);
    assert_eq!(keeper.len(), 500);
}

#[test]
fn a_member_that_keeps_all_its_own_takes_room_from_others() {
    let budget = Budget::new(1_000);
    let keeper = member(&budget).keep_while(|_, _| true).build().unwrap();
    let [other] = members(&budget);
    for key in 0..90 {
        load(&other, (0..100).chain(0..100));
        assert!(keeper.insert(key, 10).stored(), "{key}");
    }
}

#[test]
fn room_that_a_refused_write_had_gathered_is_there_for_others() {
    let budget = Budget::new(1_000);
    let keeper = member(&budget)
        .keep_while(|&key, _| key < 60)
        .build()
        .unwrap();
    let [other] = members(&budget);
    load(&keeper, 0..60);
    assert!(!other.insert(0, 700).stored());
    load(&keeper, 60..100);
    assert_eq!((keeper.len(), keeper.stats().evictions), (100, 0));
}

#[test]
fn a_write_from_under_another_members_lock_takes_its_room_elsewhere() {
    let budget = Budget::new(1_000);
    let [a, b, c] = members(&budget);
    load(&a, 0..100);
    assert_eq!(a.read(&0, |_| b.insert(0, 10).stored()), Some(false));
    load(&c, 0..50);
    let key = a.keys().next().unwrap();
    assert_eq!(a.read(&key, |_| b.insert(0, 100).stored()), Some(true));
    a.retain(|&key, _| b.insert(key + 1, 10).stored());
    a.remove_if(&key, |_| !b.insert(0, 200).stored());
    assert_eq!(a.len(), 50);
}

#[test]
fn two_threads_that_write_crosswise_from_under_their_locks_both_return() {
    type Locking = fn(&Cache, &dyn Fn());
    let calls: [Locking; 2] = [
        |cache, inside| _ = cache.read(&0, |_| inside()),
        |cache, inside| cache.retain(|&key, _| key > 0 || (inside(), true).1),
    ];
    for call in calls {
        let budget = Budget::new(1_000);
        let caches = [(); 2].map(|()| member(&budget).segments(1).build().unwrap());
        caches.iter().for_each(|cache| load(cache, 0..50));
        let (both_inside, stored) = (Barrier::new(2), Log::new());
        in_parallel(2, |thread| {
            let (own, other) = (thread as usize, 1 - thread as usize);
            call(&caches[own], &|| {
                both_inside.wait();
                stored.push((other, caches[other].insert(1, 11).stored()));
            });
        });
        // A refused write still ends the old value.
        let results = stored.take();
        assert_eq!(
            results.iter().filter(|(_, is_stored)| *is_stored).count(),
            1
        );
        for (cache, is_stored) in results {
            assert_eq!(caches[cache].peek(&1), is_stored.then_some(11));
        }
    }
}

#[test]
fn a_minimum_is_there_for_the_others_once_its_member_has_gone() {
    let budget = Budget::new(1_000);
    let [cache] = members(&budget);
    drop(member(&budget).min_share(600).build().unwrap());
    assert!(cache.insert(0, 1_000).stored());
}
