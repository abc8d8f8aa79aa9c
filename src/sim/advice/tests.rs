//! Long logs in miniature: with short samples, a short log is sampled as a long one would be.

use std::time::Duration;

use super::census::Census;
use super::{Advice, Advisor};
use crate::sim::Request;
use crate::sim::hash::mix;
use crate::sim::replay::{Contender, Replay, Unit};

fn sampled(requests: impl Iterator<Item = Request>) -> Advice {
    let mut advisor = Advisor::new();
    advisor.sample_requests = 1 << 15;
    let advice = advisor.run(requests).unwrap();
    assert!(advice.margin.is_some());
    advice
}

/// Checks the advice against a cache that plays every request.
fn assert_within_margin(requests: impl Iterator<Item = Request> + Clone, widest: f64) -> Advice {
    let advice = sampled(requests.clone());
    let replay = Replay::new([advice.capacity()]).contenders([Contender::Adaptive]);
    let truth = replay.run(requests).unwrap().outcomes[0].counts.hit_ratio();
    let margin = advice.margin.unwrap().ratio;
    assert!(margin <= widest, "{margin}");
    assert!(
        (advice.hit_ratio() - truth).abs() <= margin,
        "{truth}: {advice:#?}"
    );
    advice
}

#[test]
fn a_large_cache_is_told_from_a_sample_of_the_keys() {
    let skewed = |turn| mix(turn) % (1 << (mix(!turn) % 16));
    assert_within_margin((0..200_000).map(skewed).map(Request::read), 0.01);
}

#[test]
fn a_small_cache_is_told_from_stretches_of_the_log() {
    let key = |turn| {
        if mix(turn).is_multiple_of(4) {
            100 + turn
        } else {
            mix(!turn) % 30
        }
    };
    let advice = assert_within_margin((0..200_000).map(key).map(Request::read), 0.01);
    assert!((30..=45).contains(&advice.capacity()), "{advice:#?}");
}

#[test]
fn a_loop_of_any_length_is_advised_whole() {
    for keys in [1, 7, 500, 8_000] {
        let advice = sampled((0..50_000).map(|turn| Request::read(turn % keys)));
        assert_eq!(advice.capacity() as u64, keys);
        assert_eq!(advice.hit_ratio(), (50_000 - keys) as f64 / 5e4);
    }
}

#[test]
fn lifetimes_end_as_often_in_stretches_as_in_the_log() {
    let request = |turn| Request {
        arrival: Some(Duration::from_millis(10 * turn)),
        ..Request::read(mix(turn) % 20)
    };
    let advice = sampled((0..200_000).map(request));
    let second = advice.lifetimes.last().unwrap();
    // A key comes five times in its second, after the miss that stored it.
    assert_eq!(second.seconds, Some(1));
    assert!(
        (second.ratios.hit_ratio - 5.0 / 6.0).abs() < 0.01,
        "{second:?}"
    );
}

#[test]
fn keys_are_counted_exactly_to_over_a_million_and_closely_beyond() {
    let mut census = Census::new(0);
    let mut keys_after = |keys: std::ops::Range<u64>| {
        keys.for_each(|key| _ = census.add(&Request::read(key), Duration::ZERO));
        census.keys(Unit::Entries)
    };
    let keys = keys_after(0..1_000_000);
    assert_eq!((keys.distinct, keys.are_exact), (1_000_000, true));
    let keys = keys_after(900_000..1_600_000);
    assert!(!keys.are_exact && keys.distinct.abs_diff(1_600_000) < 8_000);
    assert!((1_584_000..=1_600_000).contains(&keys.least_weight));
}
