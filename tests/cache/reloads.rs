//! Each value's own age for a reload, reloads that hang, and their backlog.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use adaptive_cache::{Builder, ManualClock, RefreshTask, RejectionCause};

use crate::support::*;

const LIMIT: Duration = Duration::from_secs(5);

/// A cache whose keys under 100 are due for a reload.
fn stale(builder: Builder<u64, u64>) -> (Cache, ManualClock) {
    let clock = ManualClock::new();
    let builder = builder.reload_timeout(LIMIT).clock(clock.clone());
    let cache = builder.build().unwrap();
    fill(&cache, 0..100);
    clock.advance(SECOND);
    (cache, clock)
}

/// Reloads of the keys under `hanging` wait at the gate. All add 1,000.
fn hanging(gate: &Gate, hanging: u64, age: Duration) -> Builder<u64, u64> {
    let gate = gate.clone();
    Cache::builder(1_000).refresh_after(age, move |&key, old| {
        if key < hanging {
            gate.pass();
        }
        Ok::<_, ()>(old + 1_000)
    })
}

/// Reloads that are in flight, that succeeded and that failed.
fn reloads(cache: &Cache) -> [u64; 3] {
    let stats = cache.stats();
    [
        stats.reloads_in_flight,
        stats.refreshes,
        stats.refresh_failures,
    ]
}

#[test]
fn each_token_is_renewed_before_its_own_end() {
    let (clock, lifetimes) = (ManualClock::new(), [120, 600, 3_600]);
    let tokens = Cache::builder(10)
        .expire_after(|_, &seconds| Duration::from_secs(seconds))
        .time_to_live(3_600 * SECOND)
        .refresh_after(Duration::MAX, |_, old| Ok::<_, ()>(*old))
        .refresh_age(|_, &seconds| Duration::from_secs(seconds) * 3 / 4)
        .executor(RefreshTask::run)
        .clock(clock.clone())
        .build()
        .unwrap();
    fill(&tokens, lifetimes);
    for _ in 0..3_600 {
        clock.advance(SECOND);
        assert!(lifetimes.iter().all(|token| tokens.get(token).is_some()));
    }
    assert_eq!(reloads(&tokens), [0, 40 + 8 + 1, 0]);
}

#[test]
fn a_failed_reload_waits_for_half_of_its_own_age() {
    let builder = Cache::builder(100).refresh_after(60 * SECOND, |_, _| Err(()));
    let (cache, clock) = stale(
        builder
            .refresh_age(|_, _| SECOND)
            .executor(RefreshTask::run),
    );
    let failures = [Duration::ZERO, SECOND / 2 - INSTANT, INSTANT].map(|wait| {
        clock.advance(wait);
        cache.get(&1);
        cache.stats().refresh_failures
    });
    assert_eq!(failures, [1, 1, 2]);
}

#[test]
fn four_reloads_that_hang_are_ended_and_the_other_keys_go_on() {
    let (gate, rejections) = (Gate::default(), Log::new());
    let heard = rejections.clone();
    let builder = hanging(&gate, 4, SECOND).on_rejection(move |_, _, cause| heard.push(cause));
    let (cache, clock) = stale(builder);
    (0..10).for_each(|key| _ = cache.get(&key));
    gate.await_arrivals(4);
    clock.advance(LIMIT - INSTANT);
    cache.get(&0);
    assert_eq!(reloads(&cache), [10, 0, 0]);
    clock.advance(INSTANT);
    cache.get(&0);
    eventually("the others are reloaded", || reloads(&cache) == [0, 6, 4]);

    gate.open();
    eventually("the late values come", || rejections.len() == 4);
    assert_eq!(rejections.take(), [RejectionCause::Outdated; 4]);
    assert_eq!((cache.peek(&0), reloads(&cache)), (Some(0), [0, 6, 4]));
    clock.advance(SECOND / 2);
    cache.get(&0);
    eventually("it is reloaded again", || cache.peek(&0) == Some(1_000));
}

#[test]
fn the_background_thread_ends_them_with_no_call_and_replaces_at_most_64_threads() {
    let gate = Gate::default();
    let builder = hanging(&gate, 100, Duration::ZERO).reload_timeout(Duration::from_millis(1));
    let cache = builder.build().unwrap();
    fill(&cache, 0..100);
    (0..100).for_each(|key| _ = cache.get(&key));
    eventually("every thread hangs", || reloads(&cache) == [32, 0, 68]);
    gate.await_arrivals(68);
    assert_eq!(gate.arrivals(), 68);
    gate.open();
    eventually("the rest have run", || reloads(&cache)[0] == 0);
}

#[test]
fn an_async_reload_is_dropped_when_its_time_is_up_or_its_cache_ends() {
    for is_threaded in [true, false] {
        let token = Arc::new(());
        let weak = Arc::downgrade(&token);
        let mut builder = Cache::builder(100).refresh_after_async(SECOND, move |_, _| {
            let held = weak.upgrade();
            async move { (pending::<Result<u64, ()>>().await, held).0 }
        });
        if !is_threaded {
            builder = builder.deterministic(1);
        }
        let (cache, clock) = stale(builder);
        let start = |key| {
            cache.get(&key);
            cache.run_pending_tasks();
            eventually("it runs", || Arc::strong_count(&token) == 2);
        };
        start(1);
        clock.advance(LIMIT);
        cache.run_pending_tasks();
        eventually("it is dropped", || Arc::strong_count(&token) == 1);
        assert_eq!(reloads(&cache), [0, 0, 1]);
        start(2);
        drop(cache);
        eventually("it is dropped", || Arc::strong_count(&token) == 1);
    }
}

#[test]
fn a_late_value_is_not_stored_though_nobody_saw_the_time_pass() {
    let clock = ManualClock::new();
    let slow = clock.clone();
    let cache = Cache::builder(10)
        .refresh_after(Duration::ZERO, move |_, _| {
            (slow.advance(LIMIT), Ok::<_, ()>(2)).1
        })
        .reload_timeout(LIMIT)
        .executor(RefreshTask::run)
        .clock(clock)
        .build()
        .unwrap();
    cache.insert(1, 1);
    cache.get(&1);
    assert_eq!((cache.peek(&1), reloads(&cache)), (Some(1), [0, 0, 1]));
}

#[test]
fn a_backlog_shows_however_its_reloads_end() {
    let gate = Gate::default();
    let cache = hanging(&gate, 500, Duration::ZERO).build().unwrap();
    fill(&cache, 0..500);
    (0..500).for_each(|key| _ = cache.get(&key));
    gate.await_arrivals(4);
    assert_eq!(reloads(&cache), [500, 0, 0]);
    cache.remove(&499);
    cache.close();
    assert_eq!(reloads(&cache), [4, 0, 495]);
    gate.open();
    eventually("they end", || reloads(&cache) == [0, 4, 495]);
}
