//! Until when the local copies are known to be within the staleness bound.
//!
//! A session's timers empty the tier when its server falls silent. But they stop while the machine
//! is suspended, and do not fire while the process is frozen, so each hit checks the time too.

use std::sync::Arc;
use std::time::Duration;

use crate::expiry::{NEVER, Tick, ticks};
use crate::platform::Instant;
use crate::sync::{Acquire, AtomicU64, Mutex, Release};

/// The proofs of all of a cache's sessions.
pub(super) struct Proofs {
    /// How long one lasts.
    bound: Duration,
    ends: Mutex<Vec<Tick>>,
    earliest: AtomicU64,
}

impl Proofs {
    pub(super) fn new(bound: Duration) -> Self {
        Self {
            bound,
            ends: Mutex::default(),
            earliest: AtomicU64::new(NEVER),
        }
    }

    /// Whether every session has one that lasts until `now`, on the system's clock.
    #[inline]
    pub(super) fn hold_at(&self, now: Tick) -> bool {
        now <= self.earliest.load(Acquire)
    }

    pub(super) fn hold(&self) -> bool {
        self.hold_at(ticks(Instant::now().since_origin()))
    }

    fn change(&self, change: impl FnOnce(&mut Vec<Tick>)) {
        let mut ends = self.ends.lock();
        change(&mut ends);
        let earliest = ends.iter().copied().min();
        self.earliest.store(earliest.unwrap_or(NEVER), Release);
    }
}

/// That one session has applied every invalidation from before some moment.
pub(super) struct Proof {
    all: Arc<Proofs>,
    end: Tick,
}

impl Proof {
    pub(super) fn new(all: &Arc<Proofs>, moment: Instant) -> Self {
        let end = ticks((moment + all.bound).since_origin());
        all.change(|ends| ends.push(end));
        let all = Arc::clone(all);
        Self { all, end }
    }
}

impl Drop for Proof {
    fn drop(&mut self) {
        self.all.change(|ends| {
            if let Some(place) = ends.iter().position(|&end| end == self.end) {
                ends.swap_remove(place);
            }
        });
    }
}
