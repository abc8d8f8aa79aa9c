//! Picks the keys that the shadows see, and queues what happens to them.
//!
//! A key is in the sample or not by its hash, so a shadow sees every request for its keys and
//! behaves like a scale model of the cache. Waldspurger, Saemundsson, Ahmad and Park, "Cache
//! Modeling and Optimization using Miniature Simulations", USENIX ATC 2017.

use std::sync::OnceLock;

use crossbeam_queue::ArrayQueue;

use super::gate::Gate;
use crate::policy::KeyHash;
use crate::segment::{NEVER, Tick};

/// Bounds how late a switch can come, and the memory that a backlog takes.
pub(super) const QUEUE_LEN: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Event {
    Hit,
    Miss,
    /// A key that was not cached is stored.
    Insert,
    /// A cached key gets a new value.
    Update,
    Remove,
    /// Not about a key: an epoch counted in requests ends here.
    EndEpoch,
}

#[derive(Clone, Copy)]
pub(crate) struct Sample {
    pub(super) event: Event,
    pub(super) hash: KeyHash,
    /// Of the value, for a hit or a write.
    pub(super) weight: usize,
    /// The value's time to live, for a hit or a write.
    pub(super) span: Tick,
    /// Zero in a cache where nothing expires.
    pub(super) now: Tick,
}

impl Sample {
    #[inline]
    pub(crate) fn new(event: Event, id: u64, now: Tick) -> Self {
        Self {
            event,
            hash: shadow_hash(id),
            weight: 1,
            span: NEVER,
            now,
        }
    }

    #[inline]
    pub(crate) fn of_value(self, weight: usize, span: Tick) -> Self {
        Self {
            weight,
            span,
            ..self
        }
    }
}

/// A key's hash among the shadows. It must be unrelated to the bits that chose the key, which are
/// alike for all of them.
#[inline]
pub(super) fn shadow_hash(id: u64) -> KeyHash {
    let mixed = (id ^ id >> 17).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    KeyHash::truncate(mixed >> 32)
}

/// The bound that samples this part of all keys, and at least one hash.
pub(super) fn bound_for(rate: f64) -> u32 {
    ((rate * f64::from(1 << KeyHash::BITS)).ceil() as u32).max(1)
}

#[inline(always)]
pub(super) fn is_sampled(id: u64, bound: u32) -> bool {
    KeyHash::truncate(id).0 < bound
}

#[derive(Default)]
pub(super) struct Sampler {
    /// Its bound is zero while the shadows are not watching.
    pub(super) gate: Gate,
    queue: OnceLock<Box<ArrayQueue<Sample>>>,
}

impl Sampler {
    #[inline(always)]
    pub(super) fn wants(&self, id: u64) -> bool {
        is_sampled(id, self.gate.bound())
    }

    pub(super) fn is_open(&self) -> bool {
        self.gate.bound() != 0
    }

    pub(super) fn open(&self, bound: u32) {
        self.queue
            .get_or_init(|| Box::new(ArrayQueue::new(QUEUE_LEN)));
        self.gate.set_bound(bound);
    }

    pub(super) fn shut(&self) {
        self.gate.set_bound(0);
    }

    /// Returns the length of the queue, or `None` if it was full.
    #[inline]
    pub(super) fn push(&self, sample: Sample) -> Option<usize> {
        let Some(queue) = self.queue.get() else {
            return Some(0);
        };
        queue.push(sample).ok().map(|()| queue.len())
    }

    #[inline]
    pub(super) fn pop(&self) -> Option<Sample> {
        self.queue.get()?.pop()
    }
}
