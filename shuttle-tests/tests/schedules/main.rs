//! Races too large for loom, each run under random schedules.

extern crate adaptive_cache_shuttle as adaptive_cache;

use adaptive_cache::{AdaptiveCache, checker};

#[test]
fn compute_loses_no_update() {
    checker::check(100, || {
        let cache = AdaptiveCache::<u64, u64>::new(1);
        let threads = [(); 4].map(|()| {
            let cache = cache.clone();
            checker::spawn(move || cache.compute(0, |count| Some(count.unwrap_or(&0) + 1)))
        });
        threads.into_iter().for_each(|thread| _ = thread.join());
        assert_eq!(cache.get(&0), Some(4));
    });
}
