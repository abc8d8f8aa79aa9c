//! Independent draws, each against its distribution.

use adaptive_cache::sim::Operation;
use statrs::distribution::{Beta, Exp, Gamma, LogNormal, Normal, Weibull};

use crate::measure::{
    LENGTH, UNIVERSE, assert_fits, assert_near, assert_uniform, assert_zipf, floored, keys,
    requests, share, zipf,
};

#[test]
fn uniform() {
    assert_uniform(&keys("uniform"), UNIVERSE);
}

#[test]
fn hotset() {
    assert_fits(&keys("hotset"), UNIVERSE, |key| {
        if key < 10_000 { 0.9 / 1e4 } else { 0.1 / 9e4 }
    });
}

#[test]
fn zipfian() {
    assert_zipf(&keys("zipfian"), UNIVERSE, 1.0);
    assert_zipf(&keys("zipfian:exponent=0.6,universe=777"), 777, 0.6);
    assert_zipf(&keys("zipfian:exponent=2.5"), UNIVERSE, 2.5);
}

#[test]
fn scrambled_zipfian_is_fnv_1a_of_the_rank() {
    // FNV-1a of 0 and of 1, each as eight little-endian bytes.
    let hashes: [u64; 2] = [0xa8c7_f832_281a_39c5, 0x89cd_3129_1d2a_efa4];
    let mut scrambled = std::collections::HashMap::new();
    for (rank, key) in keys("zipfian").into_iter().zip(keys("scrambled-zipfian")) {
        assert_eq!(*scrambled.entry(rank).or_insert(key), key);
    }
    assert_eq!(
        [scrambled[&0], scrambled[&1]],
        hashes.map(|hash| hash % UNIVERSE)
    );
}

#[test]
fn latest_reads_back_from_the_newest_write() {
    let (mut newest, mut ages) = (UNIVERSE - 1, Vec::new());
    for request in requests("latest") {
        if request.operation == Operation::Write {
            newest += 1;
            assert_eq!(request.key, newest);
        } else {
            ages.push(newest - request.key);
        }
    }
    assert_zipf(&ages, UNIVERSE, 1.0);
    assert_near(ages.len() as f64 / LENGTH as f64, 0.95, 0.003);
}

#[test]
fn a_feed_reads_back_from_a_key_that_moves_on() {
    let keys = keys("feed:window=500,new-key-every=3").into_iter().zip(0..);
    let ages = Vec::from_iter(keys.map(|(key, step)| 499 + step / 3 - key));
    assert_zipf(&ages, 500, 0.9);
}

#[test]
fn exponential() {
    assert_fits(
        &keys("exponential"),
        UNIVERSE,
        floored(Exp::new(0.05).unwrap(), 1.0),
    );
}

#[test]
fn pareto_splits_eighty_twenty_at_every_scale() {
    let keys = keys("pareto");
    assert_near(share(&keys, |&key| key < 20_000), 0.8, 0.005);
    assert_near(share(&keys, |&key| key < 4_000), 0.64, 0.005);
    let top = |keys: u64| (keys as f64).powf(1.0 - 1.0 / 1.16);
    assert_fits(&keys, UNIVERSE, |key| top(key + 1) - top(key));
}

#[test]
fn log_normal() {
    assert_fits(
        &keys("log-normal"),
        UNIVERSE,
        floored(LogNormal::new(0.0, 1.0).unwrap(), 1e3),
    );
}

#[test]
fn geometric() {
    assert_fits(&keys("geometric"), UNIVERSE, |key| {
        0.99_f64.powi(key as i32)
    });
}

#[test]
fn zipf_with_cutoff() {
    assert_fits(&keys("zipf-with-cutoff"), UNIVERSE, |key| {
        zipf(1.0)(key.max(999))
    });
}

#[test]
fn weibull() {
    assert_fits(
        &keys("weibull"),
        UNIVERSE,
        floored(Weibull::new(1.5, 1e3).unwrap(), 1.0),
    );
}

#[test]
fn beta() {
    assert_fits(
        &keys("beta"),
        UNIVERSE,
        floored(Beta::new(2.0, 5.0).unwrap(), 1e5),
    );
}

#[test]
fn gamma() {
    assert_fits(
        &keys("gamma"),
        UNIVERSE,
        floored(Gamma::new(2.0, 1.0).unwrap(), 1e3),
    );
}

#[test]
fn power_law_cutoff() {
    assert_fits(&keys("power-law-cutoff"), UNIVERSE, |key| {
        zipf(1.0)(key) * (-(key as f64) / 1e4).exp()
    });
}

#[test]
fn double_power() {
    assert_fits(&keys("double-power"), UNIVERSE, |key| {
        let law = zipf(if key < 100 { 0.8 } else { 1.5 });
        law(key) / law(99)
    });
}

#[test]
fn bimodal() {
    assert_fits(&keys("bimodal"), UNIVERSE, |key| {
        if key % 50_000 < 10_000 {
            0.4 / 1e4
        } else {
            0.2 / 8e4
        }
    });
}

#[test]
fn multimodal() {
    assert_fits(&keys("multimodal"), UNIVERSE, |key| match key {
        0..5_000 => 0.3 / 5e3,
        28_333..38_333 => 0.4 / 1e4,
        61_666..76_666 => 0.2 / 1.5e4,
        _ => 0.1 / 7e4,
    });
}

#[test]
fn gaussian() {
    assert_fits(
        &keys("gaussian"),
        UNIVERSE,
        floored(Normal::new(0.5, 0.1).unwrap(), 1e5),
    );
}
