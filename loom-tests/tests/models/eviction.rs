//! Calls on a key while another thread's insert evicts it.

use adaptive_cache_loom::Policy;
use adaptive_cache_loom::RemovalCause::{Evicted, Removed, Replaced};

use crate::explore::{explore, race};
use crate::fixtures::{Notices, adaptive, audit, fifo, values};

#[test]
fn get_against_eviction() {
    // The short path, the one that takes the exclusive lock, and the one that feeds the shadows.
    let exact = |capacity| fifo(capacity).policies([Policy::lru()]);
    for builder in [fifo, exact, adaptive] {
        explore(move || {
            let (cache, notices) = Notices::listen(builder(1));
            cache.insert(1, 10);
            let (found, _) = race(&cache, |c| c.get(&1), |c| c.insert(2, 20));
            let stats = cache.stats();
            assert_eq!((stats.hits + stats.misses, stats.evictions), (1, 1));
            assert_eq!((values(&cache), notices.of(Evicted)), (vec![20], vec![10]));
            found
        })
        .are([Some(10), None]);

        // With no listener, the insert takes a shorter path.
        explore(move || {
            let cache = builder(1).build().unwrap();
            cache.insert(1, 10);
            let (found, _) = race(&cache, |c| c.get(&1), |c| c.insert(2, 20));
            (found, values(&cache))
        })
        .are([(Some(10), vec![20]), (None, vec![20])]);
    }
}

#[test]
fn insert_against_eviction() {
    explore(|| {
        let (cache, notices) = Notices::listen(adaptive(1));
        cache.insert(1, 10);
        let (update, _) = race(&cache, |c| c.insert(1, 11), |c| c.insert(2, 20));
        notices.account_for(&cache, &[10, 11, 20]);
        let outcome = (update.replaced(), notices.of(Replaced), values(&cache));
        audit(&cache);
        outcome
    })
    .are([(true, vec![10], vec![20]), (false, vec![], vec![11])]);
}

#[test]
fn remove_against_eviction() {
    explore(|| {
        let (cache, notices) = Notices::listen(adaptive(1));
        cache.insert(1, 10);
        let (removed, _) = race(&cache, |c| c.remove(&1), |c| c.insert(2, 20));
        assert_eq!(values(&cache), [20]);
        let outcome = (removed, notices.of(Removed), notices.of(Evicted));
        audit(&cache);
        outcome
    })
    .are([(Some(10), vec![10], vec![]), (None, vec![], vec![10])]);
}
