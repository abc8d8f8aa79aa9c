//! A sample of the keys that one member has evicted.
//!
//! A key that comes back after `d` more weight has been evicted would have been a hit with `d` more
//! room, unless it had expired. After Cidon, Eisenman, Alizadeh and Katti, "Cliffhanger", NSDI 2016.

use std::collections::BTreeMap;

use crate::expiry::Tick;
use crate::policy::KeyHash;

/// Ghosts at which the sample is thinned: enough to tell a rate to within a tenth.
const MOST: usize = 512;

struct Ghost {
    /// The count of `evicted` before it left.
    left_at: f64,
    expires: Tick,
}

#[derive(Default)]
pub(super) struct Ghosts {
    by_hash: BTreeMap<KeyHash, Ghost>,
    /// The weight evicted so far, as the sample tells it.
    evicted: f64,
    /// One key in 2^`thinning` is sampled.
    thinning: u32,
    sweep_at: usize,
}

impl Ghosts {
    /// About what each takes in the map, whose nodes are two thirds full.
    const BYTES_EACH: usize = (size_of::<KeyHash>() + size_of::<Ghost>()) * 3 / 2;

    /// Keys whose hash is under this are in the sample.
    pub(super) fn bound(&self) -> u32 {
        1 << (KeyHash::BITS - self.thinning)
    }

    pub(super) fn evicted(&self) -> f64 {
        self.evicted
    }

    pub(super) fn keys_per_sample(&self) -> f64 {
        f64::from(1_u32 << self.thinning)
    }

    /// Remembers a key until `horizon` more weight has been evicted.
    pub(super) fn add(&mut self, hash: KeyHash, weight: usize, expires: Tick, horizon: f64) {
        if hash.0 >= self.bound() {
            return;
        }
        self.evicted += weight as f64 * self.keys_per_sample();
        let left_at = self.evicted - weight as f64;
        self.by_hash.insert(hash, Ghost { left_at, expires });
        if self.by_hash.len() > self.sweep_at {
            self.sweep(horizon);
        }
    }

    /// Forgets those beyond the horizon, and fits the sample to how many are left.
    fn sweep(&mut self, horizon: f64) {
        let oldest = self.evicted - horizon;
        self.by_hash.retain(|_, ghost| ghost.left_at >= oldest);
        if self.by_hash.len() > MOST && self.thinning < KeyHash::BITS {
            self.thinning += 1;
            self.by_hash.split_off(&KeyHash(self.bound()));
        } else if self.by_hash.len() < MOST / 8 {
            self.thinning = self.thinning.saturating_sub(1);
        }
        self.sweep_at = self.by_hash.len() + MOST / 8;
    }

    /// Forgets a key, and returns the room that would have kept it until `now`, if any would.
    pub(super) fn take(&mut self, hash: KeyHash, now: Tick) -> Option<f64> {
        let ghost = self.by_hash.remove(&hash)?;
        (now < ghost.expires).then_some(self.evicted - ghost.left_at)
    }

    pub(super) fn heap_bytes(&self) -> usize {
        self.by_hash.len() * Self::BYTES_EACH
    }
}
