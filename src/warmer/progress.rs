//! Watching a warmer, and stopping it.

use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::{Poll, Waker};
use std::time::Duration;

use crate::expiry::ClockSource;
use crate::expiry::Tick;
use crate::platform::{HAS_THREADS, Instant};
use crate::sync::{Condvar, Mutex};

/// Watches and stops a [`CacheWarmer`](crate::CacheWarmer) from any thread. It does not keep the
/// cache alive.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, CacheWarmer, WarmerState};
///
/// let cache = AdaptiveCache::new(100_000);
/// let warmer = CacheWarmer::new(&cache, 0..100_000);
/// let handle = warmer.handle();
/// let warming = std::thread::spawn(|| warmer.run(|&key| u32::try_from(key)));
/// println!("{:.0} % warm", 100.0 * handle.stats().progress());
/// handle.stop();
/// assert_eq!(warming.join().unwrap().state, WarmerState::Stopped);
/// ```
#[derive(Clone)]
pub struct WarmerHandle(pub(super) Arc<SharedProgress>);

impl WarmerHandle {
    /// How far the warmer has come.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
    /// let warmer = CacheWarmer::new(&cache, 0..100);
    /// assert_eq!(warmer.handle().stats().total, 100);
    /// ```
    pub fn stats(&self) -> WarmerStats {
        self.0.progress.lock().stats()
    }

    /// Asks the warmer to start no more loads, and cuts its pause short. It does not wait: a load
    /// in progress finishes, and is stored.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
    /// let warmer = CacheWarmer::new(&cache, 0..100);
    /// let handle = warmer.handle();
    /// let stats = warmer.run(|_| {
    ///     handle.stop();
    ///     Err("the database is down")
    /// });
    /// assert_eq!((stats.failed, stats.loaded), (1, 0));
    /// ```
    pub fn stop(&self) {
        let mut progress = self.0.progress.lock();
        progress.stop_asked = true;
        let waker = progress.waker.take();
        drop(progress);
        self.0.stop_signal.notify_all();
        waker.into_iter().for_each(Waker::wake);
    }
}

impl fmt::Debug for WarmerHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("WarmerHandle").field(&self.stats()).finish()
    }
}

/// How far a [`CacheWarmer`](crate::CacheWarmer) has come.
///
/// ```
/// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
/// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
/// let stats = CacheWarmer::new(&cache, [0, 2]).run(|&key| 10_u64.checked_div(key).ok_or("zero"));
/// assert_eq!((stats.total, stats.loaded, stats.skipped, stats.failed), (2, 1, 0, 1));
/// assert_eq!(stats.progress(), 1.0);
/// println!("{:?} after {:?}", stats.state, stats.elapsed);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct WarmerStats {
    /// Whether it has started, and how it ended.
    pub state: WarmerState,
    /// Keys in the list.
    pub total: usize,
    /// Keys that the loader gave a value for.
    pub loaded: usize,
    /// Keys that were cached already, or that another caller was loading.
    pub skipped: usize,
    /// Keys that the loader gave an error for.
    pub failed: usize,
    /// The time from the start until now, or until the end.
    pub elapsed: Duration,
}

impl WarmerStats {
    /// The share of the keys that have been dealt with, failures included, from 0 to 1.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # let cache = AdaptiveCache::new(1_000);
    /// let warmer = CacheWarmer::new(&cache, 0..100);
    /// assert_eq!(warmer.handle().stats().progress(), 0.0);
    /// assert_eq!(warmer.run(|&key| u8::try_from(key)).progress(), 1.0);
    /// ```
    pub fn progress(&self) -> f64 {
        match self.state {
            WarmerState::Complete => 1.0,
            _ => self.done() as f64 / self.total.max(1) as f64,
        }
    }

    fn done(&self) -> usize {
        self.loaded + self.skipped + self.failed
    }
}

/// Where a [`CacheWarmer`](crate::CacheWarmer) is in its life.
///
/// ```
/// # use adaptive_cache::{AdaptiveCache, CacheWarmer, WarmerState};
/// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
/// let warmer = CacheWarmer::new(&cache, 0..1_000);
/// let handle = warmer.handle();
/// assert_eq!(handle.stats().state, WarmerState::NotStarted);
/// drop(warmer);
/// assert_eq!(handle.stats().state, WarmerState::Stopped);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarmerState {
    /// It has not been run yet.
    #[default]
    NotStarted,
    /// It is going through the keys.
    Running,
    /// It has dealt with every key.
    Complete,
    /// It ended early: it was stopped or dropped, or its loader panicked.
    Stopped,
}

/// What a warmer shares with its handles.
pub(super) struct SharedProgress {
    progress: Mutex<Progress>,
    /// Wakes a blocking warmer, as `waker` does an async one.
    stop_signal: Condvar,
}

struct Progress {
    stats: WarmerStats,
    clock: Arc<ClockSource>,
    started_at: Tick,
    stop_asked: bool,
    waker: Option<Waker>,
}

impl Progress {
    fn stats(&self) -> WarmerStats {
        let mut stats = self.stats;
        if stats.state == WarmerState::Running {
            stats.elapsed = Duration::from_nanos(self.clock.now().saturating_sub(self.started_at));
        }
        stats
    }
}

impl SharedProgress {
    pub(super) fn set_clock(&self, clock: ClockSource) {
        self.progress.lock().clock = Arc::new(clock);
    }

    pub(super) fn stop_asked(&self) -> bool {
        self.progress.lock().stop_asked
    }

    pub(super) fn count(&self, change: impl FnOnce(&mut WarmerStats)) {
        change(&mut self.progress.lock().stats);
    }

    pub(super) fn start(&self) -> Arc<ClockSource> {
        let mut progress = self.progress.lock();
        progress.started_at = progress.clock.now();
        progress.stats.state = WarmerState::Running;
        Arc::clone(&progress.clock)
    }

    /// Stops the time. A second call changes nothing.
    pub(super) fn finish(&self) -> WarmerStats {
        let mut progress = self.progress.lock();
        let mut stats = progress.stats();
        stats.state = if stats.done() == stats.total {
            WarmerState::Complete
        } else {
            WarmerState::Stopped
        };
        (progress.stats, progress.waker) = (stats, None);
        stats
    }

    pub(super) fn sleep(&self, pause: Duration) {
        let until = Instant::now() + pause;
        let mut progress = self.progress.lock();
        while !progress.stop_asked && Instant::now() < until {
            if HAS_THREADS {
                self.stop_signal.wait_until(&mut progress, until);
            } else {
                std::hint::spin_loop();
            }
        }
    }

    pub(super) async fn unless_stopped(&self, pause: impl Future) {
        let mut pause = pin!(pause);
        poll_fn(|context| {
            let mut progress = self.progress.lock();
            if progress.stop_asked {
                return Poll::Ready(());
            }
            progress.waker = Some(context.waker().clone());
            drop(progress);
            pause.as_mut().poll(context).map(drop)
        })
        .await;
    }
}

/// Tells the handles of the end, however it comes.
pub(super) struct Run(pub(super) Arc<SharedProgress>);

impl Run {
    pub(super) fn new(total: usize) -> Self {
        let progress = Progress {
            stats: WarmerStats {
                total,
                ..WarmerStats::default()
            },
            clock: Arc::new(ClockSource::new(None, 0)),
            started_at: 0,
            stop_asked: false,
            waker: None,
        };
        Self(Arc::new(SharedProgress {
            progress: Mutex::new(progress),
            stop_signal: Condvar::new(),
        }))
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        self.0.finish();
    }
}
