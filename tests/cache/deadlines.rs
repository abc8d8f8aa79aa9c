//! Deadlines that move: at a hit, at an update, and on request.

use std::time::Duration;

use adaptive_cache::RemovalCause::Expired;
use adaptive_cache::{Builder, Change, ManualClock, RefreshTask};

use crate::support::*;

const MILLISECOND: Duration = Duration::from_millis(1);

fn timed(builder: Builder<u64, u64>) -> (Cache, ManualClock) {
    let clock = ManualClock::new();
    (builder.clock(clock.clone()).build().unwrap(), clock)
}

/// The seconds that key 1 has left, if it ends.
fn left(cache: &Cache) -> Option<u64> {
    Some(cache.peek_entry(&1).unwrap().expires_in?.as_secs())
}

#[test]
fn a_counter_that_is_written_often_keeps_its_window() {
    each_setup(|setup| {
        let windows = Log::new();
        let opened = windows.clone();
        let builder = setup.builder(10).expire_after_update(|_, _, left| left);
        let builder = builder.expire_after(move |_, _| (opened.push(()), 500 * MILLISECOND).1);
        let (cache, clock) = timed(builder);
        let counts = (0..9).map(|turn| {
            let next = cache.peek(&1).unwrap_or(0) + 1;
            if turn % 2 == 0 {
                cache.insert(1, next);
            } else {
                cache.compute(1, |_| Some(next));
            }
            clock.advance(150 * MILLISECOND);
            next
        });
        assert_eq!(Vec::from_iter(counts), [1, 2, 3, 4, 1, 2, 3, 4, 1]);
        assert_eq!(windows.len(), 3);
    });
}

#[test]
fn a_session_grows_with_use_up_to_the_time_to_live() {
    each_lossless_setup(|setup| {
        let builder = setup.builder(10).expire_after(|_, _| 10 * SECOND);
        let builder = builder.expire_after_read(|_, _, left| left + 10 * SECOND);
        let (cache, clock) = timed(builder.time_to_live(35 * SECOND));
        cache.insert(1, 1);
        let lefts = [(); 4].map(|()| {
            clock.advance(5 * SECOND);
            setup.switch(&cache);
            assert_eq!((cache.peek(&1), cache.get(&1)), (Some(1), Some(1)));
            left(&cache).unwrap()
        });
        assert_eq!(lefts, [15, 20, 20, 15]);
        clock.advance(15 * SECOND);
        assert_eq!(cache.get(&1), None);
    });
}

#[test]
fn the_most_is_never_both_ways_and_zero_is_now() {
    let flip = |_: &u64, _: &u64, left| {
        if left == Duration::MAX {
            SECOND
        } else {
            Duration::MAX
        }
    };
    let (cache, _) = timed(
        Cache::builder(10)
            .expire_after_read(flip)
            .expire_after_update(flip),
    );
    cache.insert(1, 1);
    assert_eq!(
        [(); 2].map(|()| (cache.get(&1), left(&cache)).1),
        [Some(1), None]
    );
    assert_eq!(
        [(); 2].map(|()| (cache.insert(1, 1), left(&cache)).1),
        [Some(1), None]
    );

    let none = |_: &u64, _: &u64, _| Duration::ZERO;
    let (once, _) = timed(
        Cache::builder(10)
            .expire_after_read(none)
            .expire_after_update(none),
    );
    fill(&once, [1, 2]);
    assert_eq!([once.get(&1), once.get(&1)], [Some(1), None]);
    assert!(!once.insert(2, 2).stored() && !once.contains_key(&2));
}

#[test]
fn explicit_lifetimes_come_before_the_closure_for_updates() {
    let (cache, _) = timed(Cache::builder(10).expire_after_update(|_, _, _| SECOND));
    cache.insert(1, 1);
    cache.insert_with_ttl(1, 2, 9 * SECOND);
    cache.update(1, |_| Change::Modify(3));
    assert_eq!(left(&cache), Some(9));
}

#[test]
fn an_update_goes_by_the_deadline_that_the_entry_has_when_it_is_replaced() {
    let link = Backlink::default();
    let inner = link.clone();
    let builder = Cache::builder(10).expire_after_update(move |key, _, left| {
        inner.get().unwrap().set_ttl(key, 7 * SECOND);
        left
    });
    let (cache, _) = timed(builder);
    link.set(&cache);
    fill(&cache, [1, 1]);
    assert_eq!(left(&cache), Some(7));
}

#[test]
fn set_ttl_moves_a_deadline_either_way_with_no_write_and_no_notice() {
    let notices = Notices::new();
    let builder = Cache::builder(10).time_to_live(10 * SECOND);
    let (cache, clock) = timed(builder.on_removal(notices.listener()));
    cache.insert(1, 1);
    let before = cache.stats();
    for (ttl, expected) in [
        (99 * SECOND, Some(99)),
        (Duration::MAX, None),
        (SECOND, Some(1)),
    ] {
        assert!(cache.set_ttl(&1, ttl) && !cache.set_ttl(&2, ttl));
        assert_eq!(left(&cache), expected);
    }
    assert_eq!((cache.stats(), notices.len()), (before, 0));
    clock.advance(SECOND);
    assert!(!cache.set_ttl(&1, SECOND));
    cache.run_pending_tasks();
    assert_eq!(notices.take(), [(1, 1, Expired)]);
}

#[test]
fn set_ttl_is_no_use_of_an_idle_entry() {
    let (cache, clock) = timed(Cache::builder(10).time_to_idle(10 * SECOND));
    cache.insert(1, 1);
    clock.advance(6 * SECOND);
    assert!(cache.set_ttl(&1, 12 * SECOND));
    assert_eq!(left(&cache), Some(4));
    assert_eq!((cache.get(&1), left(&cache)), (Some(1), Some(10)));
    clock.advance(6 * SECOND);
    assert_eq!((cache.get(&1), left(&cache)), (Some(1), Some(6)));
}

#[test]
fn set_ttl_outlasts_an_update_or_a_reload_in_progress() {
    let tasks = Log::new();
    let queue = tasks.clone();
    let builder = Cache::builder(10).refresh_after(SECOND, |_, old| Ok::<_, ()>(old + 1));
    let (cache, clock) = timed(builder.executor(move |task| queue.push(task)));
    cache.insert(1, 1);
    cache.update(1, |_| (cache.set_ttl(&1, 7 * SECOND), Change::Modify(2)).1);
    assert_eq!((cache.peek(&1), left(&cache)), (Some(2), Some(7)));
    clock.advance(SECOND);
    cache.get(&1);
    cache.set_ttl(&1, 30 * SECOND);
    clock.advance(SECOND);
    tasks.take().into_iter().for_each(RefreshTask::run);
    assert_eq!((cache.peek(&1), left(&cache)), (Some(3), Some(30)));
}

#[test]
fn a_slow_update_is_stored_if_its_entry_was_given_longer_meanwhile() {
    let (cache, clock) = timed(Cache::builder(10).time_to_live(SECOND));
    cache.insert(1, 1);
    cache.update(1, |_| {
        cache.set_ttl(&1, 9 * SECOND);
        clock.advance(2 * SECOND);
        Change::Modify(2)
    });
    assert_eq!((cache.peek(&1), left(&cache)), (Some(2), Some(7)));
}

#[test]
fn the_background_thread_keeps_a_deadline_that_has_come_forward() {
    let plain = Cache::new(10);
    let builder = Cache::builder(10).expire_after_read(|_, _, _| MILLISECOND);
    let read_once = builder.build().unwrap();
    fill(&plain, [1]);
    fill(&read_once, [1]);
    assert!(plain.set_ttl(&1, MILLISECOND) && read_once.get(&1).is_some());
    eventually("both are freed", || {
        plain.is_empty() && read_once.is_empty()
    });
}

#[test]
fn settings_that_cannot_work_are_errors() {
    let builder = || Cache::builder(10).time_to_live(SECOND);
    let reloading = || builder().refresh_after(SECOND, |_, old| Ok::<_, ()>(*old));
    for (builder, setting) in [
        (builder().jitter(-0.1), "jitter"),
        (builder().jitter(1.1), "jitter"),
        (builder().jitter(f64::NAN), "jitter"),
        (Cache::builder(10).jitter(0.1), "jitter"),
        (builder().refresh_age(|_, _| SECOND), "refresh_age"),
        (builder().reload_timeout(SECOND), "reload_timeout"),
        (reloading().reload_timeout(Duration::ZERO), "reload_timeout"),
    ] {
        assert_eq!(builder.build().unwrap_err().setting(), setting);
    }
    let longest = reloading()
        .reload_timeout(Duration::MAX)
        .stale_if_error(Duration::MAX);
    let (cache, clock) = timed(longest);
    cache.insert(1, 1);
    clock.advance(Duration::MAX);
    assert_eq!(
        (cache.get(&1), cache.try_get_or_insert_with(&1, || Err(()))),
        (None, Ok(1))
    );
}
