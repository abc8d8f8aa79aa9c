//! What selection needs from the cache that it serves.

use super::sampler::Sampling;
use crate::address::{Address, Route};
use crate::expiry::{Life, Tick};
use crate::flags::Flags;
use crate::segment::Occupancy;
use crate::sort::sort_by_key;
use crate::stats::{Counter, Stats};

/// Entries that one step of a [`Scan`] looks at: about a tenth of a millisecond.
const ENTRIES_PER_STEP: usize = 16_384;

#[derive(Clone, Copy)]
pub(crate) struct Resident {
    pub(crate) at: Address,
    pub(crate) weight: usize,
    pub(crate) cost: f64,
    pub(crate) pending_hits: u32,
    pub(crate) life: Life,
    /// Roughly, its place in the order in which the entries came.
    pub(crate) arrival: u64,
}

pub(crate) trait CacheView {
    fn flags(&self) -> &Flags;

    fn occupancy(&self) -> Occupancy;

    fn total(&self, counter: Counter) -> u64;

    fn stats(&self) -> Stats;

    /// The active policy's position.
    fn active(&self) -> usize;

    fn now(&self) -> Tick;

    /// Adds to `found` the sampled entries of one segment. Returns how many entries it looked at, and
    /// the route to go on from.
    fn residents(
        &self,
        from: Route,
        sampling: Sampling,
        found: &mut Vec<Resident>,
    ) -> (usize, Option<Route>);

    /// Makes a policy the active one, and says whether it was not already.
    fn activate(&self, policy: usize) -> bool;

    /// Sets the segments moving to the active policy. This may run the user's code.
    fn start_migration(&self);

    /// The same for what is left of a gradual migration.
    fn finish_migration(&self);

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

/// Collects the sampled entries of the cache, in steps.
pub(super) struct Scan {
    next: Option<Route>,
    sampling: Sampling,
    /// Keys that were chosen to crowd the sample must not make it as long as the cache.
    most: usize,
    pub(super) found: Vec<Resident>,
}

impl Scan {
    pub(super) fn new(sampling: Sampling, most: usize) -> Self {
        Self {
            next: Some(Route::FIRST),
            sampling,
            most,
            found: Vec::new(),
        }
    }

    /// Says whether it is complete. `found` is then newest first.
    pub(super) fn step(&mut self, cache: &dyn CacheView) -> bool {
        let mut work = 0;
        while let Some(from) = self.next.filter(|_| work < ENTRIES_PER_STEP) {
            let looked_at;
            (looked_at, self.next) = cache.residents(from, self.sampling, &mut self.found);
            // Locking a segment is work too, so a step visits at most 256.
            work += looked_at.max(ENTRIES_PER_STEP / 256);
            if self.next.is_none() || self.found.len() >= self.most {
                self.next = None;
                self.found.truncate(self.most);
                sort_by_key(&mut self.found, |resident| resident.arrival);
                self.found.reverse();
            }
        }
        self.next.is_none()
    }
}
