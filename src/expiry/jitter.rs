//! Spreading out the deadlines of entries that are written together.

// Any value of it is safe, so a checker need not search its orders.
use std::sync::atomic::{AtomicU64 as Hint, Ordering::Relaxed};

use rand::rngs::SmallRng;
use rand::{RngExt, SeedableRng};

use super::clock::{NEVER, Tick};

pub(crate) struct Jitter {
    /// From 0 to 1.
    fraction: f64,
    next_seed: Hint,
}

impl Jitter {
    pub(crate) fn new(fraction: f64, seed: u64) -> Self {
        Self {
            fraction,
            next_seed: Hint::new(seed),
        }
    }

    pub(super) fn draw(&self) -> Cut {
        let mut rng = SmallRng::seed_from_u64(self.next_seed.fetch_add(1, Relaxed));
        Cut((f64::from(rng.random::<u32>()) * self.fraction) as u32)
    }
}

/// The part of its times that one write loses, out of 2³². It is less than the whole, so no value
/// is left without a life.
#[derive(Clone, Copy)]
pub(super) struct Cut(u32);

impl Cut {
    pub(super) const NONE: Self = Self(0);

    #[inline]
    pub(super) fn shorten(self, time: Tick) -> Tick {
        if self.0 == 0 || time == NEVER {
            return time;
        }
        time - ((u128::from(time) * u128::from(self.0)) >> u32::BITS) as Tick
    }
}
