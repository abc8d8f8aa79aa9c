//! The capacity that all segments share.
//!
//! Capacity is issued as tokens, one per unit of weight. Each token is free, held as [`Credit`] by
//! a call in progress, or spent on an entry. The totals rise only after tokens are taken and fall
//! before they are given back, so they never pass the capacity.

use crossbeam_utils::CachePadded;

use crate::sync::{Acquire, AtomicUsize, Mutex, MutexGuard, Relaxed, Release};

struct Totals {
    free: AtomicUsize,
    len: AtomicUsize,
    weight: AtomicUsize,
}

pub(super) struct Budget {
    capacity: AtomicUsize,
    totals: CachePadded<Totals>,
    /// Tokens in existence, which exceed the capacity only while the cache shrinks. Only the
    /// holder of this lock may wait for tokens, so two calls never starve each other.
    ledger: Mutex<usize>,
}

impl Budget {
    pub(super) fn new(capacity: usize) -> Self {
        let [free, len, weight] = [capacity, 0, 0].map(AtomicUsize::new);
        Self {
            capacity: AtomicUsize::new(capacity),
            totals: Totals { free, len, weight }.into(),
            ledger: Mutex::new(capacity),
        }
    }

    #[inline]
    pub(super) fn capacity(&self) -> usize {
        self.capacity.load(Relaxed)
    }

    #[inline]
    pub(super) fn free(&self) -> usize {
        self.totals.free.load(Relaxed)
    }

    pub(super) fn len(&self) -> usize {
        self.totals.len.load(Relaxed)
    }

    pub(super) fn weight(&self) -> usize {
        self.totals.weight.load(Relaxed)
    }

    pub(super) fn ledger(&self) -> MutexGuard<'_, usize> {
        self.ledger.lock()
    }

    /// Growth takes effect here. Shrinking is left to whoever retires the excess tokens.
    pub(super) fn set_capacity(&self, capacity: usize) {
        let mut issued = self.ledger();
        self.capacity.store(capacity, Relaxed);
        if capacity > *issued {
            self.totals.free.fetch_add(capacity - *issued, Release);
            *issued = capacity;
        }
    }

    #[inline]
    pub(super) fn credit(&self) -> Credit<'_> {
        Credit {
            budget: self,
            tokens: 0,
        }
    }
}

/// Tokens in the hands of one call. Those it does not spend become free again.
pub(super) struct Credit<'a> {
    budget: &'a Budget,
    tokens: usize,
}

impl Credit<'_> {
    #[inline]
    pub(super) fn tokens(&self) -> usize {
        self.tokens
    }

    /// Takes up to `wanted` free tokens, and returns how many were lacking.
    #[inline]
    pub(super) fn draw(&mut self, wanted: usize) -> usize {
        let cell = &self.budget.totals.free;
        let mut free = cell.load(Relaxed);
        while free > 0 && wanted > 0 {
            let taken = free.min(wanted);
            match cell.compare_exchange(free, free - taken, Acquire, Relaxed) {
                Ok(_) => {
                    self.tokens += taken;
                    return wanted - taken;
                }
                Err(actual) => free = actual,
            }
        }
        wanted
    }

    /// Accounts for a segment's change from one (length, weight) to another.
    #[inline]
    pub(super) fn settle(&mut self, before: (usize, usize), after: (usize, usize)) {
        let totals = &self.budget.totals;
        if after.0 != before.0 {
            totals
                .len
                .fetch_add(after.0.wrapping_sub(before.0), Relaxed);
        }
        if after.1 != before.1 {
            totals
                .weight
                .fetch_add(after.1.wrapping_sub(before.1), Relaxed);
            self.tokens = self.tokens + before.1 - after.1;
        }
    }

    /// Takes up to `excess` tokens out of existence.
    pub(super) fn retire(&mut self, excess: usize, issued: &mut usize) {
        let retired = self.tokens.min(excess);
        self.tokens -= retired;
        *issued -= retired;
    }

    #[inline]
    pub(super) fn release_beyond(&mut self, keep: usize) {
        if self.tokens > keep {
            self.budget
                .totals
                .free
                .fetch_add(self.tokens - keep, Release);
            self.tokens = keep;
        }
    }
}

impl Drop for Credit<'_> {
    #[inline]
    fn drop(&mut self) {
        self.release_beyond(0);
    }
}
