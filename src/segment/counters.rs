//! Statistics, kept per thread so that counting touches no shared cache line.

use crate::sync::{AtomicU64, Relaxed};

#[derive(Clone, Copy)]
pub(crate) enum Counter {
    Hits,
    Misses,
    /// Values stored for keys that had none.
    Additions,
    Updates,
    Evictions,
    Expirations,
    Removals,
    Loads,
    LoadFailures,
    CoalescedLoads,
    StaleHits,
    Refreshes,
    RefreshFailures,
}

#[derive(Default)]
pub(crate) struct Counters([AtomicU64; Counter::RefreshFailures as usize + 1]);

impl Counters {
    /// Returns the new count. `alone` says that no other thread adds to these counters.
    #[inline(always)]
    pub(super) fn add(&self, counter: Counter, amount: u64, alone: bool) -> u64 {
        let cell = &self.0[counter as usize];
        if alone {
            let count = cell.load(Relaxed).wrapping_add(amount);
            cell.store(count, Relaxed);
            count
        } else {
            cell.fetch_add(amount, Relaxed).wrapping_add(amount)
        }
    }

    pub(super) fn get(&self, counter: Counter) -> u64 {
        self.0[counter as usize].load(Relaxed)
    }
}
