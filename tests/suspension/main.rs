//! A machine that is suspended, and resumed much later.
//!
//! This program has its own `clock_gettime`, in which `CLOCK_BOOTTIME` can leap while the other clocks
//! and the kernel's timers do not. That is all that a process on Linux sees of a suspension.
#![cfg(all(target_os = "linux", target_pointer_width = "64"))]
#![allow(unsafe_code)]

#[cfg(feature = "redis")]
mod near;
#[cfg(feature = "redis")]
#[path = "../redis"]
#[allow(dead_code, reason = "the near cache's own tests use the rest")]
mod support {
    pub(crate) mod proxy;
    pub(crate) mod replica;
    pub(crate) mod server;
}

use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use adaptive_cache::AdaptiveCache;

const NIGHT: Duration = Duration::from_secs(8 * 3_600);
const LIFETIME: Duration = Duration::from_secs(300);
/// Only a broken test waits this long. It is less than the background thread's longest sleep.
const TIMEOUT: Duration = Duration::from_secs(30);

static SECONDS_SUSPENDED: AtomicI64 = AtomicI64::new(0);

#[unsafe(no_mangle)]
unsafe extern "C" fn clock_gettime(clock: libc::clockid_t, time: *mut libc::timespec) -> i32 {
    // SAFETY: the caller lends a `timespec`, as it would to the C library.
    unsafe {
        let status = libc::syscall(libc::SYS_clock_gettime, clock, time);
        if status == 0 && clock == libc::CLOCK_BOOTTIME {
            (*time).tv_sec += SECONDS_SUSPENDED.load(SeqCst);
        }
        status as i32
    }
}

fn suspend(time: Duration) {
    SECONDS_SUSPENDED.fetch_add(time.as_secs() as i64, SeqCst);
}

/// Keeps other tests' suspensions out.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A cache, and the keys that leave it.
fn watched() -> (AdaptiveCache<u64, u64>, Receiver<u64>) {
    let (sender, removed) = channel();
    let builder = AdaptiveCache::builder(10).on_removal(move |key, _, _| _ = sender.send(key));
    (builder.build().unwrap(), removed)
}

/// Returns once the background thread is in a long sleep, with key 1 due after `LIFETIME`.
fn asleep_until_a_deadline() -> (AdaptiveCache<u64, u64>, Receiver<u64>) {
    let (cache, removed) = watched();
    cache.insert_with_ttl(1, 1, LIFETIME);
    cache.insert_with_ttl(0, 0, Duration::from_millis(1));
    assert_eq!(removed.recv_timeout(TIMEOUT), Ok(0));
    assert!(removed.recv_timeout(Duration::from_millis(100)).is_err());
    (cache, removed)
}

#[test]
fn lifetimes_run_through_a_suspension() {
    let _alone = alone();
    let builder = || AdaptiveCache::<u64, u64>::builder(10);
    for builder in [
        builder().time_to_live(LIFETIME),
        builder().time_to_idle(LIFETIME),
    ] {
        let cache = builder.build().unwrap();
        cache.insert(1, 1);
        suspend(LIFETIME / 2);
        assert_eq!(cache.get(&1), Some(1));
        suspend(NIGHT);
        assert_eq!(cache.get(&1), None);
    }
}

#[test]
fn any_new_work_wakes_a_thread_that_has_overslept() {
    let _alone = alone();
    let (_idle, removed) = asleep_until_a_deadline();
    suspend(NIGHT);
    let (other, _) = watched();
    other.insert_with_ttl(1, 1, NIGHT);
    assert_eq!(removed.recv_timeout(TIMEOUT), Ok(1));
}

#[test]
fn one_call_after_a_leap_has_all_that_expired_freed() {
    let _alone = alone();
    let (cache, removed) = asleep_until_a_deadline();
    cache.resize(100_000);
    (2..=20_000).for_each(|key| _ = cache.insert_with_ttl(key, key, LIFETIME));
    cache.run_pending_tasks();
    assert!(removed.recv_timeout(Duration::from_millis(100)).is_err());
    suspend(90 * NIGHT);
    assert_eq!(cache.get(&1), None);
    (0..20_000).for_each(|_| _ = removed.recv_timeout(TIMEOUT).unwrap());
    assert!(cache.is_empty());
}
