//! Workloads that change over time.

use adaptive_cache::sim::Operation;
use statrs::distribution::Exp;

use crate::measure::{
    CAPACITY, UNIVERSE, assert_cycles, assert_fits, assert_near, assert_switches, assert_uniform,
    assert_zipf, distinct, floored, gaps, keys, keys_of, keys_with, mean, parse, play, requests,
    seconds, select, share,
};

/// Checks that gaps, each multiplied by the rate it should have, are those of a Poisson process.
#[track_caller]
fn assert_poisson(scaled_gaps: impl Iterator<Item = f64>) {
    let hundredths: Vec<_> = scaled_gaps.map(|gap| (gap * 100.0) as u64).collect();
    assert_fits(&hundredths, 3_000, floored(Exp::new(1.0).unwrap(), 100.0));
}

/// The Hurst exponent of the arrival counts. The difference between neighbouring blocks of m
/// counts has a variance proportional to m^2H, and unlike the plain variance needs no mean.
fn hurst(text: &str) -> f64 {
    let mut counts = Vec::new();
    for request in parse(text).requests(CAPACITY, 1, 3_000_000).unwrap() {
        let bin = (seconds(&request.unwrap()) / 0.4) as usize;
        counts.resize(bin + 1, 0.0);
        counts[bin] += 1.0;
    }
    counts.pop();
    let point = |octave: u32| {
        let block = 1 << octave;
        let sum = |counts: &[f64]| counts.iter().sum::<f64>();
        let squares = counts
            .windows(2 * block)
            .map(|pair| (sum(&pair[..block]) - sum(&pair[block..])).powi(2));
        mean(squares).log2()
    };
    let centred = |octave: u32| f64::from(octave) - 2.5;
    let covariance = mean((0..6).map(|octave| centred(octave) * point(octave)));
    covariance / mean((0..6).map(|octave| centred(octave).powi(2))) / 2.0
}

#[test]
fn bursty_has_its_hurst_exponent() {
    for (text, expected) in [
        ("bursty:hurst=0.5", 0.5),
        ("bursty:hurst=0.65", 0.65),
        ("bursty", 0.8),
        ("bursty:hurst=0.9", 0.9),
    ] {
        assert_near(hurst(text), expected, 0.05);
    }
    assert_eq!(keys("bursty"), keys("zipfian"));
}

#[test]
fn shifting_hotspot() {
    for (shift, interval) in (0..).zip(keys("shifting-hotspot").chunks(10_000)) {
        assert_near(
            share(interval, |key| key / 10_000 == shift % 10),
            0.9,
            0.015,
        );
    }
}

#[test]
fn periodic() {
    for (text, period) in [("periodic", 1000), ("periodic:period=50", 50)] {
        let (keys, change) = (keys(text), period * 4 / 5);
        let (points, scans): (Vec<_>, Vec<_>) = keys
            .chunks(period)
            .map(|cycle| cycle.split_at(change))
            .unzip();
        assert_zipf(&points.concat(), UNIVERSE, 1.0);
        assert_cycles(&scans.concat(), UNIVERSE);
    }
}

#[test]
fn zipfian_drift() {
    let keys = keys("zipfian-drift");
    assert_zipf(&keys[..3_000], UNIVERSE, 0.805);
    assert_zipf(&keys[48_000..52_000], UNIVERSE, 1.0);
    assert_zipf(&keys[100_000..], UNIVERSE, 1.2);
}

#[test]
fn diurnal() {
    let requests = requests("diurnal");
    let (day, night): (Vec<_>, Vec<_>) = requests
        .iter()
        .partition(|request| seconds(request) % 100.0 < 60.0);
    assert_zipf(&keys_of(&day), UNIVERSE, 1.0);
    assert_uniform(&keys_of(&night), UNIVERSE);
    assert_poisson(gaps(&requests).iter().map(|gap| gap * 1e3));
}

#[test]
fn working_set_churn() {
    for (text, requests_per_key) in [
        ("working-set-churn", 1),
        ("working-set-churn:churn-rate=0.000125", 8),
    ] {
        let places: Vec<_> = (0..)
            .zip(keys(text))
            .map(|(index, key)| key - index / requests_per_key)
            .collect();
        assert_uniform(&places, 1000);
    }
}

#[test]
fn flash_crowd() {
    let keys = keys_of(&play(
        "flash-crowd:base=(single-key:key=1e9)",
        CAPACITY,
        1,
        1_000_000,
    ));
    let crowd = select(&keys, |key| key < UNIVERSE);
    // A calm lasts as long as a flash, on average.
    assert_near(crowd.len() as f64 / 1e6, 0.5, 0.04);
    let flashes: Vec<_> = crowd.chunk_by(|a, b| a.abs_diff(*b) < 10).collect();
    assert_near(
        mean(flashes.iter().map(|flash| flash.len() as f64)),
        1000.0 * 100.0 / 101.0,
        4.0,
    );
    assert!(share(flashes, |flash| distinct(flash) == 10) > 0.99);
}

#[test]
fn thundering_herd() {
    let requests = requests("thundering-herd");
    let mut instants: Vec<_> = requests.chunk_by(|a, b| a.arrival == b.arrival).collect();
    instants.pop();
    assert_near(share(&instants, |instant| instant.len() > 1), 0.01, 0.001);
    for herd in instants.into_iter().filter(|instant| instant.len() > 1) {
        assert_eq!(herd[0].operation, Operation::Delete);
        assert_eq!(keys_with(herd, Operation::Read), [herd[0].key; 100]);
    }
}

#[test]
fn on_off() {
    for (index, gap) in gaps(&requests("on-off")).into_iter().enumerate().skip(1) {
        assert_near(gap, if index % 100 == 0 { 1.001 } else { 0.001 }, 1e-8);
    }
}

#[test]
fn mmpp() {
    let requests = requests("mmpp:states=single-key+10*(single-key:key=1)");
    let states = keys_of(&requests);
    assert_switches(&states, [0.01, 0.05]);
    assert_poisson(
        gaps(&requests)
            .iter()
            .zip(states)
            .map(|(gap, state)| gap * [1e3, 1e4][state as usize]),
    );
}

#[test]
fn rate_variation() {
    let check = |text: &str, wave: fn(f64) -> f64| {
        let rate = |index: u32| 1e3 * (1.0 + 0.5 * wave((f64::from(index) / 1e4).fract()));
        assert_poisson(
            gaps(&requests(text))
                .iter()
                .zip(0..)
                .map(|(gap, index)| gap * rate(index)),
        );
    };
    check("rate-variation", |phase| {
        (phase * std::f64::consts::TAU).sin()
    });
    check("rate-variation:rate-pattern=square", |phase| {
        (0.49999 - phase).signum()
    });
    check("rate-variation:rate-pattern=sawtooth", |phase| {
        2.0 * phase - 1.0
    });
    assert_eq!(keys("rate-variation"), keys("zipfian"));
}

#[test]
fn time_runs_forward_through_a_mixture_of_timed_and_untimed_workloads() {
    let gaps = gaps(&requests(
        "mixture:components=(rate-variation:rate=100,amplitude=0)+uniform",
    ));
    assert!(gaps.iter().all(|&gap| gap >= 0.0));
    assert_near(mean(gaps), (0.01 + 0.001) / 2.0, 1e-4);
}
