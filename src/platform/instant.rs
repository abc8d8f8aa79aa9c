//! A moment on the system's clock.

use std::ops::{Add, Sub};
use std::time::Duration;

use super::os;

/// Like `std`'s, but its time passes while the machine is suspended, and it exists in a browser.
///
/// A timed wait does not count suspension, and so can end long after such a moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instant(Duration);

impl Instant {
    #[inline]
    pub(crate) fn now() -> Self {
        Self(os::uptime())
    }

    /// The time from a fixed moment, such as the machine's start.
    #[inline]
    pub(crate) fn since_origin(self) -> Duration {
        self.0
    }
}

impl Add<Duration> for Instant {
    type Output = Self;

    /// Stops at the last moment that there is.
    fn add(self, time: Duration) -> Self {
        Self(self.0.saturating_add(time))
    }
}

impl Sub for Instant {
    type Output = Duration;

    /// Zero if `earlier` is later.
    fn sub(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}
