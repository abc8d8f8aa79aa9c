//! Running workloads and measuring their streams.

use std::collections::{HashMap, HashSet};

use adaptive_cache::sim::workload::{Definition, Workload, catalogue};
use adaptive_cache::sim::{Operation, Request};
use statrs::distribution::{ChiSquared, ContinuousCDF};

pub(crate) const CAPACITY: usize = 3_000;
pub(crate) const UNIVERSE: u64 = 100_000;
pub(crate) const LENGTH: u64 = 200_000;

/// The workloads that need no parameters.
pub(crate) fn synthetic() -> impl Iterator<Item = &'static Definition> {
    catalogue()
        .iter()
        .filter(|workload| !["file-trace", "belady"].contains(&workload.name()))
}

pub(crate) fn parse(text: &str) -> Workload {
    text.parse()
        .unwrap_or_else(|error| panic!("{text}: {error}"))
}

pub(crate) fn play(text: &str, capacity: usize, seed: u64, length: u64) -> Vec<Request> {
    let requests = parse(text).requests(capacity, seed, length).unwrap();
    requests.map(Result::unwrap).collect()
}

pub(crate) fn requests(text: &str) -> Vec<Request> {
    play(text, CAPACITY, 1, LENGTH)
}

pub(crate) fn keys(text: &str) -> Vec<u64> {
    keys_of(&requests(text))
}

pub(crate) fn keys_of(requests: &[Request]) -> Vec<u64> {
    requests.iter().map(|request| request.key).collect()
}

pub(crate) fn keys_with(requests: &[Request], operation: Operation) -> Vec<u64> {
    let matching = requests
        .iter()
        .filter(|request| request.operation == operation);
    matching.map(|request| request.key).collect()
}

pub(crate) fn seconds(request: &Request) -> f64 {
    request.arrival.unwrap().as_secs_f64()
}

/// The wait before each request.
pub(crate) fn gaps(requests: &[Request]) -> Vec<f64> {
    let mut last = 0.0;
    requests
        .iter()
        .map(seconds)
        .map(|time| time - std::mem::replace(&mut last, time))
        .collect()
}

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub(crate) fn share<T>(items: impl IntoIterator<Item = T>, mut test: impl FnMut(T) -> bool) -> f64 {
    mean(items.into_iter().map(|item| f64::from(test(item))))
}

pub(crate) fn distinct(keys: &[u64]) -> usize {
    keys.iter().collect::<HashSet<_>>().len()
}

pub(crate) fn map(keys: &[u64], f: impl Fn(u64) -> u64) -> Vec<u64> {
    keys.iter().copied().map(f).collect()
}

pub(crate) fn select(keys: &[u64], test: impl Fn(u64) -> bool) -> Vec<u64> {
    keys.iter().copied().filter(|&key| test(key)).collect()
}

/// One value for each key, after checking that it never changes.
pub(crate) fn per_key<T: PartialEq + Copy>(
    requests: &[Request],
    property: fn(&Request) -> Option<T>,
) -> HashMap<u64, T> {
    let mut seen = HashMap::new();
    for request in requests {
        let value = property(request).unwrap();
        assert!(
            *seen.entry(request.key).or_insert(value) == value,
            "{request:?} changed"
        );
    }
    seen
}

/// For each request that repeats a key, the number of distinct keys since, by a plain LRU stack.
pub(crate) fn reuse_distances(keys: &[u64]) -> Vec<Option<u64>> {
    let mut stack = Vec::new();
    let distance = |&key: &u64| {
        let found = stack.iter().rposition(|&held| held == key);
        let distance = found.map(|index| {
            stack.remove(index);
            (stack.len() - index) as u64
        });
        stack.push(key);
        distance
    };
    keys.iter().map(distance).collect()
}

#[track_caller]
pub(crate) fn assert_near(measured: f64, expected: f64, tolerance: f64) {
    assert!(
        (measured - expected).abs() <= tolerance,
        "measured {measured}, expected {expected} within {tolerance}"
    );
}

pub(crate) fn zipf(exponent: f64) -> impl Fn(u64) -> f64 {
    move |key| (key as f64 + 1.0).powf(-exponent)
}

/// The weight of each whole number under a continuous distribution that is rounded down.
pub(crate) fn floored(
    distribution: impl ContinuousCDF<f64, f64>,
    scale: f64,
) -> impl Fn(u64) -> f64 {
    move |key| distribution.cdf((key + 1) as f64 / scale) - distribution.cdf(key as f64 / scale)
}

/// The p-value of Pearson's test that `values` are drawn from `0..bound` by `weight`.
pub(crate) fn fit(values: &[u64], bound: u64, weight: impl Fn(u64) -> f64) -> f64 {
    let mut counts = vec![0.0; bound as usize];
    values
        .iter()
        .for_each(|&value| counts[value as usize] += 1.0);
    let weights: Vec<f64> = (0..bound).map(weight).collect();
    let scale = values.len() as f64 / weights.iter().sum::<f64>();
    let least = (values.len() as f64 / 500.0).max(20.0);
    let mut bins = vec![(0.0, 0.0)];
    for (count, weight) in counts.iter().zip(&weights) {
        let bin = bins.last_mut().unwrap();
        *bin = (bin.0 + count, bin.1 + weight * scale);
        if bin.1 >= least {
            bins.push((0.0, 0.0));
        }
    }
    let rest = bins.pop().unwrap();
    let last = bins.last_mut().unwrap();
    *last = (last.0 + rest.0, last.1 + rest.1);
    let statistic = bins
        .iter()
        .map(|(seen, due)| (seen - due).powi(2) / due)
        .sum();
    ChiSquared::new(bins.len() as f64 - 1.0)
        .unwrap()
        .sf(statistic)
}

#[track_caller]
pub(crate) fn assert_fits(values: &[u64], bound: u64, weight: impl Fn(u64) -> f64) {
    let p = fit(values, bound, weight);
    assert!(p > 1e-4, "the values do not fit: p = {p}");
}

#[track_caller]
pub(crate) fn assert_uniform(values: &[u64], bound: u64) {
    assert_fits(values, bound, |_| 1.0);
}

#[track_caller]
pub(crate) fn assert_zipf(values: &[u64], bound: u64, exponent: f64) {
    assert_fits(values, bound, zipf(exponent));
}

#[track_caller]
pub(crate) fn assert_cycles(keys: &[u64], len: u64) {
    assert!(!keys.is_empty() && keys.iter().zip(0..).all(|(&key, index)| key == index % len));
}

/// The first key of each batch.
pub(crate) fn firsts(keys: &[u64], batch: usize) -> Vec<u64> {
    keys.iter().copied().step_by(batch).collect()
}

/// Checks how often a chain of the states 0 and 1 leaves each.
#[track_caller]
pub(crate) fn assert_switches(states: &[u64], chances: [f64; 2]) {
    for (state, chance) in (0..).zip(chances) {
        let from = states.windows(2).filter(|pair| pair[0] == state);
        assert_near(share(from, |pair| pair[1] != state), chance, chance / 10.0);
    }
}

/// The share of reads that a write follows, after checking that every write has such a read.
pub(crate) fn rewritten(requests: &[Request]) -> f64 {
    let is_write = |request: &Request| request.operation == Operation::Write;
    for pair in requests.windows(2).filter(|pair| is_write(&pair[1])) {
        assert_eq!(
            (pair[0].key, pair[0].operation),
            (pair[1].key, Operation::Read)
        );
    }
    let writes = share(requests, is_write);
    writes / (1.0 - writes)
}

#[test]
fn the_fit_rejects_a_slightly_wrong_exponent() {
    assert!(fit(&keys("zipfian:exponent=0.98"), UNIVERSE, zipf(1.0)) < 1e-9);
}
