//! Values, as the cache inside holds them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// A value in the cache inside, with the times that an [`Expiry`](crate::Expiry) is told.
///
/// ```
/// # let cache = adaptive_cache_moka::sync::Cache::<String, u32>::new(10);
/// cache.insert("ada".into(), 36);
/// assert_eq!(cache.adaptive_cache().values().count(), 1);
/// ```
#[derive(Clone, Debug)]
pub struct Stored<V> {
    pub(crate) value: V,
    /// Present in a cache with an `Expiry`, and for what `or_insert_with_if` wrote over an old value.
    pub(crate) times: Option<Arc<Times>>,
}

impl<V> Stored<V> {
    #[inline]
    pub(crate) fn new(value: V, is_timed: bool) -> Self {
        let times = is_timed.then(|| {
            Arc::new(Times {
                written: Instant::now(),
                used: AtomicU64::new(0),
                deadline: AtomicU64::new(NEVER),
            })
        });
        Self { value, times }
    }
}

const NEVER: u64 = u64::MAX;

/// The atomics count nanoseconds from `written`. Once the value is stored, they change only under
/// its segment's exclusive lock.
#[derive(Debug)]
pub(crate) struct Times {
    pub(crate) written: Instant,
    used: AtomicU64,
    /// The one that the `Expiry` set, whatever the time to live and the time to idle.
    deadline: AtomicU64,
}

fn nanos(span: Duration) -> u64 {
    span.as_nanos().try_into().unwrap_or(NEVER)
}

impl Times {
    fn age(&self, now: Instant) -> u64 {
        nanos(now.saturating_duration_since(self.written))
    }

    /// Notes a hit, and returns the time since the last hit or the write.
    pub(crate) fn note_use(&self, now: Instant) -> Duration {
        let age = self.age(now);
        Duration::from_nanos(age.saturating_sub(self.used.swap(age, Relaxed)))
    }

    pub(crate) fn left(&self, now: Instant) -> Option<Duration> {
        let deadline = self.deadline.load(Relaxed);
        (deadline != NEVER).then(|| Duration::from_nanos(deadline.saturating_sub(self.age(now))))
    }

    pub(crate) fn set_left(&self, now: Instant, left: Option<Duration>) {
        let deadline = self.age(now).saturating_add(left.map_or(NEVER, nanos));
        self.deadline.store(deadline, Relaxed);
    }
}
