//! `weigh_memory` bounds the heap, and tables shrink when their entries leave.

use std::time::Duration;

use adaptive_cache::{AdaptiveCache, Budget, Builder, ManualClock, Policy};
use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use crate::heap::Meter;
use crate::traffic::{Weights, unit_of};

const BOUND: usize = 8 << 20;
const HOUR: Duration = Duration::from_secs(3_600);

type Cache = AdaptiveCache<String, Vec<u8>>;
/// The length of each key's value.
type Sizes = fn(u64) -> usize;

const TINY: Sizes = |key| 1 + key as usize % 8;
const SOME_EMPTY: Sizes = |key| if unit_of(key) < 0.3 { 0 } else { 2_000 };
const WIDE: Sizes = |key| {
    Weights {
        least: 1.0,
        most: 30_000.0,
    }
    .of(key)
};
const LARGE: Sizes = |_| 20_000;

fn builder(capacity: usize) -> Builder<String, Vec<u8>> {
    let builder = Cache::builder(capacity)
        .deterministic(1)
        .clock(ManualClock::new());
    builder.weigh_memory(|key, value| key.capacity() + value.capacity())
}

/// The least part of `BOUND` that the heap has been once full, and the most at any time.
struct Range(f64, f64);

impl Range {
    /// Makes requests until so many times the bound has been missed. Half are for keys that come back.
    fn of(meter: &Meter, first_key: u64, mut request: impl FnMut(u64) -> usize) -> Self {
        let (mut rng, mut range) = (SmallRng::seed_from_u64(first_key), Self(f64::MAX, 0.0));
        let (mut next, mut missed) = (first_key, 0);
        while missed < 4 * BOUND {
            next += 1;
            missed += request(if next % 2 == 0 {
                next
            } else {
                rng.random_range(first_key..next)
            });
            let part = meter.bytes() / BOUND as f64;
            range.1 = range.1.max(part);
            if missed > 3 * BOUND {
                range.0 = range.0.min(part);
            }
        }
        range
    }

    #[track_caller]
    fn assert_is_near_the_bound(self, what: impl std::fmt::Debug) {
        println!("{what:?}: heap from {:.2} to {:.2}", self.0, self.1);
        assert!(
            self.0 >= 0.8 && self.1 <= 1.05,
            "{what:?}: from {} to {}",
            self.0,
            self.1
        );
    }
}

/// Returns about the memory that it missed.
fn request(cache: &Cache, key: u64, sizes: Sizes, lifetime: Option<Duration>) -> usize {
    let name = key.to_string();
    if cache.read(&name, |_| ()).is_some() {
        return 0;
    }
    match lifetime {
        Some(lifetime) => {
            cache.insert_with_ttl(name, vec![0; sizes(key)], lifetime * (1 + key as u32 % 5))
        }
        None => cache.insert(name, vec![0; sizes(key)]),
    };
    150 + sizes(key)
}

#[test]
fn the_heap_stays_near_the_bound_for_entries_of_any_size_with_and_without_lifetimes() {
    for (name, sizes) in [
        ("tiny", TINY),
        ("some empty", SOME_EMPTY),
        ("wide", WIDE),
        ("large", LARGE),
    ] {
        for lifetimes in ["none", "one", "own"] {
            let (meter, builder) = (Meter::start(), builder(BOUND));
            let builder = if lifetimes == "one" {
                builder.time_to_live(HOUR)
            } else {
                builder
            };
            let (cache, own) = (
                builder.build().unwrap(),
                (lifetimes == "own").then_some(HOUR),
            );
            Range::of(&meter, 0, |key| request(&cache, key, sizes, own))
                .assert_is_near_the_bound((name, lifetimes));
        }
    }
}

#[test]
fn so_it_does_for_entries_that_own_no_heap_under_each_kind_of_policy() {
    for policy in [
        Policy::gdsf(),
        Policy::lru(),
        Policy::mq(),
        Policy::w_tinylfu(),
    ] {
        let meter = Meter::start();
        let builder = AdaptiveCache::builder(BOUND).weigh_memory(|_: &u64, _: &u64| 0);
        let cache = builder
            .policies([policy.clone()])
            .deterministic(1)
            .build()
            .unwrap();
        Range::of(&meter, 0, |key| request_pair(&cache, key)).assert_is_near_the_bound(policy);
    }
}

fn request_pair(cache: &AdaptiveCache<u64, u64>, key: u64) -> usize {
    let mut missed = 0;
    cache.get_or_insert_with(&key, || (missed = 60, key).1);
    missed
}

/// Such an entry is mostly tables, and those differ most between policies.
#[test]
fn a_switch_to_the_hungriest_policy_does_not_take_it_past_the_bound() {
    let meter = Meter::start();
    let builder = AdaptiveCache::builder(BOUND).weigh_memory(|_: &u64, _: &u64| 0);
    let cache = builder.observe_only().deterministic(1).build().unwrap();
    for (phase, policy) in (0..).zip([Policy::gdsf(), Policy::lru(), Policy::gdsf()]) {
        cache.switch_to(policy.clone()).unwrap();
        let range = Range::of(&meter, phase << 32, |key| request_pair(&cache, key));
        assert!(
            range.0 >= 0.7 && range.1 <= 1.05,
            "{policy}: from {} to {}",
            range.0,
            range.1
        );
    }
}

#[test]
fn the_heap_stays_near_the_bound_while_the_sizes_shift() {
    let meter = Meter::start();
    let cache = builder(BOUND).build().unwrap();
    for (phase, sizes) in (0..).zip([TINY, LARGE, LARGE, SOME_EMPTY, TINY, WIDE]) {
        Range::of(&meter, phase << 32, |key| request(&cache, key, sizes, None))
            .assert_is_near_the_bound(phase);
    }
}

#[test]
fn so_it_does_in_a_budget_whose_members_take_turns() {
    let (meter, budget) = (Meter::start(), Budget::new(BOUND));
    let members = [(); 8].map(|()| builder(usize::MAX).budget(&budget).build().unwrap());
    let sizes = [TINY, WIDE, SOME_EMPTY, LARGE];
    for turn in 0..8 {
        let request = |key| request(&members[turn], key, sizes[turn % 4], None);
        Range::of(&meter, 0, request).assert_is_near_the_bound(turn);
    }
    let all = |key| {
        request(
            &members[key as usize / 2 % 8],
            key,
            sizes[key as usize / 2 % 4],
            None,
        )
    };
    Range::of(&meter, 1 << 32, all).assert_is_near_the_bound("all");
}

fn weighed(capacity: usize) -> Builder<u64, u64> {
    AdaptiveCache::builder(capacity)
        .weigher(|_, _| 64)
        .deterministic(1)
}

#[test]
fn members_that_fill_and_expire_in_turn_keep_no_tables() {
    let (meter, budget, clock) = (Meter::start(), Budget::new(BOUND), ManualClock::new());
    let member = |()| {
        weighed(usize::MAX)
            .budget(&budget)
            .time_to_live(HOUR)
            .clock(clock.clone())
    };
    let members = [(); 8].map(|()| member(()).build().unwrap());
    for cache in &members {
        (0..150_000).for_each(|key| _ = cache.get_or_insert_with(&key, || key));
        clock.advance(HOUR);
        cache.run_pending_tasks();
    }
    assert!(
        budget.weight() == 0 && meter.bytes() < 1e6,
        "{}",
        meter.bytes()
    );
}

#[test]
fn tables_shrink_when_entries_leave_by_any_way() {
    type Cache = AdaptiveCache<u64, u64>;
    const LEN: u64 = 200_000;
    type Way = fn(&Cache, &Budget, &ManualClock);
    let ways: [(&str, Way); 5] = [
        ("remove", |cache, _, _| {
            (2_000..LEN).for_each(|key| _ = cache.remove(&key))
        }),
        ("expiry", |cache, _, clock| {
            (clock.advance(HOUR), cache.run_pending_tasks()).1
        }),
        ("a smaller budget", |_, budget, _| {
            _ = budget.resize(2_000 * 64)
        }),
        ("a lower ceiling", |cache, _, _| {
            _ = cache.resize(2_000 * 64)
        }),
        ("another member", |_, budget, _| {
            let other = Cache::builder(usize::MAX)
                .weigher(|_, _| LEN as usize * 63)
                .budget(budget);
            assert!(other.build().unwrap().insert(0, 0).stored());
        }),
    ];
    for (name, way) in ways {
        let (meter, budget, clock) = (
            Meter::start(),
            Budget::new(LEN as usize * 64),
            ManualClock::new(),
        );
        let cache = weighed(usize::MAX)
            .budget(&budget)
            .clock(clock.clone())
            .build()
            .unwrap();
        (0..LEN).for_each(|key| {
            _ = cache.insert_with_ttl(key, key, HOUR * (1 + u32::from(key < 2_000)))
        });
        let full = meter.bytes();
        way(&cache, &budget, &clock);
        assert!(
            meter.bytes() < full / 15.0,
            "{name}: {} of {full}",
            meter.bytes()
        );
    }
}
