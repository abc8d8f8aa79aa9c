//! Picks the keys that the shadows see, and queues what happens to them.
//!
//! A key is in the sample or not by its hash, so a shadow sees every request for its keys and
//! behaves like a scale model of the cache. Waldspurger, Saemundsson, Ahmad and Park, "Cache
//! Modeling and Optimization using Miniature Simulations", USENIX ATC 2017.

use std::collections::VecDeque;

use crate::address::Address;
use crate::expiry::{NEVER, Tick};
use crate::flags::Flags;
use crate::policy::{HEAVY_PARTS, KeyHash};
use crate::sync::Mutex;

/// Bounds how late a switch can come, and the memory that a backlog takes. Showing so many samples to
/// the shadows is one step of work: a few tenths of a millisecond.
pub(super) const QUEUE_LEN: usize = 512;
/// Samples that are worth a hold of the queue's lock, or of the selector's.
pub(super) const BATCH: usize = 16;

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
    pub(super) at: Address,
    /// Of the value, for a hit or a write.
    pub(super) weight: usize,
    pub(super) cost: f64,
    /// The value's time to live, for a hit or a write.
    pub(super) span: Tick,
    /// `UNREAD` in a cache where nothing expires.
    pub(super) now: Tick,
}

impl Sample {
    #[inline]
    pub(crate) fn new(event: Event, at: Address, now: Tick) -> Self {
        Self {
            event,
            at,
            weight: 1,
            cost: 1.0,
            span: NEVER,
            now,
        }
    }

    #[inline]
    pub(crate) fn of_value(self, weight: usize, cost: f64, span: Tick) -> Self {
        Self {
            weight,
            cost,
            span,
            ..self
        }
    }
}

/// A key's hash among the shadows. It must be unrelated to the bits that chose the key, which are
/// alike for all of them.
#[inline]
pub(super) fn shadow_hash(at: Address) -> KeyHash {
    let id = at.id();
    let mixed = (id ^ id >> 17).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    KeyHash::truncate(mixed >> 32)
}

/// Which keys are in the sample.
///
/// A heavy key would swamp a shadow, or not fit in it. So it is sampled more often, in proportion to
/// its weight, and its weight and cost are scaled down by as much.
#[derive(Clone, Copy)]
pub(crate) struct Sampling {
    /// The part of all light keys that are sampled.
    pub(super) rate: f64,
    /// Those whose hash is under this.
    pub(crate) bound: u32,
    /// A heavy key is sampled if its hash is under its weight times this.
    pub(super) bound_per_weight: f64,
}

impl Sampling {
    /// `capacity` is absent if there are no weights.
    pub(super) fn new(rate: f64, capacity: Option<usize>) -> Self {
        Self {
            rate,
            bound: ((rate * KeyHash::COUNT).ceil() as u32).max(1),
            bound_per_weight: capacity.map_or(0.0, |capacity| {
                KeyHash::COUNT * HEAVY_PARTS as f64 / capacity.max(1) as f64
            }),
        }
    }

    pub(super) fn start(self, flags: &Flags) {
        flags.set_sample_bounds(self.bound, self.bound_per_weight);
    }

    /// The greatest hash that a sampled key can have.
    pub(crate) fn greatest_hash(self) -> KeyHash {
        if self.bound_per_weight > 0.0 {
            KeyHash::MAX
        } else {
            KeyHash(self.bound - 1)
        }
    }

    pub(crate) fn takes(self, hash: KeyHash, weight: usize) -> bool {
        hash.0 < self.bound || f64::from(hash.0) < weight as f64 * self.bound_per_weight
    }

    /// A value's weight and cost in a shadow.
    #[inline]
    pub(super) fn scale(self, weight: usize, cost: f64) -> (usize, f64) {
        let scale =
            f64::from(self.bound) / (weight as f64 * self.bound_per_weight).min(KeyHash::COUNT);
        if scale < 1.0 {
            (((weight as f64 * scale) as usize).max(1), cost * scale)
        } else {
            (weight, cost)
        }
    }
}

#[derive(Default)]
struct Queue {
    /// Its room is allocated only while there are shadows.
    samples: VecDeque<Sample>,
    /// Whether the next sample is waited for, because it starts a timed epoch.
    is_awaited: bool,
}

/// What came of offering a sample.
pub(super) enum Offered {
    Queued {
        len: usize,
        is_urgent: bool,
    },
    Full,
    /// The shadows have gone since the key was found to be sampled.
    Unwanted,
}

#[derive(Default)]
pub(super) struct Sampler(Mutex<Queue>);

impl Sampler {
    /// Empties the queue, and gives it room for `QUEUE_LEN` samples.
    pub(super) fn open(&self, awaits_first: bool) {
        *self.0.lock() = Queue {
            samples: VecDeque::with_capacity(QUEUE_LEN),
            is_awaited: awaits_first,
        };
    }

    pub(super) fn close(&self) {
        *self.0.lock() = Queue::default();
    }

    /// It never allocates.
    #[inline]
    pub(super) fn offer(&self, sample: Sample) -> Offered {
        let mut queue = self.0.lock();
        match queue.samples.len() {
            _ if queue.samples.capacity() == 0 => Offered::Unwanted,
            QUEUE_LEN.. => Offered::Full,
            len => {
                queue.samples.push_back(sample);
                Offered::Queued {
                    len: len + 1,
                    is_urgent: queue.is_awaited || sample.event == Event::EndEpoch,
                }
            }
        }
    }

    /// Moves up to `most` samples to `batch`, oldest first.
    pub(super) fn take(&self, most: usize, batch: &mut VecDeque<Sample>) {
        let samples = &mut self.0.lock().samples;
        batch.extend(samples.drain(..most.min(samples.len())));
    }

    /// Says whether one has come already.
    pub(super) fn await_next(&self, is_awaited: bool) -> bool {
        let mut queue = self.0.lock();
        queue.is_awaited = is_awaited;
        is_awaited && !queue.samples.is_empty()
    }
}
