//! The everyday calls: `cargo run --example basic`.

use std::thread;

use adaptive_cache::AdaptiveCache;

fn main() {
    // A capacity is the only setting that a cache needs.
    let ages = AdaptiveCache::new(1_000);
    ages.insert("ada".to_owned(), 36);
    println!("ada: {:?}", ages.get("ada"));
    println!("alan: {:?}", ages.get("alan"));

    // Threads share it. However many miss a key together, one of them loads it.
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                ages.get_or_insert_with("alan", || {
                    println!("loading alan");
                    41
                })
            });
        }
    });

    let older = ages.compute("ada".to_owned(), |age| age.map(|age| age + 1));
    println!("ada, a year on: {older:?}");
    println!("removed alan: {:?}", ages.remove("alan"));

    for number in 0..5_000 {
        ages.insert(format!("user {number}"), number % 100);
    }
    let stats = ages.stats();
    println!(
        "{} entries after {} evictions; {} hits and {} misses; policy {}",
        ages.len(),
        stats.evictions,
        stats.hits,
        stats.misses,
        ages.active_policy()
    );
}
