//! The slowest calls, which throughput hides.

use std::hint::black_box;
use std::time::Instant;

use crate::common::loads::Keys;
use crate::common::subjects::{Feature, Subject, each_cache};

const CAPACITY: usize = 100_000;

fn tail(mut nanos: Vec<u32>) -> String {
    nanos.sort_unstable();
    let at = |share: f64| f64::from(nanos[(nanos.len() as f64 * share) as usize]) / 1e3;
    format!("{:.2} | {:.2}", at(0.999), at(0.9999))
}

fn measure<K: From<u64>, C: Subject<K>>(ring: &[u64]) {
    let cache = C::build(CAPACITY, Feature::None).unwrap();
    let play = |keys: &[u64]| {
        let (mut gets, mut inserts) = (
            Vec::with_capacity(keys.len()),
            Vec::with_capacity(keys.len()),
        );
        for &key in keys {
            let began = Instant::now();
            let found = black_box(cache.get(&key.into()));
            let between = Instant::now();
            if found.is_none() {
                cache.insert(key.into(), key);
                inserts.push(between.elapsed().as_nanos() as u32);
            }
            gets.push((between - began).as_nanos() as u32);
        }
        (gets, inserts)
    };
    let (first, second) = ring.split_at(ring.len() / 2);
    let (one, other) = std::thread::scope(|scope| {
        let other = scope.spawn(|| play(second));
        (play(first), other.join().unwrap())
    });
    let [gets, inserts] = [[one.0, other.0], [one.1, other.1]].map(|both| tail(both.concat()));
    println!("| {} | {gets} | {inserts} |", C::NAME);
}

pub(crate) fn table() {
    println!("\nRead-through from empty on two threads, in microseconds:\n");
    println!(
        "| Cache | get p99.9 | get p99.99 | insert p99.9 | insert p99.99 |\n|---|--:|--:|--:|--:|"
    );
    let ring = Keys::Zipf(10 * CAPACITY as u64).draw();
    each_cache!(u64, measure(&ring));
}
