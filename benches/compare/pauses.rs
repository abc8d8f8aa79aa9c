//! How long a segment's lock is held while a large cache is worked on as a whole.
//!
//! A second thread looks up scattered keys without a break. It comes to a locked segment within
//! about a tenth of a millisecond, so its slowest calls are the longest holds, plus any time that
//! the machine kept either thread off its core.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use adaptive_cache::{AdaptiveCache, Policy};

use crate::common::loads::scramble;

const CAPACITY: usize = 10_000_000;
const RANKS: [usize; 3] = [1, 10, 100];

type Cache = AdaptiveCache<u64, u64>;

fn row(name: &str, cache: &Cache, work: impl FnOnce()) {
    let is_done = AtomicBool::new(false);
    let probe = || {
        let mut waits = vec![Duration::ZERO; RANKS[2]];
        let mut last = Instant::now();
        for key in (0..).map(scramble).take_while(|_| !is_done.load(Relaxed)) {
            black_box(cache.peek(&key));
            let now = Instant::now();
            let wait = now - std::mem::replace(&mut last, now);
            if wait > Duration::from_micros(10) {
                waits.push(wait);
            }
        }
        waits.sort_unstable_by_key(|&wait| std::cmp::Reverse(wait));
        RANKS.map(|rank| format!("{:.2}", waits[rank - 1].as_secs_f64() * 1e3))
    };
    std::thread::scope(|scope| {
        let (prober, began) = (scope.spawn(probe), Instant::now());
        work();
        let seconds = began.elapsed().as_secs_f64();
        is_done.store(true, Relaxed);
        println!(
            "| {name} | {seconds:.1} | {} |",
            prober.join().unwrap().join(" | ")
        );
    });
}

pub(crate) fn table() {
    println!("\nThe slowest lookups in a cache for {CAPACITY} entries, in milliseconds:\n");
    println!("| Meanwhile | Seconds | Slowest | 10th | 100th |\n|---|--:|--:|--:|--:|");
    let cache = Cache::builder(CAPACITY).observe_only().build().unwrap();
    let insert = |keys: std::ops::Range<usize>| {
        keys.for_each(|key| _ = cache.insert(scramble(key as u64), 0));
    };
    row("Nothing: the machine's own noise", &cache, || {
        let began = Instant::now();
        while began.elapsed() < Duration::from_secs(2) {}
    });
    row("Growth from empty", &cache, || insert(0..CAPACITY));
    row("Evicting as many again", &cache, || {
        insert(CAPACITY..2 * CAPACITY)
    });
    for policy in [Policy::arc(), Policy::w_tinylfu(), Policy::clock_pro()] {
        row(&format!("A switch to `{policy}`"), &cache, || {
            cache.switch_to(policy.clone()).unwrap()
        });
    }
    row("`resize` to half", &cache, || {
        _ = cache.resize(CAPACITY / 2)
    });
    row("`resize` back, and growth", &cache, || {
        cache.resize(CAPACITY);
        insert(0..CAPACITY / 2);
    });
    row("`clear`", &cache, || cache.clear());
}
