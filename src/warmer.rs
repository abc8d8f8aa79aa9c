//! Filling a cold cache at a pace that its source can bear.

mod progress;

use std::fmt;
use std::future::ready;
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;
use std::time::Duration;

pub use progress::{WarmerHandle, WarmerState, WarmerStats};

use self::progress::Run;
use crate::cache::AdaptiveCache;
use crate::error::ConfigError;
use crate::expiry::Tick;
use crate::expiry::{Clock, ClockSource};
use crate::hasher::DefaultHashBuilder;
use crate::loading::block_on;

const DEFAULT_RATE: f64 = 100.0;
/// How much lost time may be made up. Timers overshoot by a millisecond or two, which would cap the
/// rate if none could; if all could, a slow load would be followed by a burst.
const CATCH_UP: Tick = 5_000_000;

/// Loads a list of keys into a cache, one at a time and in order, at a limited rate.
///
/// The cache can serve meanwhile. Keys that it has are skipped, a key is loaded once even if a
/// request wants it at the same moment, and a write during a load wins. Warming counts as loads in
/// [`Stats`](crate::Stats), but not as hits or misses, and the shadows see no request.
///
/// ```
/// use adaptive_cache::{AdaptiveCache, CacheWarmer};
///
/// let cache = AdaptiveCache::<String, u32>::new(1_000);
/// let keys = ["1", "2", "three"].map(String::from);
/// let warmer = CacheWarmer::new(&cache, keys).rate(f64::INFINITY)?;
/// let stats = warmer.run(|key| key.parse());
/// assert_eq!((stats.loaded, stats.failed), (2, 1));
/// assert_eq!(cache.get("2"), Some(2));
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[must_use = "a warmer does nothing until it is run"]
pub struct CacheWarmer<K, V, S = DefaultHashBuilder> {
    cache: AdaptiveCache<K, V, S>,
    keys: Vec<K>,
    rate: f64,
    run: Run,
}

impl<K, V, S> CacheWarmer<K, V, S>
where
    K: Hash + Eq + Clone + Send + Sync + 'static,
    V: Clone + Send + Sync + 'static,
    S: BuildHasher,
{
    /// A warmer for `keys`, such as the [`hottest_keys`](AdaptiveCache::hottest_keys) of an earlier
    /// cache. Give it no more than fit, or the later ones may evict the earlier.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
    /// # let old_cache = cache.clone();
    /// let warmer = CacheWarmer::new(&cache, old_cache.hottest_keys(cache.capacity()));
    /// ```
    pub fn new(cache: &AdaptiveCache<K, V, S>, keys: impl IntoIterator<Item = K>) -> Self {
        let keys: Vec<K> = keys.into_iter().collect();
        Self {
            cache: cache.clone(),
            rate: DEFAULT_RATE,
            run: Run::new(keys.len()),
            keys,
        }
    }

    /// The most loads to start in a second; by default 100. `f64::INFINITY` lifts the limit.
    ///
    /// # Errors
    ///
    /// If `per_second` is not above 0.
    ///
    /// # Examples
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
    /// let warmer = CacheWarmer::new(&cache, 0..1_000).rate(500.0)?;
    /// assert!(warmer.rate(0.0).is_err());
    /// # Ok::<(), adaptive_cache::ConfigError>(())
    /// ```
    pub fn rate(mut self, per_second: f64) -> Result<Self, ConfigError> {
        if per_second.is_nan() || per_second <= 0.0 {
            let reason = format!("must be above 0 keys a second, not {per_second}");
            return Err(ConfigError::new("rate", reason));
        }
        self.rate = per_second;
        Ok(self)
    }

    /// Where the pace and the elapsed time come from; by default the system's monotonic clock.
    ///
    /// [`run`](Self::run) still pauses in real time. To test the pace on a manual clock, give
    /// [`run_async`](Self::run_async) a `sleep` that advances it.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer, ManualClock};
    /// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
    /// let clock = ManualClock::new();
    /// let warmer = CacheWarmer::new(&cache, 0..=100).clock(clock.clone());
    /// let sleep = async |pause| clock.advance(pause);
    /// let stats = warmer.run_async(async |key| Ok::<_, ()>(key), sleep).await;
    /// assert_eq!(stats.elapsed.as_secs(), 1);
    /// # }
    /// ```
    pub fn clock(self, clock: impl Clock) -> Self {
        self.run
            .0
            .set_clock(ClockSource::new(Some(Box::new(clock)), 0));
        self
    }

    /// A way to watch and stop the warmer from elsewhere.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
    /// let warmer = CacheWarmer::new(&cache, 0..1_000);
    /// assert_eq!(warmer.handle().stats().total, 1_000);
    /// ```
    pub fn handle(&self) -> WarmerHandle {
        WarmerHandle(Arc::clone(&self.run.0))
    }

    /// Warms the cache on this thread, until the keys run out or it is stopped.
    ///
    /// A key whose load fails is counted and passed over. The error is dropped, so log it in
    /// `loader`.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # let cache = AdaptiveCache::<u64, u64>::new(1_000);
    /// cache.insert(1, 10);
    /// let stats = CacheWarmer::new(&cache, [1, 2]).run(|key| key.checked_mul(10).ok_or("overflow"));
    /// assert_eq!((stats.skipped, stats.loaded), (1, 1));
    /// ```
    pub fn run<E>(self, mut loader: impl FnMut(&K) -> Result<V, E>) -> WarmerStats {
        let progress = Arc::clone(&self.run.0);
        block_on(self.run_async(
            |key| ready(loader(&key)),
            |pause| {
                progress.sleep(pause);
                ready(())
            },
        ))
    }

    /// [`run`](Self::run) under any runtime, given its `sleep` function. Dropping the future stops
    /// the warmer.
    ///
    /// ```
    /// # use adaptive_cache::{AdaptiveCache, CacheWarmer};
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let cache = AdaptiveCache::new(1_000);
    /// let load = async |key: u32| Ok::<_, std::io::Error>(key * 2);
    /// let warming = CacheWarmer::new(&cache, [21]).run_async(load, tokio::time::sleep);
    /// assert_eq!(tokio::spawn(warming).await.unwrap().loaded, 1);
    /// # }
    /// ```
    pub async fn run_async<E, Load, Sleep>(
        self,
        mut loader: impl FnMut(K) -> Load,
        mut sleep: impl FnMut(Duration) -> Sleep,
    ) -> WarmerStats
    where
        Load: Future<Output = Result<V, E>>,
        Sleep: Future,
    {
        let (progress, interval) = (&self.run.0, (1e9 / self.rate).ceil() as Tick);
        let clock = progress.start();
        let mut due = clock.now();
        for key in self.keys {
            // A key that is cached uses none of the rate.
            let (wanted, now) = (!self.cache.contains_key(&key), clock.now());
            if wanted && now < due {
                let pause = sleep(Duration::from_nanos(due - now));
                progress.unless_stopped(pause).await;
            }
            if progress.stop_asked() {
                break;
            }
            let mut asked = false;
            let outcome = if !wanted || self.cache.contains_key(&key) {
                Ok(())
            } else {
                let copy = key.clone();
                let load = async {
                    asked = true;
                    let earliest = clock.now().saturating_sub(CATCH_UP);
                    due = due.max(earliest).saturating_add(interval);
                    Box::pin(loader(copy)).await
                };
                self.cache.preload(key, load).await.map_err(drop)
            };
            progress.count(|stats| match outcome {
                Ok(()) if asked => stats.loaded += 1,
                Ok(()) => stats.skipped += 1,
                Err(()) => stats.failed += 1,
            });
        }
        progress.finish()
    }
}

impl<K, V, S> fmt::Debug for CacheWarmer<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CacheWarmer")
            .field("keys", &self.keys.len())
            .field("rate", &self.rate)
            .finish_non_exhaustive()
    }
}
