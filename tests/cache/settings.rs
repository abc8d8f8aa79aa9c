//! Bad settings, and the names of policies.

use std::time::Duration;

use adaptive_cache::{Epoch, Policy};

use crate::support::*;

#[test]
fn bad_settings_are_errors_that_name_the_setting() {
    let builder = || Cache::builder(10);
    let windows = (1..).map(|step| {
        Policy::w_tinylfu()
            .with("window", 0.5 / f64::from(step))
            .unwrap()
    });
    let reloading = builder().refresh_after(2 * SECOND, |_, _| Err(()));
    let cases = [
        ("policies", builder().policies([])),
        (
            "policies",
            builder().policies([Policy::lru(), Policy::arc(), Policy::lru()]),
        ),
        ("policies", builder().policies(windows.clone())),
        ("epoch", builder().epoch(Epoch::Requests(0))),
        ("epoch", builder().epoch(Epoch::Every(Duration::ZERO))),
        ("segments", builder().segments(0)),
        ("segments", builder().segments(usize::MAX)),
        ("refresh_after", reloading.time_to_live(SECOND)),
    ];
    for (setting, builder) in cases {
        let error = builder.build().unwrap_err();
        assert_eq!(error.setting(), setting);
        assert!(error.to_string().contains(setting));
    }
}

#[test]
fn settings_at_the_ends_of_their_ranges_work() {
    let builder = || {
        Cache::builder(20)
            .deterministic(u64::MAX)
            .switch_before_full(true)
    };
    let windows = (1..=32).map(|step| Policy::w_tinylfu().with("window", f64::from(step) / 33.0));
    let extremes = [
        "lfu:decay=0:period=0.1",
        "lfu:decay=0.5:every=1",
        "2q:in=0.999999:ghosts=0",
        "2q:in=1e-300",
        "s3-fifo:small=0.999999:ghosts=16",
        "s3-fifo:small=1e-300:ghosts=0",
        "w-tinylfu:window=0.999999",
        "w-tinylfu:window=1e-300",
        "slru:protected=0.999999",
        "slru:protected=1e-300",
        "sampled-lru:samples=1",
        "sampled-lru:samples=1000000",
    ];
    let builders = [
        builder().policies(windows.map(Result::unwrap)),
        builder().policies(extremes.map(|text| text.parse().unwrap())),
        builder().epoch(Epoch::Requests(1)),
        builder().epoch(Epoch::Requests(u64::MAX)),
        builder().epoch(Epoch::Every(INSTANT)),
        builder().epoch(Epoch::Every(Duration::MAX)),
        Cache::builder(20).epoch(Epoch::Every(Duration::MAX)),
        builder().refresh_after(Duration::MAX, |_, _| Err(())),
        builder().segments(1_000),
    ];
    for builder in builders {
        let cache = builder.build().unwrap();
        for policy in cache.policies() {
            cache.switch_to(policy.clone()).unwrap();
            assert!(read_through(&cache, random(1, 40).take(400)) > 100);
        }
        cache.run_pending_tasks();
        assert_eq!((cache.len(), cache.iter().count()), (20, 20));
    }
}

#[test]
fn every_policy_has_its_name_and_its_constructor() {
    let named = [
        ("lru", Policy::lru()),
        ("lfu", Policy::lfu()),
        ("2q", Policy::two_queue()),
        ("arc", Policy::arc()),
        ("s3-fifo", Policy::s3_fifo()),
        ("clock-pro", Policy::clock_pro()),
        ("w-tinylfu", Policy::w_tinylfu()),
        ("fifo", Policy::fifo()),
        ("clock", Policy::clock()),
        ("random", Policy::random()),
        ("sampled-lru", Policy::sampled_lru()),
        ("slru", Policy::slru()),
        ("ttl", Policy::ttl()),
        (
            "w-tinylfu:window=0.2",
            Policy::w_tinylfu().with("window", 0.2).unwrap(),
        ),
    ];
    for (name, policy) in named {
        assert_eq!(policy.to_string(), name);
        assert_eq!(name.parse(), Ok(policy));
    }
    for policy in Policy::built_in().chain(Policy::defaults()) {
        assert_eq!(policy.to_string().parse(), Ok(policy));
    }
    assert_eq!(" LRU ".parse(), Ok(Policy::lru()));
    assert_ne!("w-tinylfu:window=0.2".parse(), Ok(Policy::w_tinylfu()));
}

#[test]
fn a_bad_policy_name_is_an_error_that_says_what_would_do() {
    let cases = [
        ("", "lru"),
        ("mru", "s3-fifo"),
        ("lru:size=1", "none"),
        ("w-tinylfu:widow=0.2", "window"),
        ("w-tinylfu:window", "parameter=number"),
        ("w-tinylfu:window=wide", "parameter=number"),
        ("w-tinylfu:", "parameter=number"),
        ("w-tinylfu:window=0", "above 0 and below 1"),
        ("w-tinylfu:window=1", "above 0 and below 1"),
        ("w-tinylfu:window=NaN", "NaN"),
        ("lfu:decay=-0.1", "from 0 to 1"),
        ("lfu:decay=inf", "from 0 to 1"),
        ("sampled-lru:samples=2.5", "whole number"),
    ];
    for (text, hint) in cases {
        let error = text.parse::<Policy>().unwrap_err().to_string();
        assert!(error.contains(hint), "{text}: {error}");
    }
}
