//! The capacity that all segments share.
//!
//! Each unit of it is free, in the [`Reservation`] of a call in progress, or used by an entry. The
//! totals rise only after units are reserved and fall before they are freed, so they never pass the
//! capacity.

// Any value of it is safe, so a checker need not search its orders.
use std::sync::atomic::AtomicU64 as Hint;

use crate::padded::Padded;
use crate::sync::{Acquire, AtomicUsize, Mutex, MutexGuard, Relaxed, Release};

/// A number of entries, and their weight.
pub(super) type Size = (usize, usize);

struct Totals {
    free: AtomicUsize,
    len: AtomicUsize,
    weight: AtomicUsize,
    /// The bits of an `f64`: how many times over the cache has been written. Writes that race may be
    /// counted as one. It is here because they have this cache line anyway.
    turnovers: Hint,
}

pub(super) struct Capacity {
    limit: AtomicUsize,
    totals: Padded<Totals>,
    /// Units in existence, which exceed the limit only while the cache shrinks. Only the holder of
    /// this lock may wait for units while it has some, so two calls never starve each other.
    issued: Mutex<usize>,
}

impl Capacity {
    pub(super) fn new(limit: usize) -> Self {
        let [free, len, weight] = [limit, 0, 0].map(AtomicUsize::new);
        Self {
            limit: AtomicUsize::new(limit),
            totals: Padded(Totals {
                free,
                len,
                weight,
                turnovers: Hint::new(0),
            }),
            issued: Mutex::new(limit),
        }
    }

    #[inline]
    pub(super) fn limit(&self) -> usize {
        self.limit.load(Relaxed)
    }

    /// Raises the limit by these units.
    pub(super) fn grant(&self, units: usize) {
        let mut issued = self.lock();
        *issued += units;
        self.limit.store(*issued, Relaxed);
        self.totals.free.fetch_add(units, Release);
    }

    /// Lowers the limit by the units of `reservation` and all that are free, and returns how many that is.
    pub(super) fn hand_over(&self, mut reservation: Reservation<'_>, issued: &mut usize) -> usize {
        let before = *issued;
        reservation.top_up(before);
        reservation.retire(before, issued);
        self.limit.store(*issued, Relaxed);
        before - *issued
    }

    #[inline]
    pub(super) fn free(&self) -> usize {
        self.totals.free.load(Relaxed)
    }

    #[inline]
    pub(super) fn turnovers(&self) -> f64 {
        f64::from_bits(self.totals.turnovers.load(Relaxed))
    }

    #[inline]
    pub(super) fn count_written(&self, weight: usize) {
        let turnovers = self.turnovers() + (weight as f64 / self.limit() as f64).min(1.0);
        self.totals.turnovers.store(turnovers.to_bits(), Relaxed);
    }

    pub(super) fn len(&self) -> usize {
        self.totals.len.load(Relaxed)
    }

    pub(super) fn weight(&self) -> usize {
        self.totals.weight.load(Relaxed)
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, usize> {
        self.issued.lock()
    }

    /// Growth takes effect here. Shrinking is left to whoever retires the excess.
    pub(super) fn set_limit(&self, limit: usize) {
        let mut issued = self.lock();
        self.limit.store(limit, Relaxed);
        if limit > *issued {
            self.totals.free.fetch_add(limit - *issued, Release);
            *issued = limit;
        }
    }

    #[inline]
    pub(super) fn reservation(&self) -> Reservation<'_> {
        Reservation {
            totals: &self.totals,
            units: 0,
        }
    }
}

/// Units in the hands of one call. Those it does not use become free again.
pub(super) struct Reservation<'a> {
    totals: &'a Totals,
    units: usize,
}

impl Reservation<'_> {
    #[inline]
    pub(super) fn units(&self) -> usize {
        self.units
    }

    /// Takes free units until it has `wanted`, and returns how many it still lacks.
    #[inline]
    pub(super) fn top_up(&mut self, wanted: usize) -> usize {
        let (cell, lacking) = (&self.totals.free, wanted.saturating_sub(self.units));
        if lacking == 0 {
            return 0;
        }
        let mut free = cell.load(Relaxed);
        while free > 0 {
            let taken = free.min(lacking);
            match cell.compare_exchange(free, free - taken, Acquire, Relaxed) {
                Ok(_) => {
                    self.units += taken;
                    return lacking - taken;
                }
                Err(actual) => free = actual,
            }
        }
        lacking
    }

    /// Accounts for a change in a segment's size.
    #[inline]
    pub(super) fn settle(&mut self, before: Size, after: Size) {
        let Totals { len, weight, .. } = self.totals;
        if after.0 != before.0 {
            len.fetch_add(after.0.wrapping_sub(before.0), Relaxed);
        }
        if after.1 != before.1 {
            weight.fetch_add(after.1.wrapping_sub(before.1), Relaxed);
            self.units = self.units + before.1 - after.1;
        }
    }

    /// Takes up to `excess` units out of existence.
    pub(super) fn retire(&mut self, excess: usize, issued: &mut usize) {
        let retired = self.units.min(excess);
        self.units -= retired;
        *issued -= retired;
    }

    #[inline]
    pub(super) fn release_beyond(&mut self, keep: usize) {
        if self.units > keep {
            self.totals.free.fetch_add(self.units - keep, Release);
            self.units = keep;
        }
    }
}

impl Drop for Reservation<'_> {
    #[inline]
    fn drop(&mut self) {
        self.release_beyond(0);
    }
}
