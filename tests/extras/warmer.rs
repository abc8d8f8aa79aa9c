use std::future::{pending, ready};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread;
use std::time::Duration;

use adaptive_cache::{AdaptiveCache, CacheWarmer, Clock, ManualClock, WarmerState, WarmerStats};

type Cache = AdaptiveCache<u32, u32>;
type Warmer = CacheWarmer<u32, u32>;

const MS: Duration = Duration::from_millis(1);

fn unpaced(cache: &Cache, keys: impl IntoIterator<Item = u32>) -> Warmer {
    CacheWarmer::new(cache, keys).rate(f64::INFINITY).unwrap()
}

fn double(key: &u32) -> Result<u32, ()> {
    Ok(key * 2)
}

fn poll<F: Future>(future: std::pin::Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Runs in simulated time, where each sleep lasts `rounded` of what was asked. Returns when each
/// load began.
fn simulate(
    warmer: Warmer,
    load_time: impl Fn(u32) -> Duration,
    rounded: impl Fn(Duration) -> Duration,
) -> (Vec<Duration>, WarmerStats) {
    let (clock, mut starts) = (ManualClock::new(), Vec::new());
    let load = |key| {
        starts.push(clock.now());
        clock.advance(load_time(key));
        ready(double(&key))
    };
    let sleep = |pause| {
        clock.advance(rounded(pause));
        ready(())
    };
    let Poll::Ready(stats) = poll(pin!(warmer.clock(clock.clone()).run_async(load, sleep))) else {
        panic!("nothing waits in simulated time");
    };
    (starts, stats)
}

#[test]
fn the_hottest_keys_of_one_cache_warm_the_next() {
    let (old, new) = (Cache::new(100), Cache::new(100));
    (0..100).for_each(|key| _ = old.insert(key, 0));
    (0..50).for_each(|step| _ = old.get(&(step % 10 * 7)));
    let stats = unpaced(&new, old.hottest_keys(10)).run(double);
    assert_eq!((stats.state, stats.loaded), (WarmerState::Complete, 10));
    assert!((0..10).all(|step| new.peek(&(step * 7)) == Some(step * 14)));
}

#[test]
fn the_default_is_a_hundred_loads_a_second_whatever_they_take() {
    let warmer = CacheWarmer::new(&Cache::new(1_000), 0..101);
    let (starts, stats) = simulate(warmer, |key| MS * (key % 8), |pause| pause);
    assert_eq!(starts, Vec::from_iter((0..101).map(|step| MS * 10 * step)));
    assert_eq!(stats.elapsed, MS * 1_004);
}

#[test]
fn a_slow_load_is_not_followed_by_a_burst() {
    let warmer = CacheWarmer::new(&Cache::new(100), 0..4);
    let (starts, _) = simulate(warmer, |key| MS * 1_000 * u32::from(key == 0), |p| p);
    assert_eq!(starts, [0, 1_000, 1_005, 1_015].map(|ms| MS * ms));
}

#[test]
fn a_coarse_timer_does_not_lower_the_rate() {
    let warmer = CacheWarmer::new(&Cache::new(10_000), 0..10_000);
    let warmer = warmer.rate(10_000.0).unwrap();
    let (_, stats) = simulate(warmer, |_| Duration::ZERO, |pause| pause + MS);
    assert!(
        (MS * 999..=MS * 1_002).contains(&stats.elapsed),
        "{stats:?}"
    );
}

#[test]
fn cached_keys_are_left_alone_and_use_none_of_the_rate() {
    let cache = Cache::new(100);
    (1..50).for_each(|key| _ = cache.insert(key, 7));
    let warmer = CacheWarmer::new(&cache, (0..=50).chain([0]));
    let (starts, stats) = simulate(warmer, |_| Duration::ZERO, |pause| pause);
    assert_eq!(starts, [Duration::ZERO, MS * 10]);
    assert_eq!((stats.loaded, stats.skipped), (2, 50));
    assert_eq!(cache.peek(&1), Some(7));
}

#[test]
fn failures_are_counted_and_passed_over() {
    let cache = Cache::new(100);
    let stats = unpaced(&cache, 0..10).run(|&key| (key % 3 != 0).then_some(key).ok_or("no row"));
    assert_eq!((stats.loaded, stats.failed, stats.progress()), (6, 4, 1.0));
    assert_eq!((cache.len(), cache.stats().load_failures), (6, 4));
}

#[test]
fn warming_is_no_lookup_to_the_statistics_or_the_shadows() {
    let builder = Cache::builder(100).observe_only().deterministic(1);
    let cache = builder.build().unwrap();
    let recording = cache.record(100).unwrap();
    unpaced(&cache, (0..80).chain(0..80)).run(double);
    cache.run_pending_tasks();
    let stats = cache.stats();
    assert_eq!((stats.hits, stats.misses, stats.loads), (0, 0, 80));
    assert_eq!((cache.report().sampled_requests, recording.len()), (0, 0));

    // The shadows were warmed along with the cache.
    (0..80).for_each(|key| _ = cache.get(&key));
    cache.run_pending_tasks();
    let report = cache.report();
    assert_eq!(report.sampled_requests, 80);
    assert!(report.policies.iter().all(|arm| arm.hit_ratio == 1.0));
}

#[test]
fn a_write_during_a_load_wins() {
    let cache = Cache::new(100);
    unpaced(&cache, 0..3).run(|key| {
        match key {
            0 => drop(cache.insert(0, 99)),
            1 => drop(cache.remove(&1)),
            _ => {}
        }
        double(key)
    });
    assert_eq!(
        [0, 1, 2].map(|key| cache.peek(&key)),
        [Some(99), None, Some(4)]
    );
}

#[test]
fn a_request_and_the_warmer_share_one_load_whichever_is_first() {
    let cache = Cache::new(100);
    let (send_first, first) = tokio::sync::oneshot::channel();
    let (send_second, second) = tokio::sync::oneshot::channel();
    let mut second = Some(second);
    let load = |key| {
        assert_eq!(key, 2);
        second.take().unwrap()
    };
    let mut early = pin!(cache.try_get_or_insert_with_async(&1, first));
    let mut warming = pin!(unpaced(&cache, [1, 2]).run_async(load, |_| ready(())));
    assert!(poll(early.as_mut()).is_pending() && poll(warming.as_mut()).is_pending());
    send_first.send(10).unwrap();
    assert!(poll(early).is_ready() && poll(warming.as_mut()).is_pending());

    let mut late = pin!(cache.get_or_insert_with_async(&2, async { unreachable!() }));
    assert!(poll(late.as_mut()).is_pending());
    send_second.send(20).unwrap();
    let counts = poll(warming).map(|stats| (stats.skipped, stats.loaded));
    assert_eq!((counts, poll(late)), (Poll::Ready((1, 1)), Poll::Ready(20)));
}

#[test]
fn another_thread_sees_progress_and_stops_a_blocking_pause() {
    let (cache, clock) = (Cache::new(100), ManualClock::new());
    // The second key would be due in some centuries.
    let warmer = CacheWarmer::new(&cache, 0..4).rate(f64::MIN_POSITIVE);
    let warmer = warmer.unwrap().clock(clock.clone());
    let handle = warmer.handle();
    assert_eq!(handle.stats().state, WarmerState::NotStarted);
    let (loaded, first_load) = mpsc::channel();
    let warming = thread::spawn(move || warmer.run(|&key| loaded.send(()).map(|()| key)));
    first_load.recv().unwrap();
    while handle.stats().loaded == 0 {
        thread::yield_now();
    }
    clock.advance(MS * 30);
    let stats = handle.stats();
    assert_eq!(stats.state, WarmerState::Running);
    assert_eq!((stats.progress(), stats.elapsed), (0.25, MS * 30));

    handle.stop();
    let stats = warming.join().unwrap();
    clock.advance(MS);
    assert_eq!((stats.state, stats.loaded), (WarmerState::Stopped, 1));
    assert_eq!(handle.stats(), stats);
}

#[test]
fn stopping_wakes_an_async_pause() {
    struct Woken(AtomicBool);
    impl Wake for Woken {
        fn wake(self: Arc<Self>) {
            self.0.store(true, SeqCst);
        }
    }
    let warmer = CacheWarmer::new(&Cache::new(100), 0..4).clock(ManualClock::new());
    let (handle, woken) = (warmer.handle(), Arc::new(Woken(AtomicBool::new(false))));
    let mut warming = pin!(warmer.run_async(|key| ready(double(&key)), |_| pending::<()>()));
    let waker = Waker::from(Arc::clone(&woken));
    assert!(
        warming
            .as_mut()
            .poll(&mut Context::from_waker(&waker))
            .is_pending()
    );
    handle.stop();
    assert!(woken.0.load(SeqCst));
    let ending = poll(warming).map(|stats| (stats.state, stats.loaded));
    assert_eq!(ending, Poll::Ready((WarmerState::Stopped, 1)));
}

#[test]
fn a_panic_or_a_dropped_future_ends_it_and_frees_the_key() {
    let cache = Cache::new(100);
    let (first, second) = (unpaced(&cache, [1]), unpaced(&cache, [2]));
    let handles = [first.handle(), second.handle()];
    let panicking = || first.run(|_| -> Result<u32, ()> { panic!("the loader is broken") });
    assert!(catch_unwind(AssertUnwindSafe(panicking)).is_err());
    let stuck = |_| pending::<Result<u32, ()>>();
    assert!(poll(pin!(second.run_async(stuck, |_| ready(())))).is_pending());
    for (handle, key) in handles.iter().zip([1, 2]) {
        assert_eq!(handle.stats().state, WarmerState::Stopped);
        assert_eq!(cache.get_or_insert_with(&key, || 5), 5);
    }
}

#[test]
fn no_keys_is_complete_and_a_bad_rate_is_an_error() {
    let cache = Cache::new(100);
    let stats = CacheWarmer::new(&cache, []).run(double);
    assert_eq!(
        (stats.state, stats.progress()),
        (WarmerState::Complete, 1.0)
    );
    for rate in [0.0, -1.0, f64::NAN] {
        let error = CacheWarmer::new(&cache, [1]).rate(rate).unwrap_err();
        assert_eq!(error.setting(), "rate");
    }
}
