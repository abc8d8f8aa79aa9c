//! Graces, deadlines that move, reloads that run out of time, and clearing in the background.

use std::time::Duration;

use adaptive_cache_loom::RemovalCause::Removed;
use adaptive_cache_loom::{Builder, Change, ManualClock, RefreshTask};

use crate::explore::{explore, race};
use crate::fixtures::{Cache, Notices, audit, fifo};

const SECOND: Duration = Duration::from_secs(1);

/// Key 7 holds 1, which was written a second ago.
fn aged(builder: Builder<u32, u32>) -> (Cache, ManualClock) {
    let clock = ManualClock::new();
    let cache = builder.clock(clock.clone()).build().unwrap();
    cache.insert(7, 1);
    clock.advance(SECOND);
    (cache, clock)
}

fn in_grace() -> Cache {
    aged(fifo(2).time_to_live(SECOND).stale_if_error(SECOND)).0
}

fn fail(cache: &Cache) -> Option<u32> {
    cache.try_get_or_insert_with(&7, || Err(())).ok()
}

fn seconds_left(cache: &Cache) -> Option<u64> {
    Some(cache.peek_entry(&7)?.expires_in?.as_secs())
}

#[test]
fn two_failing_loads_probe_once() {
    explore(|| {
        let cache = in_grace();
        let (found, stats) = (race(&cache, fail, fail), cache.stats());
        (found, stats.load_failures, stats.stale_on_error)
    })
    .are([((Some(1), Some(1)), 1, 2)]);
}

#[test]
fn failing_load_against_remove() {
    explore(|| {
        let cache = in_grace();
        race(&cache, fail, |c| (c.remove(&7), fail(c)))
    })
    .are([(Some(1), (None, None)), (None, (None, None))]);
}

#[test]
fn failing_load_against_purge() {
    explore(|| {
        let cache = in_grace();
        race(&cache, fail, |c| (c.invalidate_if(|_, _| true), fail(c)).1)
    })
    .are([(Some(1), None), (None, None)]);
}

#[test]
fn set_ttl_against_a_write_that_keeps_the_deadline() {
    let writes: [fn(&Cache); 2] = [
        |c| _ = c.insert(7, 2),
        |c| _ = c.update(7, |_| Change::Modify(2)),
    ];
    for write in writes {
        explore(move || {
            let builder = fifo(2).time_to_live(9 * SECOND);
            let (cache, _) = aged(builder.expire_after_update(|_, _, left| left));
            race(&cache, |c| c.set_ttl(&7, 3 * SECOND), write);
            (cache.peek(&7), seconds_left(&cache))
        })
        .are([(Some(2), Some(3))]);
    }
}

#[test]
fn two_hits_each_add_to_a_lifetime() {
    explore(|| {
        let builder = fifo(2).expire_after(|_, _| 2 * SECOND);
        let (cache, _) = aged(builder.expire_after_read(|_, _, left| left + SECOND));
        race(&cache, |c| c.get(&7), |c| c.get(&7));
        seconds_left(&cache)
    })
    .are([Some(3)]);
}

#[test]
fn set_ttl_revives_nothing_that_was_seen_to_expire() {
    explore(|| {
        let (cache, clock) = aged(fifo(2).time_to_live(2 * SECOND));
        let look = |c: &Cache| (clock.advance(SECOND), c.peek(&7)).1;
        let (seen, is_set) = race(&cache, look, |c| c.set_ttl(&7, 9 * SECOND));
        (seen, is_set, cache.peek(&7))
    })
    .are([(Some(1), true, Some(1)), (None, false, None)]);
}

#[test]
fn reload_against_its_timeout() {
    explore(|| {
        let builder = fifo(2).refresh_after(SECOND, |_, old| Ok::<_, ()>(old + 1));
        let (cache, clock) = aged(builder.reload_timeout(SECOND).executor(RefreshTask::run));
        let time_out = |c: &Cache| (clock.advance(SECOND), c.get(&8));
        race(&cache, time_out, |c| c.get(&7));
        let stats = cache.stats();
        assert_eq!(stats.reloads_in_flight, 0);
        (cache.peek(&7), stats.refreshes, stats.refresh_failures)
    })
    .are([(Some(2), 1, 0), (Some(1), 0, 1)]);
}

#[test]
fn clear_in_background_against_an_insert_that_needs_its_room() {
    explore(|| {
        let (cache, notices) = Notices::listen(fifo(1).clock(ManualClock::new()));
        cache.insert(7, 1);
        race(&cache, Cache::clear_in_background, |c| c.insert(8, 2));
        cache.run_pending_tasks();
        notices.account_for(&cache, &[1, 2]);
        let outcome = (notices.of(Removed), cache.peek(&8));
        audit(&cache);
        outcome
    })
    .are([(vec![1], Some(2)), (vec![2], None)]);
}

#[test]
fn clear_in_background_against_a_shrink() {
    explore(|| {
        let (cache, notices) = Notices::listen(fifo(1).clock(ManualClock::new()));
        cache.insert(7, 1);
        let (_, len) = race(&cache, Cache::clear_in_background, |c| {
            (c.resize(0), c.len()).1
        });
        notices.account_for(&cache, &[1]);
        len
    })
    .are([0]);
}
