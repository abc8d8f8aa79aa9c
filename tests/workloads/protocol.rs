//! Protocols and servers.

use adaptive_cache::sim::{Operation, Request};

use crate::measure::{
    UNIVERSE, assert_fits, assert_near, assert_zipf, keys, keys_of, keys_with, map, mean, per_key,
    requests, rewritten, seconds, select, share, zipf,
};

#[test]
fn dns() {
    let requests = requests("dns");
    let keys = keys_of(&requests);
    let names = select(&keys, |key| key < UNIVERSE);
    assert_zipf(&names, UNIVERSE, 1.0);
    let recursions: Vec<_> = keys
        .windows(3)
        .filter(|query| query[0] == UNIVERSE)
        .collect();
    assert_near(recursions.len() as f64 / names.len() as f64, 0.1, 0.003);
    assert!(
        recursions
            .iter()
            .all(|query| query[1] == UNIVERSE + 1 + query[2] % 100)
    );
    assert_near(
        names.len() as f64 / seconds(requests.last().unwrap()),
        1000.0,
        10.0,
    );
    let lifetimes = per_key(&requests, |request| request.lifetime);
    assert_near(
        share(lifetimes.values(), |lifetime| lifetime.as_secs() == 300),
        0.35,
        0.01,
    );
}

#[test]
fn http() {
    let requests = requests("http");
    assert_near(rewritten(&requests), 0.3 * 0.2, 0.003);
    let reads = keys_with(&requests, Operation::Read);
    assert!(keys("zipfian").starts_with(&map(&reads, |key| key / 18)));
    assert_fits(&map(&reads, |key| key % 18), 18, |part| {
        if part % 9 == 0 { 0.9 } else { 0.1 / 8.0 }
    });
}

#[test]
fn cdn() {
    let law = zipf(1.2);
    assert_fits(&keys("cdn"), 1_000_000, |key| {
        if key >= 100_000 {
            return law(key);
        }
        let regional =
            (1..=10).map(|region| law((key + 100_000 - region * 100_000 / 11) % 100_000));
        0.3 * law(key) + 0.7 * mean(regional)
    });
}

#[test]
fn memcached() {
    let requests = requests("memcached:key-distribution=all-unique");
    let command = |requests: &[Request]| match requests {
        [_, second] => 3 * u64::from(second.operation == Operation::Write),
        _ => requests[0].operation as u64,
    };
    let commands: Vec<_> = requests
        .chunk_by(|a, b| a.key == b.key)
        .map(command)
        .collect();
    assert_fits(&commands, 4, |command| {
        [0.85, 0.1, 0.03, 0.02][command as usize]
    });
}

#[test]
fn redis() {
    let requests = requests("redis:key-distribution=all-unique");
    let commands: Vec<_> = requests.chunk_by(|a, b| a.key == b.key).collect();
    for (kind, (weight, updates)) in (0..).zip([
        (0.5, 0.05),
        (0.2, 0.3),
        (0.15, 0.7),
        (0.1, 0.2),
        (0.05, 0.4),
    ]) {
        let own: Vec<_> = commands
            .iter()
            .filter(|command| command[0].key % 5 == kind)
            .collect();
        assert_near(own.len() as f64 / commands.len() as f64, weight, 0.005);
        assert_near(share(own, |command| command.len() == 2), updates, 0.02);
    }
}
