//! What makes the cache safe to leave alone: hits near LRU's, a budget that starves nobody, and a limit
//! on memory that is true.

mod budget;
mod faults;
mod heap;
mod memory;
mod race;
mod traffic;

use std::ops::Range;

use race::{Case, Percents};

const SEEDS: Range<u64> = 0..3;

/// Holds the cache to the promise, given what it and LRU hit with each seed.
#[track_caller]
fn assert_near_lru(what: impl std::fmt::Debug, results: impl Iterator<Item = Percents>) {
    let gaps = Vec::from_iter(results.map(|percents| percents.ours - percents.lru));
    let mean = gaps.iter().sum::<f64>() / gaps.len() as f64;
    let is_kept = mean >= -2.0 && gaps.iter().all(|&gap| gap >= -3.0);
    assert!(is_kept, "{gaps:.1?} points from LRU on {what:#?}");
}

/// The numbers of the cases to draw. `PROMISE_CASES=100..2000` searches further.
fn cases(usual: Range<u64>) -> Range<u64> {
    let Ok(cases) = std::env::var("PROMISE_CASES") else {
        return usual;
    };
    let (first, end) = cases.split_once("..").expect("a range, such as 0..40");
    first.parse().unwrap()..end.parse().unwrap()
}

#[test]
fn the_cache_settles_near_lru_on_traffic_drawn_at_random() {
    for number in cases(0..40) {
        let case = Case::draw(number);
        assert_near_lru((number, &case), SEEDS.map(|seed| case.play(seed).0));
    }
}
