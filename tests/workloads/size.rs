//! Sizes and costs.

use statrs::distribution::{Exp, Pareto};

use crate::measure::{
    CAPACITY, LENGTH, UNIVERSE, assert_fits, assert_near, floored, keys, keys_of, mean, parse,
    per_key, play, requests, select, share,
};

#[test]
fn variable_size() {
    let requests = play("variable-size", 1 << 30, 1, LENGTH);
    assert_eq!(keys_of(&requests), keys("zipfian"));
    let sizes: Vec<_> = per_key(&requests, |request| request.size)
        .into_values()
        .collect();
    assert_fits(
        &select(&sizes, |size| size < UNIVERSE),
        UNIVERSE,
        floored(Pareto::new(100.0, 1.5).unwrap(), 1.0),
    );
}

#[test]
fn small_hot_large_cold() {
    let requests = play("small-hot-large-cold", 1 << 30, 1, LENGTH);
    for request in &requests {
        assert_eq!(
            request.size,
            Some(if request.key < 10_000 { 1_000 } else { 100_000 })
        );
    }
    assert_near(share(&requests, |request| request.key < 10_000), 0.9, 0.003);
}

#[test]
fn cost_benefit() {
    let costs = per_key(&requests("cost-benefit"), |request| request.cost);
    let tenths: Vec<_> = costs
        .into_values()
        .map(|cost| (cost * 10.0) as u64)
        .collect();
    assert_fits(&tenths, 3_000, floored(Exp::new(0.1).unwrap(), 10.0));
}

#[test]
fn a_small_cache_holds_hundreds_of_entries() {
    for text in ["variable-size", "small-hot-large-cold"] {
        let mut sizes = requests(text);
        let mut seen = std::collections::HashSet::new();
        sizes.retain(|request| seen.insert(request.key));
        let size = mean(
            sizes[..1_000]
                .iter()
                .map(|request| request.size.unwrap() as f64),
        );
        assert!(
            (200.0..1000.0).contains(&(CAPACITY as f64 / size)),
            "{text}: {size}"
        );
    }
}

#[test]
fn a_key_keeps_its_size_across_nested_workloads() {
    for text in [
        "mixture:components=variable-size+(variable-size:access=uniform)",
        "http:url-distribution=variable-size",
        "interleaved:stream-workload=small-hot-large-cold",
        "variable-size:access=flash-crowd",
    ] {
        assert!(parse(text).has_sizes());
        assert!(per_key(&requests(text), |request| request.size).len() > 1_000);
    }
}
