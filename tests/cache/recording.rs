//! A detailed recording has the requests, whatever the cache made of them.

use std::time::Duration;

use adaptive_cache::{AdaptiveCache, ManualClock, Objective, Recording};

use crate::support::in_parallel;

/// The table, with keys numbered in the order that they appear.
fn rows(recording: &Recording) -> Vec<String> {
    let mut table = Vec::new();
    recording.write_to(&mut table).unwrap();
    let mut keys = Vec::new();
    let mut row = |line: &str| {
        let (key, rest) = line.split_once(',').unwrap();
        if !keys.iter().any(|known| known == key) {
            keys.push(key.to_owned());
        }
        format!(
            "{},{rest}",
            keys.iter().position(|known| known == key).unwrap()
        )
    };
    String::from_utf8(table)
        .unwrap()
        .lines()
        .map(&mut row)
        .collect()
}

#[test]
fn it_keeps_operation_time_weight_cost_and_lifetime() {
    let clock = ManualClock::new();
    let cache = AdaptiveCache::builder(100)
        .weigher(|_: &&str, value: &usize| *value)
        .objective(Objective::Cost)
        .clock(clock.clone())
        .build()
        .unwrap();
    let slowly = |nanos, value| {
        clock.advance(Duration::from_nanos(nanos));
        value
    };
    let recording = cache.record_in_detail(100).unwrap();
    cache.get_or_insert_with(&"loaded", || slowly(40, 7));
    cache.get(&"loaded");
    cache.peek(&"loaded");
    cache.get_or_insert_with(&"too heavy", || slowly(40, 500));
    cache.get(&"absent");
    cache.insert_with_ttl("loaded", 9, Duration::from_nanos(300));
    cache.remove(&"never cached");
    cache.retain(|_, _| false);
    assert_eq!(
        rows(&recording),
        [
            "0,op,time_ns,size,cost,ttl_ns",
            "1,get,0,7,40,",
            "1,get,40,7,40,",
            "2,get,40,500,40,",
            "3,get,80,0,40,",
            "3,del,80,,,",
            "1,set,80,9,40,300",
            "4,del,80,0,40,",
            "1,del,80,0,40,",
        ]
    );
}

#[test]
fn a_miss_and_the_insert_that_answers_it_are_one_read() {
    let cache = AdaptiveCache::builder(10)
        .clock(ManualClock::new())
        .build()
        .unwrap();
    let recording = cache.record_in_detail(100).unwrap();
    cache.get(&1);
    cache.get(&1);
    cache.insert(1, 1);
    cache.insert(1, 2);
    assert_eq!(
        rows(&recording),
        ["0,op,time_ns", "1,get,0", "1,get,0", "1,set,0"]
    );
}

#[test]
fn a_cache_that_aims_at_misses_gives_each_key_the_time_of_its_load() {
    let cache = AdaptiveCache::new(10);
    let recording = cache.record_in_detail(100).unwrap();
    for key in [1, 2, 1] {
        cache.get_or_insert_with(&key, || key);
    }
    let rows = rows(&recording);
    let cost = |row: usize| rows[row].rsplit(',').next().unwrap();
    assert_eq!((cost(0), cost(3)), ("cost", cost(1)));
}

#[test]
fn threads_fill_it_to_its_limit_with_whole_rows_in_order_of_time() {
    let cache = (AdaptiveCache::builder(10_000).weigher(|_: &usize, weight: &usize| *weight))
        .build()
        .unwrap();
    let recording = cache.record_in_detail(2_000).unwrap();
    in_parallel(3, |_| (0..1_000).for_each(|key| _ = cache.insert(key, 5)));
    let rows = rows(&recording);
    assert!(recording.is_finished() && rows.len() == 2_001);
    let time = |row: &String| match row.split(',').collect::<Vec<_>>()[..] {
        [_, "set", time, "5"] => time.parse::<u64>().unwrap(),
        _ => panic!("{row}"),
    };
    assert!(rows[1..].iter().map(time).is_sorted());
    assert_eq!(
        cache.record_in_detail(usize::MAX).unwrap_err().setting(),
        "limit"
    );
}
