//! What adaptation needs from the cache that it serves.

use std::time::Duration;

use crate::segment::{Counter, Life, Tick};

#[derive(Clone, Copy)]
pub(crate) struct Occupancy {
    pub(crate) len: usize,
    pub(crate) weight: usize,
    pub(crate) capacity: usize,
}

impl Occupancy {
    /// This part of the capacity.
    pub(super) fn room(self, share: f64) -> usize {
        (self.capacity as f64 * share).round() as usize
    }

    /// How many entries like the present ones would fill the cache.
    pub(super) fn entries_when_full(self) -> f64 {
        self.capacity as f64 * self.len.max(1) as f64 / self.weight.max(1) as f64
    }
}

pub(crate) struct Resident {
    pub(crate) id: u64,
    pub(crate) weight: usize,
    pub(crate) pending_hits: u32,
    pub(crate) life: Life,
}

pub(crate) trait Host {
    fn occupancy(&self) -> Occupancy;

    fn total(&self, counter: Counter) -> u64;

    /// The active policy's position.
    fn active(&self) -> usize;

    fn now(&self) -> Tick;

    /// The entries whose id is `wanted`, roughly oldest first.
    fn residents(&self, wanted: &dyn Fn(u64) -> bool) -> Vec<Resident>;

    /// Makes a policy the active one, and says whether it was not already.
    fn activate(&self, policy: usize) -> bool;

    /// Brings the segments to the active policy. This may run the user's code.
    fn migrate(&self);

    fn finish_migration(&self);

    /// Starts the epoch thread if need be, so that a hit can wake it without allocating.
    fn enlist(&self);

    /// Asks the epoch thread to come by. False if there is none.
    fn wake_after(&self, delay: Duration) -> bool;

    /// Hits and misses of the cache itself.
    fn lookups(&self) -> Lookups {
        let misses = self.total(Counter::Misses);
        Lookups {
            requests: self.total(Counter::Hits).wrapping_add(misses),
            misses,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Lookups {
    pub(super) requests: u64,
    pub(super) misses: u64,
}

impl Lookups {
    pub(super) fn since(self, earlier: Self) -> Self {
        Self {
            requests: self.requests.wrapping_sub(earlier.requests),
            misses: self.misses.wrapping_sub(earlier.misses),
        }
    }

    pub(super) fn miss_ratio(self) -> f64 {
        self.misses as f64 / self.requests.max(1) as f64
    }
}
