//! Workloads made of others.

use adaptive_cache::sim::Operation;

use crate::measure::{
    LENGTH, UNIVERSE, assert_cycles, assert_fits, assert_near, assert_uniform, assert_zipf, firsts,
    keys, keys_with, map, requests, rewritten, share, zipf,
};

#[test]
fn scan_resistance() {
    let keys = keys("scan-resistance");
    let (points, scans): (Vec<_>, Vec<_>) = keys
        .chunks(5_000)
        .map(|cycle| cycle.split_at(4_000))
        .unzip();
    assert_zipf(&points.concat(), UNIVERSE, 1.0);
    assert_cycles(&scans.concat(), UNIVERSE);
}

#[test]
fn scan_resistance_reaches_both_extremes() {
    assert_eq!(keys("scan-resistance:scan-fraction=0"), keys("zipfian"));
    assert_eq!(keys("scan-resistance:scan-fraction=1"), keys("scan"));
}

#[test]
fn interleaved() {
    let keys = keys("interleaved");
    assert_cycles(&map(&keys, |key| key % 10), 10);
    let ranks = map(&keys, |key| key / 10);
    let streams = [0, 9].map(|stream| firsts(&ranks[stream..], 10));
    streams
        .iter()
        .for_each(|stream| assert_zipf(stream, 10_000, 1.0));
    assert_ne!(streams[0], streams[1]);
}

#[test]
fn producer_consumer() {
    let requests = requests("producer-consumer");
    assert_zipf(&keys_with(&requests, Operation::Read), UNIVERSE, 1.0);
    let writes = keys_with(&requests, Operation::Write);
    assert_near(writes.len() as f64 / LENGTH as f64, 0.2, 0.004);
    assert!(share(writes, |key| key > UNIVERSE - 1_000) > 0.6);
}

#[test]
fn read_write_mix() {
    let requests = requests("read-write-mix");
    let reads = keys_with(&requests, Operation::Read);
    assert_near(reads.len() as f64 / LENGTH as f64, 0.95, 0.003);
    assert_zipf(&reads, UNIVERSE, 1.0);
    assert_uniform(&keys_with(&requests, Operation::Write), UNIVERSE);
}

#[test]
fn read_modify_write() {
    let requests = requests("read-modify-write");
    assert_near(rewritten(&requests), 0.3, 0.005);
    assert!(keys("zipfian").starts_with(&keys_with(&requests, Operation::Read)));
}

#[test]
fn mixture() {
    let harmonic: f64 = (0..1000).map(zipf(1.0)).sum();
    assert_fits(&keys("mixture:universe=1000"), 1000, |key| {
        0.7 * zipf(1.0)(key) / harmonic + 0.3 / 1e3
    });
    let picks = keys("mixture:components=3*single-key+0*uniform+(single-key:key=1)");
    assert_fits(&picks, 2, |key| [3.0, 1.0][key as usize]);
}

#[test]
fn time_varying_mixture() {
    let picks = keys("time-varying-mixture:components=single-key+(single-key:key=1)");
    for (index, window) in (0..).zip(picks.chunks(20_000)) {
        let progress = ((f64::from(index) + 0.5) / 5.0).min(1.0);
        assert_near(share(window, |&key| key == 1), 0.1 + 0.4 * progress, 0.015);
    }
}

#[test]
fn conditional() {
    let (multiples, rest): (Vec<_>, Vec<_>) = keys("conditional")
        .into_iter()
        .partition(|key| key % 100 == 0);
    assert_near(multiples.len() as f64 / LENGTH as f64, 0.01, 0.001);
    assert_zipf(&map(&multiples, |key| key / 100), 1_000, 0.5);
    assert_zipf(&map(&rest, |key| key - key / 100 - 1), 99_000, 1.5);
}
