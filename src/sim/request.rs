//! The unit that traces and workloads produce and that the harness consumes.

use std::time::Duration;

/// How long after the request before it one without an arrival time comes.
pub(super) const DEFAULT_GAP: Duration = Duration::from_millis(1);

/// What a request does to its key.
///
/// ```
/// use adaptive_cache::sim::{Operation, Request};
///
/// let removal = Request::new(7, Operation::Delete);
/// assert_ne!(removal.operation, Operation::default());
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// Looks the key up, and fetches it on a miss.
    #[default]
    Read,
    /// Stores a new value.
    Write,
    /// Removes the key.
    Delete,
}

/// One request of a trace or a workload.
///
/// ```
/// use adaptive_cache::sim::{Operation, Request};
///
/// let mut write = Request::new(7, Operation::Write);
/// write.size = Some(512);
/// let read = Request::read(7);
/// assert_eq!((read.key, read.size), (write.key, None));
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// The key. Keys that are text are hashed to this number.
    pub key: u64,
    /// What the request does.
    pub operation: Operation,
    /// The value's size in bytes, where the source has sizes.
    pub size: Option<u64>,
    /// What a miss costs, as a multiple of an ordinary fetch, where the source has costs.
    pub cost: Option<f64>,
    /// How long the value stays valid once stored, where the source has lifetimes.
    pub lifetime: Option<Duration>,
    /// When the request arrives, from the start of the run, where the source has times.
    pub arrival: Option<Duration>,
}

impl Request {
    /// A request with no size, cost, lifetime or arrival time.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Operation, Request};
    /// let life = [Operation::Write, Operation::Read, Operation::Delete];
    /// let requests = life.map(|operation| Request::new(7, operation));
    /// ```
    pub fn new(key: u64, operation: Operation) -> Self {
        Self {
            key,
            operation,
            size: None,
            cost: None,
            lifetime: None,
            arrival: None,
        }
    }

    /// A plain read of `key`.
    ///
    /// ```
    /// # use adaptive_cache::sim::{Operation, Request};
    /// assert_eq!(Request::read(7), Request::new(7, Operation::Read));
    /// ```
    pub fn read(key: u64) -> Self {
        Self::new(key, Operation::Read)
    }

    /// When it is played, if the request before it was at `now`. Time never goes back.
    pub(super) fn time_after(&self, now: Duration) -> Duration {
        (self.arrival).map_or(now.saturating_add(DEFAULT_GAP), |arrival| arrival.max(now))
    }
}
