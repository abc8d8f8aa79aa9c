//! Where the cache gets the time.

use std::sync::Arc;
use std::time::Duration;

use crate::platform::Instant;
use crate::sync::{Acquire, AtomicU64, Release};

/// Nanoseconds: on the cache's clock, or between two of its readings.
pub(crate) type Tick = u64;
pub(crate) const NEVER: Tick = Tick::MAX;
/// The time of a call that has had no need to read the clock. It is before every reading.
pub(crate) const UNREAD: Tick = 0;
/// A time at which nothing has expired, for work that does not depend on the clock.
pub(crate) const ANY_TIME: Tick = 1;

/// A source of time for lifetimes, timed epochs, measured costs, detailed recordings and clearing in
/// the background. A cache that has none of those never reads it.
///
/// ```
/// use std::time::{Duration, Instant};
/// use adaptive_cache::{AdaptiveCache, Clock};
///
/// /// A minute passes every second.
/// struct Hasty(Instant);
///
/// impl Clock for Hasty {
///     fn now(&self) -> Duration {
///         self.0.elapsed() * 60
///     }
/// }
///
/// let clock = Hasty(Instant::now());
/// assert!(clock.runs_by_itself());
/// let cache = AdaptiveCache::<u64, u64>::builder(100).clock(clock).build()?;
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
pub trait Clock: Send + Sync + 'static {
    /// The time since some fixed moment. It must not go backwards.
    fn now(&self) -> Duration;

    /// Whether time passes by itself. If so, the background thread frees expired entries; if not,
    /// later calls to the cache do.
    ///
    /// ```
    /// # use adaptive_cache::{Clock, ManualClock};
    /// assert!(!ManualClock::new().runs_by_itself());
    /// ```
    fn runs_by_itself(&self) -> bool {
        true
    }
}

/// A clock that moves only when told to. Its clones show the same time.
///
/// ```
/// use std::time::Duration;
/// use adaptive_cache::{AdaptiveCache, ManualClock};
///
/// let clock = ManualClock::new();
/// let cache = AdaptiveCache::builder(10).clock(clock.clone()).build()?;
/// cache.insert_with_ttl("key", 1, Duration::from_secs(5));
/// clock.advance(Duration::from_secs(5));
/// assert_eq!(cache.get("key"), None);
/// # Ok::<(), adaptive_cache::ConfigError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct ManualClock(Arc<AtomicU64>);

impl ManualClock {
    /// A clock at zero.
    ///
    /// ```
    /// # use adaptive_cache::{Clock, ManualClock};
    /// assert!(ManualClock::new().now().is_zero());
    /// ```
    pub fn new() -> Self {
        Self::default()
    }

    /// Moves the clock forward. It stops at about 584 years.
    ///
    /// ```
    /// # use adaptive_cache::{Clock, ManualClock};
    /// # use std::time::Duration;
    /// let clock = ManualClock::new();
    /// clock.clone().advance(Duration::from_secs(5));
    /// assert_eq!(clock.now(), Duration::from_secs(5));
    /// ```
    pub fn advance(&self, by: Duration) {
        let _ = self
            .0
            .fetch_update(Release, Acquire, |now| Some(now.saturating_add(ticks(by))));
    }
}

impl Clock for ManualClock {
    fn now(&self) -> Duration {
        Duration::from_nanos(self.0.load(Acquire))
    }

    fn runs_by_itself(&self) -> bool {
        false
    }
}

/// `NEVER` for anything too long to count.
#[inline]
pub(crate) fn ticks(duration: Duration) -> Tick {
    duration.as_nanos().try_into().unwrap_or(NEVER)
}

/// The reverse of [`ticks`].
pub(crate) fn duration(time: Tick) -> Duration {
    match time {
        NEVER => Duration::MAX,
        _ => Duration::from_nanos(time),
    }
}

/// The user's clock, or the system's.
pub(crate) struct ClockSource {
    clock: Option<Box<dyn Clock>>,
    /// What its zero is read as, and the reading at which it stops.
    origin: Tick,
    latest: Tick,
}

impl ClockSource {
    /// About 36 years.
    const LONGEST_PAST: Tick = 1 << 60;

    /// Times up to `past` before the clock's zero can be told, since a restored entry in its grace
    /// may have expired before the machine started.
    pub(crate) fn new(clock: Option<Box<dyn Clock>>, past: Tick) -> Self {
        let origin = ANY_TIME + past.min(Self::LONGEST_PAST);
        Self {
            clock,
            origin,
            latest: NEVER - 1 - origin,
        }
    }

    /// Neither `UNREAD` nor `NEVER`.
    #[inline]
    pub(crate) fn now(&self) -> Tick {
        let now = self
            .clock
            .as_ref()
            .map_or_else(|| Instant::now().since_origin(), |clock| clock.now());
        ticks(now).min(self.latest) + self.origin
    }

    pub(crate) fn runs_by_itself(&self) -> bool {
        self.clock
            .as_ref()
            .is_none_or(|clock| clock.runs_by_itself())
    }
}
