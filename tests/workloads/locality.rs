//! Workloads in which a request depends on those before it.

use std::collections::{HashMap, HashSet};

use statrs::distribution::Exp;

use crate::measure::{
    LENGTH, UNIVERSE, assert_cycles, assert_fits, assert_near, assert_switches, assert_uniform,
    assert_zipf, distinct, firsts, floored, keys, map, mean, reuse_distances, select, share,
};

/// The distance from each key to the next, the short way round the universe.
fn steps(keys: &[u64]) -> Vec<u64> {
    let distances = keys.windows(2).map(|pair| pair[0].abs_diff(pair[1]));
    distances.map(|step| step.min(UNIVERSE - step)).collect()
}

fn run_lengths(keys: &[u64], stride: u64) -> Vec<usize> {
    keys.chunk_by(|a, b| (a + stride) % UNIVERSE == *b)
        .map(<[u64]>::len)
        .collect()
}

#[test]
fn correlated() {
    for (text, stride) in [("correlated", 1), ("correlated:stride=7", 7)] {
        let lengths = run_lengths(&keys(text), stride);
        assert_near(share(&lengths, |&len| len == 8), 0.3, 0.01);
        assert_near(share(&lengths, |&len| len == 1), 0.7, 0.01);
    }
}

#[test]
fn range_scan() {
    let keys = keys("range-scan");
    assert!(run_lengths(&keys, 1).iter().all(|len| len % 100 == 0));
    assert_uniform(&firsts(&keys, 100), UNIVERSE);
}

#[test]
fn random_walk() {
    let walk = keys("random-walk");
    assert_uniform(&map(&steps(&walk), |step| step - 1), 10);
    assert_near(share(walk.windows(2), |pair| pair[1] > pair[0]), 0.5, 0.005);
    let crosses = |text| {
        keys(text)
            .windows(2)
            .any(|pair| pair[0].abs_diff(pair[1]) > 10)
    };
    assert!(crosses("random-walk:universe=100"));
    assert!(!crosses("random-walk:universe=100,wrap=false"));
}

#[test]
fn levy_flight() {
    let jumps = select(&steps(&keys("levy-flight")), |step| step > 10);
    assert_near(jumps.len() as f64 / LENGTH as f64, 0.1, 0.003);
    let beyond = |step: u64| (step.max(10) as f64).powf(-1.5);
    assert_fits(&jumps, UNIVERSE, |step| {
        beyond(step.saturating_sub(1)) - beyond(step)
    });
}

#[test]
fn markov_chain() {
    let walk = keys("markov-chain");
    let mut successors = HashMap::<u64, HashSet<u64>>::new();
    for pair in walk.windows(2) {
        successors.entry(pair[0]).or_default().insert(pair[1]);
    }
    assert_eq!((walk[0], successors.len()), (0, 1000));
    assert_eq!(successors.values().map(HashSet::len).max(), Some(8));

    let walk = keys("markov-chain:transition-matrix=0.9/0.1/0.4/0.6,initial-state=1");
    assert_eq!(walk[0], 1);
    assert_switches(&walk, [0.1, 0.4]);
}

#[test]
fn state_machine() {
    let keys = keys("state-machine:states=(single-key:key=99)+(loop:working-set-size=20)");
    assert_switches(&map(&keys, |key| u64::from(key != 99)), [0.05, 0.8]);
    assert_cycles(&select(&keys, |key| key != 99), 20);
}

/// The distances of a stream that follows one pass over its stack, so that none is a first request.
fn distances(text: &str, stack: u64) -> Vec<u64> {
    let keys: Vec<_> = (0..stack)
        .rev()
        .chain(keys(text).into_iter().take(60_000))
        .collect();
    reuse_distances(&keys)[stack as usize..]
        .iter()
        .map(|distance| distance.unwrap())
        .collect()
}

#[test]
fn stack_distance() {
    assert_fits(&distances("stack-distance", 9_999), 9_999, |above| {
        match above + 1 {
            1..10 => 0.3 / 9.0,
            10..100 => 0.4 / 90.0,
            _ => 0.3 / 9_900.0,
        }
    });
    assert_cycles(
        &map(&keys("stack-distance:distribution=1*700..701"), |key| {
            699 - key
        }),
        700,
    );
}

#[test]
fn reuse_distance() {
    let halves = floored(Exp::new(0.01).unwrap(), 2.0);
    let rounded =
        |distance: u64| halves(2 * distance) + (2 * distance).checked_sub(1).map_or(0.0, &halves);
    assert_fits(&distances("reuse-distance", 5_000), 5_000, rounded);
}

#[test]
fn every_distribution_of_distances_has_its_mean() {
    for name in ["pareto", "log-normal", "uniform", "constant"] {
        let distances = distances(
            &format!("reuse-distance:distribution={name},mean=20,universe=20000"),
            20_000,
        );
        assert_near(
            mean(distances.iter().map(|&distance| distance as f64)),
            20.0,
            1.5,
        );
    }
}

/// The share of requests, past the first of each batch, whose key is already in the batch.
fn repeats(keys: &[u64], batch: usize) -> f64 {
    mean(
        keys.chunks_exact(batch)
            .map(|keys| (batch - distinct(keys)) as f64 / (batch - 1) as f64),
    )
}

#[test]
fn session_based() {
    let sessions = map(&keys("session-based"), |key| key / 50);
    assert!(sessions.chunks(20).all(|visit| distinct(visit) == 1));
    assert_zipf(&firsts(&sessions, 20), 10_000, 1.0);
    assert_near(
        repeats(&keys("session-based:keys-per-session=1e6"), 20),
        0.5,
        0.005,
    );
}

#[test]
fn embedding_lookup() {
    let rows = keys("embedding-lookup");
    assert!(rows.iter().any(|&row| row > 1_000_000));
    assert_zipf(
        &select(&firsts(&rows, 64), |row| row < UNIVERSE),
        UNIVERSE,
        1.5,
    );
    assert_near(
        repeats(&keys("embedding-lookup:exponent=0.01"), 64),
        0.3,
        0.005,
    );
}

#[test]
fn batch_inference() {
    assert_zipf(&firsts(&keys("batch-inference"), 32), UNIVERSE, 1.0);
    assert_near(
        repeats(&keys("batch-inference:inter-batch-workload=all-unique"), 32),
        0.5,
        0.005,
    );
}

#[test]
fn feature_store() {
    let keys = keys("feature-store");
    let lookups: Vec<_> = keys
        .chunk_by(|a, b| a / 100 == b / 100 && (a + 1) % 100 == b % 100)
        .collect();
    let entities: Vec<_> = lookups.iter().map(|lookup| lookup[0] / 100).collect();
    assert_zipf(&entities, 1_000_000, 1.0);
    let extra: Vec<_> = lookups
        .iter()
        .map(|lookup| lookup.len() as u64 - 1)
        .collect();
    assert_fits(&extra, 100, |extra| 0.8_f64.powi(extra as i32));
}

#[test]
fn training_data_access() {
    let samples = keys("training-data-access:dataset-size=50000");
    for epoch in samples.chunks(50_000) {
        assert_eq!(
            (distinct(epoch), epoch.iter().max()),
            (50_000, Some(&49_999))
        );
        assert_uniform(&epoch[..5_000], 50_000);
    }
    assert!(share(samples.iter().zip(&samples[50_000..]), |(a, b)| a == b) < 0.001);
    let ordered = keys("training-data-access:dataset-size=8,batch-size=3,prefetch=2,shuffle=false");
    assert_eq!(ordered[..10], [0, 3, 1, 4, 2, 5, 6, 7, 0, 3]);
}
