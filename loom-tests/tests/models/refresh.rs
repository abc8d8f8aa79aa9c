//! The reload of a stale entry, against writes and other readers.

use std::time::Duration;

use adaptive_cache_loom::{ManualClock, RefreshTask};

use crate::explore::{explore, race};
use crate::fixtures::{Cache, fifo};

/// Key 7 holds a stale 1. The reader that finds it so does the reload, which adds 1.
fn stale() -> Cache {
    let (clock, age) = (ManualClock::new(), Duration::from_secs(1));
    let cache = fifo(2)
        .clock(clock.clone())
        .refresh_after(age, |_, old| Ok::<_, ()>(old + 1))
        .executor(RefreshTask::run)
        .build()
        .unwrap();
    cache.insert(7, 1);
    clock.advance(age);
    cache
}

#[test]
fn refresh_against_insert() {
    explore(|| {
        let cache = stale();
        let (found, _) = race(&cache, |c| c.get(&7), |c| c.insert(7, 10));
        (found, cache.stats().refreshes, cache.peek(&7))
    })
    .are([
        (Some(1), 1, Some(10)),
        (Some(1), 0, Some(10)),
        (Some(10), 0, Some(10)),
    ]);
}

#[test]
fn refresh_against_remove() {
    explore(|| {
        let cache = stale();
        let (_, removed) = race(&cache, |c| c.get(&7), |c| c.remove(&7));
        (removed, cache.peek(&7))
    })
    .are([(Some(1), None), (Some(2), None)]);
}

#[test]
fn two_stale_reads_start_one_refresh() {
    explore(|| {
        let cache = stale();
        let found = race(&cache, |c| c.get(&7), |c| c.get(&7));
        assert_eq!((cache.stats().refreshes, cache.peek(&7)), (1, Some(2)));
        found
    })
    .are([(Some(1), Some(1)), (Some(1), Some(2)), (Some(2), Some(1))]);
}
