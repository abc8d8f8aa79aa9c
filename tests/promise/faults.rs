//! Traffic on which the cache can be far behind, unless one of its mechanisms works.

use std::time::Duration;

use adaptive_cache::{ManualClock, Objective, Policy};

use crate::race::{Aim, Cache, Case, Race};
use crate::traffic::{Pattern, Request, Traffic, Weights};
use crate::{SEEDS, assert_near_lru};

const ONE: Weights = Weights::all(1.0);
const WIDE: Weights = Weights {
    least: 50.0,
    most: 12_000.0,
};

/// 2Q has two steady states on this: a little above LRU, and twelve points under it.
const fn feed(keys: u64) -> Pattern {
    Pattern::Feed {
        keys,
        skew: 0.9,
        period: 4,
    }
}

const fn popular(keys: u64, skew: f64) -> Pattern {
    Pattern::Popular {
        keys,
        skew,
        period: u64::MAX,
    }
}

#[track_caller]
fn assert_settles(entries: f64, aim: Aim, pattern: Pattern, weights: Weights) {
    let case = Case {
        capacity: (entries * weights.mean()) as usize,
        aim,
        earlier: None,
        steady: Traffic::of(pattern, weights),
    };
    assert_near_lru(&case, SEEDS.map(|seed| case.play(seed).0));
}

fn keys(pattern: Pattern, seed: u64) -> impl Iterator<Item = u64> {
    let requests = Traffic::of(pattern, ONE).requests(seed);
    requests.map(|(Request::Read(key) | Request::Write(key))| key)
}

#[test]
fn a_feed_does_not_hold_the_cache_in_2q() {
    assert_settles(550.0, Aim::Entries, feed(500), ONE);
    assert_settles(5_500.0, Aim::Entries, feed(5_000), ONE);
}

#[test]
fn nor_does_it_a_cache_that_is_bounded_in_bytes() {
    for weights in [Weights::all(1_000.0), WIDE] {
        assert_settles(5_500.0, Aim::Hits, feed(5_000), weights);
    }
}

/// A cache in LRU on the feed, which has then been switched to 2Q.
fn switched_to_2q(seed: u64, is_held: bool) -> (Cache, impl Iterator<Item = u64>) {
    let builder = Cache::builder(5_500).policies([Policy::lru(), Policy::two_queue()]);
    let builder = if is_held {
        builder.observe_only()
    } else {
        builder
    };
    let (cache, mut keys) = (
        builder.deterministic(seed).build().unwrap(),
        keys(feed(5_000), seed),
    );
    read_through(&cache, keys.by_ref().take(60_000));
    cache.switch_to(Policy::two_queue()).unwrap();
    (cache, keys)
}

/// Returns the percent that hit.
fn read_through(cache: &Cache, keys: impl Iterator<Item = u64>) -> f64 {
    let before = cache.stats();
    keys.for_each(|key| _ = cache.get_or_insert_with(&key, || 1));
    let (hits, misses) = (
        cache.stats().hits - before.hits,
        cache.stats().misses - before.misses,
    );
    100.0 * hits as f64 / (hits + misses) as f64
}

#[test]
fn a_report_shows_what_lru_would_hit_where_the_cache_is_behind_its_own_shadow() {
    for seed in SEEDS {
        let (cache, mut keys) = switched_to_2q(seed, true);
        read_through(&cache, keys.by_ref().take(300_000));
        let (percent, report) = (read_through(&cache, keys.take(50_000)), cache.report());
        assert!(percent < 66.0, "2Q has not fallen: {report}");
        let [lru, two_queue] = [0, 1].map(|arm| 100.0 * report.policies[arm].recent_hit_ratio);
        assert!(
            (lru - 74.0).abs() < 2.5 && (two_queue - percent).abs() < 2.5,
            "{report}"
        );
        assert_eq!(report.recommended, Policy::lru(), "{report}");
    }
}

#[test]
fn a_switch_that_does_not_pay_is_undone_and_the_report_says_so() {
    for seed in SEEDS {
        let (cache, keys) = switched_to_2q(seed, false);
        read_through(&cache, keys.take(200_000));
        let report = cache.report();
        let [.., tried, back] = &report.switches[..] else {
            panic!("{report}")
        };
        assert!(
            tried.undone && !back.undone && back.to == Policy::lru(),
            "{report}"
        );
        assert!(report.to_string().contains("undone") && report.recommended == Policy::lru());
    }
}

#[test]
fn values_of_any_weight_can_be_read_back_from_the_start() {
    for seed in SEEDS {
        let requests = Traffic::of(Pattern::ReadBack { keys: 100 }, WIDE).requests(seed);
        let percents = Race::new(20_000_000, Aim::Hits, seed).play(requests.take(200_000), WIDE);
        assert!(percents.ours > percents.lru - 0.1, "{percents:?}");
    }
}

/// With hits collected only at the front of the queue, each dead entry would stay for two rounds.
#[test]
fn entries_that_were_read_once_do_not_crowd_out_the_others() {
    let mix = vec![
        (1, Pattern::ReadBack { keys: 7 }),
        (
            1,
            Pattern::Sessions {
                keys: 120,
                length: 10,
            },
        ),
    ];
    let case = Case {
        capacity: 400,
        aim: Aim::Entries,
        earlier: None,
        steady: Traffic { mix, weights: ONE },
    };
    assert_near_lru(&case, SEEDS.map(|seed| case.play(seed).0));
}

#[test]
fn a_working_set_that_fits_and_is_replaced_is_hit_as_lru_hits_it() {
    let pattern = Pattern::Popular {
        keys: 5_000,
        skew: 0.9,
        period: 25_000,
    };
    assert_settles(5_000.0, Aim::Entries, pattern, ONE);
}

/// The misses of 20,000 requests for a few `large` objects, in 10 MB that has served `small` ones.
fn misses_after(aim: Aim, small: Traffic, large: Traffic, seed: u64) -> u64 {
    let mut race = Race::new(10_000_000, aim, seed);
    race.play(small.requests(seed).take(150_000), small.weights);
    let before = race.cache.stats().misses;
    race.play(large.requests(!seed).take(20_000), large.weights);
    race.cache.stats().misses - before
}

#[test]
fn a_few_large_objects_soon_displace_many_small_ones_that_are_no_longer_used() {
    for (seed, aim) in SEEDS.flat_map(|seed| [(seed, Aim::Hits), (seed, Aim::SelectiveHits)]) {
        let small = Traffic::of(popular(30_000, 0.9), Weights::all(1_000.0));
        let large = Traffic::of(popular(20, 0.0), Weights::all(400_000.0));
        let misses = misses_after(aim, small, large, seed);
        assert!(misses < 500, "{misses} with {aim:?}");
    }
}

#[test]
fn hot_heavy_keys_are_admitted_over_entries_that_nobody_reads() {
    for seed in SEEDS {
        let small = Traffic::of(Pattern::Scan, Weights::all(100.0));
        let large = Traffic::of(popular(10, 0.0), Weights::all(300_000.0));
        let misses = misses_after(Aim::SelectiveHits, small, large, seed);
        assert!(misses < 200, "{misses}");
    }
}

#[test]
fn selective_admission_gives_way_where_every_key_is_heavy_and_comes_back() {
    assert_settles(30.0, Aim::SelectiveHits, feed(25), Weights::all(1_000.0));
    assert_settles(
        30.0,
        Aim::SelectiveHits,
        Pattern::ReadBack { keys: 5 },
        WIDE,
    );
}

#[test]
fn a_stall_of_the_backend_is_forgotten_in_dozens_of_cachefuls() {
    const ENTRIES: usize = 2_000;
    let percent = |seed, stalled_loads: u64| {
        let clock = ManualClock::new();
        let builder = Cache::builder(ENTRIES)
            .objective(Objective::Cost)
            .clock(clock.clone());
        let (cache, mut loads) = (builder.deterministic(seed).build().unwrap(), 0);
        let mut keys = keys(popular(20_000, 0.9), seed);
        let mut play = |cachefuls, mut stalls: u64| {
            let (end, mut requests) = (loads + cachefuls * ENTRIES, 0.0);
            while loads < end {
                requests += 1.0;
                cache.get_or_insert_with(&keys.next().unwrap(), || {
                    clock.advance(Duration::from_millis(if stalls > 0 { 1_000 } else { 1 }));
                    (stalls, loads) = (stalls.saturating_sub(1), loads + 1);
                    1
                });
            }
            100.0 - 100.0 * (cachefuls * ENTRIES) as f64 / requests
        };
        play(10, 0);
        play(60, stalled_loads);
        play(30, 0)
    };
    let losses = Vec::from_iter((0..10).map(|seed| percent(seed, 0) - percent(seed, 3_000)));
    let mean = losses.iter().sum::<f64>() / losses.len() as f64;
    assert!(
        mean < 1.5 && losses.iter().all(|&loss| loss < 3.0),
        "{losses:?}"
    );
}

/// Its counts start at nothing and would all be at their highest in the end, which here takes 500 turnovers.
#[test]
fn gdsf_stays_level_on_steady_traffic() {
    let weights = Weights {
        least: 100.0,
        most: 1_900.0,
    };
    let falls = Vec::from_iter(SEEDS.map(|seed| {
        let builder = Cache::builder(600_000).weigher(move |&key, _| weights.of(key));
        let cache = builder
            .policies([Policy::gdsf()])
            .deterministic(seed)
            .build()
            .unwrap();
        let mut keys = keys(popular(10_000, 0.99), seed);
        let percents = [200_000, 400_000, 1_400_000, 400_000]
            .map(|requests| read_through(&cache, keys.by_ref().take(requests)));
        percents[1] - percents[3]
    }));
    assert!(
        falls.iter().sum::<f64>() / (falls.len() as f64) < 0.3,
        "{falls:?}"
    );
}
